"""Kill runs at random moments and resume them: python -m tests.cluster.soak [KILLS [SEED]]

Each run is killed up to five times, on changing numbers of ranks, and then left to finish. The objective
counts its calls, of which each kill may waste one for each rank. It needs Linux.
"""

import contextlib
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

import islands
from islands.transport.launcher import mpiexec_command
from tests.helpers import fingerprint, run_process, wait_for, whole_history

MODELS = {
    "islands": islands.IslandModel(4, interval=3),
    "islands in step": islands.IslandModel(4, interval=3, sync=True),
    "master-slave": islands.MasterSlave(),
    "asynchronous master-slave": islands.MasterSlave(sync=False),
    "cellular": islands.Cellular((4, 6)),
}
OUT_OF_STEP = ("islands", "asynchronous master-slave")
ALGORITHMS = ("auto", "ga", "de", "cma-es", "pso")
TAKEN = {"asynchronous master-slave": 3, "cellular": 2}  # how many of those a model can run
BUDGET, KILLS_A_RUN = 1000, 5


def solve(model, algorithm, seed, out=None, pause=0.0, interval=60.0):
    def rastrigin(x):
        if out:
            with Path("calls").open("ab") as calls:
                calls.write(b".")
        time.sleep(pause)
        return np.sum(x * x - 10 * np.cos(2 * np.pi * x) + 10)

    settings = {"model": MODELS[model], "population": 24, "max_evals": BUDGET, "seed": int(seed)}
    settings |= {"algorithm": algorithm, "log_evaluations": True}
    settings |= {"out": out, "resume": bool(out), "checkpoint_every": interval}
    return islands.minimize(rastrigin, [(-5, 5)] * 8, **settings)


def processes_in(folder):
    """Those that this script has started: no others work in its folder."""
    found = []
    for entry in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if (entry / "cwd").readlink() == folder:
                found.append(int(entry.name))
    return found


def kill_once(command, ranks, folder, environment, rng):
    """How it was killed, or None if it had finished by then."""
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    with subprocess.Popen(command, cwd=folder, env=environment, start_new_session=True, **quiet) as job:
        try:
            wait_for(lambda: len(list(folder.glob("pid-*"))) == ranks, "the ranks did not start")
            time.sleep(rng.uniform(0, 0.6))  # from before the folder is claimed
            pids = [int(path.name.removeprefix("pid-")) for path in folder.glob("pid-*")]
            number = rng.choice([signal.SIGKILL] * 3 + [signal.SIGTERM])
            victims = pids if rng.random() < 0.5 else [rng.choice(pids)]
            is_running = job.poll() is None
            for pid in set(victims) & set(processes_in(folder)):
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, number)
            job.wait(30)
            wait_for(lambda: not processes_in(folder), "a process was left behind")
        finally:
            job.kill()
    for path in folder.glob("pid-*"):
        path.unlink()
    return f"{number.name} to {'all' if victims == pids else 'one'}" if is_running else None


def command(ranks, *words):
    return [
        *(mpiexec_command(ranks) if ranks > 1 else []),
        sys.executable,
        "-m",
        __spec__.name,
        "--rank",
        *map(str, words),
    ]


def soak_one(model, seed, kills, rng):
    """How it was killed each time, and the calls that were made again."""
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    is_alone = model in OUT_OF_STEP and rng.random() < 0.3  # which makes even these repeatable
    run, hows, under_way = (model, rng.choice(ALGORITHMS[: TAKEN.get(model)]), seed), [], 0
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        for _ in range(kills):
            ranks = 1 if is_alone else rng.randint(1, 4)
            words = command(ranks, *run, ranks * 2e-3, rng.choice([0.02, 0.2, 60]))
            if how := kill_once(words, ranks, folder, environment, rng):
                hows, under_way = [*hows, how], under_way + ranks
        last = run_process(
            command(1 if is_alone else rng.randint(1, 3), *run, 0, 60), cwd=folder, env=environment
        )
        assert (last.returncode, last.stderr) == (0, ""), last.stderr
        result, repeats = islands.load(folder / "run"), (folder / "calls").stat().st_size - BUDGET
        assert (result.nfev, len(result.evaluations), result.reason) == (BUDGET, BUDGET, "max_evals"), run
        assert 0 <= repeats <= under_way and whole_history(folder / "run"), f"{run} repeated {repeats}"
    if is_alone or model not in OUT_OF_STEP:
        assert fingerprint(result) == fingerprint(solve(*run)), f"{run} left its twin"
    return hows, repeats


def soak(kills, seed):
    rng, done, runs, repeats = random.Random(seed), Counter(), 0, 0
    while done.total() < kills:
        model, runs = list(MODELS)[runs % len(MODELS)], runs + 1
        hows, again = soak_one(model, runs, min(KILLS_A_RUN, kills - done.total()), rng)
        done, repeats = done + Counter(hows), repeats + again
        print(f"{done.total()} kills: {model} resumed to its end, and repeated {again}", flush=True)
    print(f"{runs} runs finished, and repeated {repeats} calls in all. Kills: {dict(done)}")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--rank"]:
        islands.is_root()  # starts MPI
        Path(f"pid-{os.getpid()}").touch()
        solve(*sys.argv[2:5], "run", *map(float, sys.argv[5:]))
    else:
        soak(*map(int, [*sys.argv[1:], *["300", "1"][len(sys.argv) - 1 :]]))
