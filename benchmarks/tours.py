"""TSPLIB instances on 2 ranks. ISLANDS_TSPLIB names a folder that holds them, and an optima.json."""

import json
import os
import sys
from pathlib import Path

from harness import on_ranks, report, row, start

import islands
from islands.problems.tsplib import read_tsplib

SMALL, SMALL_SECONDS = 200, 20
LARGE, LARGE_SECONDS = ("pcb442.tsp", "rat783.tsp", "pr1002.tsp"), 60
SEEDS = range(1, 6)


def solve(path, optimum, seconds, seed, compiled):
    """The share over the optimum, the seconds taken, and those until it was within 1%."""
    if not compiled:
        sys.modules["numba"] = None
    problem = read_tsplib(Path(path))
    limits = {"max_time": seconds, "target": optimum}
    result = islands.minimize(problem.fun, problem.space, vectorized=True, seed=seed, **limits)
    close = result.history["time"][result.history["best"] <= 1.01 * optimum]
    return result.fun / optimum - 1, result.elapsed, close.min(initial=float("inf"))


def pymoo_ga(path, optimum, seconds):
    """As in its own example for tours, on one core."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling.rnd import PermutationRandomSampling
    from pymoo.optimize import minimize

    problem = read_tsplib(path)

    class Lengths(Problem):
        def _evaluate(self, x, out):
            out["F"] = problem.fun(x)

    ga = GA(20, PermutationRandomSampling(), crossover=OrderCrossover(), mutation=InversionMutation())
    return minimize(Lengths(n_var=problem.space.size), ga, ("time", seconds), seed=1).F[0] / optimum - 1


def main():
    if "ISLANDS_TSPLIB" not in os.environ:
        print("The tours are skipped: ISLANDS_TSPLIB is not set.")
        return
    library = Path(os.environ["ISLANDS_TSPLIB"])
    optima = json.loads((library / "optima.json").read_text())
    small = [name for name in optima if read_tsplib(library / name).space.size <= SMALL]
    runs = [
        on_ranks(2, solve, str(library / name), optima[name], SMALL_SECONDS, seed, False)
        for name in small
        for seed in SEEDS
    ]
    solved = sum(excess == 0 for excess, _, _ in runs) / len(runs)
    report(f"Share of runs that reach the optimum, on {len(small)} small instances", solved, at_least=1)
    report("  seconds that the slowest took", max(seconds for _, seconds, _ in runs), at_most=SMALL_SECONDS)
    excess = pymoo_ga(library / "kroA100.tsp", optima["kroA100.tsp"], SMALL_SECONDS)
    report(f"  percent over the optimum of pymoo's GA on kroA100, in {SMALL_SECONDS} s", 100 * excess)
    row("Instance", "With `fast`", "Within 1% after", "Without", "Within 1% after")
    for name in LARGE:
        cells = []
        for compiled in (True, False):
            excess, _, seconds = on_ranks(
                2, solve, str(library / name), optima[name], LARGE_SECONDS, 1, compiled
            )
            cells += [f"{excess:.2%}", f"{seconds:.1f} s"]
        row(name.removesuffix(".tsp"), *cells)


if __name__ == "__main__":
    start(main)
