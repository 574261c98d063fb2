"""What the journal costs a run, and a resume. Name the parts to run, or none for both: overhead, million."""

import math
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

from harness import report

import islands
from islands.problems.classic import rastrigin
from islands.runtime.pools.evaluator import Evaluator

BOX = [(-5, 5)] * 10
MILLION = 1_000_000


def share_of_time(fun, **settings):
    """That which goes to the journal is measured directly, since 1% is less than the noise between runs."""
    keep, seconds = Evaluator._keep, []

    def timed(*arguments):
        began = time.perf_counter()
        keep(*arguments)
        seconds.append(time.perf_counter() - began)

    Evaluator._keep = timed
    with tempfile.TemporaryDirectory() as out:
        elapsed = islands.minimize(fun, BOX, algorithm="ga", out=out, progress=False, **settings).elapsed
    Evaluator._keep = keep
    return 100 * sum(seconds) / elapsed


def working(x):
    end = time.perf_counter() + 0.01
    while time.perf_counter() < end:
        pass
    return x @ x


def overhead():
    for name, fun, settings in (
        ("Evaluations that work for 10 ms", working, {"max_evals": 300}),
        ("Evaluations that sleep for 10 ms", lambda x: time.sleep(0.01) or x @ x, {"max_evals": 300}),
        ("Vectorized Rastrigin", rastrigin, {"max_evals": 200_000, "vectorized": True}),
    ):
        share = statistics.median(share_of_time(fun, **settings) for _ in range(3))
        report(f"{name}: % of the time", share, at_most=1)


def million():
    """On a simulated rank, so that quick evaluations count as costly. Each has a record of its own."""
    settings = {"algorithm": "ga", "seed": 1, "resume": True, "checkpoint_every": math.inf}
    with tempfile.TemporaryDirectory() as name:
        run, bare = Path(name, "run"), Path(name, "bare")
        islands.minimize(sum, BOX, max_evals=MILLION, comm=islands.SimulatedCluster(1), out=run, **settings)
        shutil.copytree(run, bare, ignore=shutil.ignore_patterns("checkpoint", "result.json"))
        for label, out in (("a checkpoint holds", run), ("no checkpoint holds", bare)):
            began = time.perf_counter()
            result = islands.minimize(sum, BOX, max_evals=MILLION + 1, out=out, **settings)
            assert result.nfev == MILLION + 1
            report(f"Seconds to resume and finish, if {label} them", time.perf_counter() - began, at_most=30)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("overhead", "million"):
        {"overhead": overhead, "million": million}[part]()
