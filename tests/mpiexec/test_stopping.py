"""Signals, kills and resuming, through the command and a real launcher."""

import contextlib
import json
import os
import signal
import subprocess
import sys

import pytest

import islands
from tests.helpers import BOX, fingerprint, islands_command, sphere, wait_for, whole_history

MODEL = """
import os, pathlib, time
calls = []
def cost(x):
    if "SLOW" in os.environ:
        calls.append(x)
        pathlib.Path(f"pid-{os.getpid()}").touch()
        time.sleep(0.01 if len(calls) < 150 else 0.5)  # so that it is stopped before it ends
    return (x * x).sum()
"""
WORDS = ["run", "model.py:cost", "--bounds=-5:5", "--dim", "4", "--seed", "1", "--max-evals", "600"]
WORDS += ["--islands", "3", "--sync", "--out", "run", "--checkpoint-every", "0.1", "-n", "2"]


def is_alive(pid):
    with contextlib.suppress(OSError), open(f"/proc/{pid}/stat") as stat:  # noqa: PTH123
        return stat.read().rpartition(") ")[2][0] != "Z"
    return False


@pytest.fixture(scope="module")
def twin():
    return islands.minimize(sphere, BOX, model=islands.IslandModel(3, sync=True), seed=1, max_evals=600)


@pytest.mark.parametrize(
    ("whom", "number", "status"),
    [
        ("command", signal.SIGINT, 75),
        ("rank", signal.SIGTERM, 75),
        ("command", signal.SIGKILL, -signal.SIGKILL),
    ],
)
def test_a_stopped_job_leaves_no_process_and_resumes_as_its_twin(tmp_path, twin, whom, number, status):
    (tmp_path / "model.py").write_text(MODEL)
    command, pipes = [sys.executable, "-m", "islands", *WORDS], {"stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        command, cwd=tmp_path, env=os.environ | {"SLOW": "1"}, start_new_session=True, **pipes
    ) as job:
        try:
            wait_for(lambda: len(list(tmp_path.glob("run/checkpoint/*.ckpt"))) >= 4)
            ranks = [int(path.name.removeprefix("pid-")) for path in tmp_path.glob("pid-*")]
            os.killpg(job.pid, number) if whom == "command" else os.kill(ranks[0], number)
            stderr = job.communicate(timeout=60)[1]
        finally:
            job.kill()
    assert job.returncode == status and len(ranks) == 2
    wait_for(lambda: not any(map(is_alive, ranks)), seconds=10)
    if status == 75:
        assert stderr.count("islands resume run") == 1 and "Traceback" not in stderr
        assert islands.load(tmp_path / "run").reason == "signal"

    ranks = ["-n", 3] if number == signal.SIGINT else []
    done = islands_command("resume", tmp_path / "run", "--json", *ranks)
    assert done.returncode == 0 and json.loads(done.stdout)["reason"] == "max_evals", done.stderr
    assert fingerprint(islands.load(tmp_path / "run")) == fingerprint(twin)
    assert whole_history(tmp_path / "run")


def test_ctrl_c_while_the_model_is_imported_ends_the_job_quietly_and_input_is_left_alone(tmp_path):
    (tmp_path / "model.py").write_text("import os, time\nopen(f'pid-{os.getpid()}', 'w')\ntime.sleep(50)")
    (tmp_path / "typed").write_text("for the next command")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with (
        (tmp_path / "typed").open() as typed,
        subprocess.Popen(
            [sys.executable, "-m", "islands", *WORDS],
            cwd=tmp_path,
            stdin=typed,
            start_new_session=True,
            **pipes,
        ) as job,
    ):
        try:
            wait_for(lambda: len(list(tmp_path.glob("pid-*"))) == 2)
            job.send_signal(signal.SIGINT)
            assert (job.communicate(timeout=30)[0], job.returncode) == ("Interrupted.\n", 130)
        finally:
            job.kill()
        assert typed.read() == "for the next command"
    wait_for(lambda: not any(is_alive(path.name[4:]) for path in tmp_path.glob("pid-*")), seconds=10)


def test_the_doctor_finds_a_sound_job_and_warns_of_too_many_threads(tmp_path):
    done = islands_command("doctor", "--out", tmp_path / "new", env={"OMP_NUM_THREADS": "4096"})
    levels = {line.split()[1]: line.split()[0] for line in done.stdout.splitlines() if line[0] != " "}
    assert done.returncode == 0 and not list(tmp_path.iterdir()), done.stdout + done.stderr
    assert list(levels) == ["library", "launcher", "ranks", "threads", "versions", "folder", "latency"]
    assert levels["threads"] == "warning" and "Fix: Unset it" in done.stdout
