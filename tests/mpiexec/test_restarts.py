"""`islands run -n` goes on after a rank dies, and hears `islands stop` on every rank."""

import json
import sys
from pathlib import Path

import islands
from tests.helpers import islands_command, run_process

LAUNCH = Path(__file__).parents[2] / "launch"
MODEL = Path(__file__).parents[1] / "cluster" / "dying.py"


def run(folder, name, *flags):
    words = f"{MODEL}:{name}", "--bounds=-5:5", "--dim", "3", "--seed", "1", "--out", "run"
    return islands_command("run", *words, *flags, cwd=folder)


def test_five_kills_repeat_only_what_was_under_way(tmp_path):
    done = run(tmp_path, "killed_five_times", "-n", "2", "--max-evals", "200", "--restarts", "1", "--json")
    result, calls = json.loads(done.stdout), (tmp_path / "calls").read_text().splitlines()
    assert (done.returncode, result["nfev"], result["failed"]) == (0, 200, 0)
    assert "5 restarts" in result["message"] and done.stderr.count("Starting again") == 5
    assert 200 + 5 <= len(calls) <= 200 + 5 * 2 and len(set(calls)) >= 200


def test_a_candidate_that_exhausts_memory_is_found(tmp_path):
    (tmp_path / "x0.csv").write_text("4.5,0,0")
    done = run(tmp_path, "hungry", "-n", "2", "--max-evals", "60", "--x0", "x0.csv")
    result = islands.load(tmp_path / "run")
    assert (done.returncode, result.nfev, done.stderr.count("Starting again")) == (0, 60, 2)
    assert result.failed >= 1 and all(each.x[0] > 4 and "memory" in each.error for each in result.failures)


def test_an_error_is_not_retried_even_if_it_aborts_the_job(tmp_path):
    done = run(tmp_path, "raises_beside_a_stuck_rank", "-n", "2")
    assert done.returncode and "Aborting" in done.stderr and "again" not in done.stderr


def test_a_stop_is_heard_by_ranks_while_the_root_evaluates(tmp_path):
    done = run(tmp_path, "stopped_in_a_long_call", "-n", "3", "--algorithm", "ga")
    result, calls = islands.load(tmp_path / "run"), (tmp_path / "calls").read_text().splitlines()
    assert (done.returncode, result.reason, result.nfev) == (0, "stopped", len(calls))
    assert result.islands[0].nfev == 1 and not (tmp_path / "late").exists()


def test_a_script_that_does_not_resume_is_resumed_by_its_launch_script(tmp_path):
    (tmp_path / "hosts").write_text("localhost 2")
    (tmp_path / "script.py").write_text(
        f"import runpy, islands\nfun = runpy.run_path({str(MODEL)!r})['killed_five_times']\n"
        "islands.minimize(fun, [(-5, 5)] * 3, algorithm='ga', max_evals=50, out='run')"
    )
    as_root = dict.fromkeys(("OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM"), "1")
    done = run_process(
        [LAUNCH / "hostfile.sh", "hosts", sys.executable, "script.py"], cwd=tmp_path, env=as_root
    )
    assert done.returncode == 0 and "1 restart" in islands.load(tmp_path / "run").message
