"""The BBOB score: of 51 targets from 1e2 down to 1e-8, the share that the best value reached."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import cocoex
import numpy as np
import peers
from harness import report, row
from threadpoolctl import threadpool_limits

import islands

FUNCTIONS = range(1, 25)
INSTANCES = range(1, 6)  # nothing is tuned on these
TARGETS = np.logspace(2, -8, 51)
GROUPS = {
    "Separable": range(1, 6),
    "Moderately conditioned": range(6, 10),
    "Ill-conditioned": range(10, 15),
    "Multimodal, with a trend": range(15, 20),
    "Multimodal, with little": range(20, 25),
}
MAIN = (10, 100_000)
SMALL = [(10, 200), (10, 2000), MAIN]
ALL = [*SMALL, (5, 50_000), (20, 200_000)]

AUTO, FOUR, BIPOP = "`auto`", "`auto`, 4 islands", "BIPOP-CMA-ES"
# Without surrogates, islands exchange only migrants and basins, so these two show what those are worth.
RING, ISOLATED = "Without surrogates, 4 islands", "Without surrogates, 4 isolated islands"
without_models = partial(peers.ours, algorithm="auto:evaluations=cheap")
ENTRANTS = {
    AUTO: (peers.ours, ALL),
    FOUR: (partial(peers.ours, model=islands.IslandModel(4)), SMALL),
    RING: (partial(without_models, model=islands.IslandModel(4)), SMALL),
    ISOLATED: (partial(without_models, model=islands.IslandModel(4, "isolated")), SMALL),
    **{f"`{name}`": (partial(peers.ours, algorithm=name), SMALL) for name in ("cma-es", "de", "ga")},
    BIPOP: (peers.bipop_cma_es, ALL),
    "pygmo `de1220`, 4 islands": (partial(peers.pygmo_ring, name="de1220"), SMALL),
    "SciPy differential evolution": (peers.scipy_de, SMALL),
    "pymoo GA": (peers.pymoo_ga, SMALL),
    "pygmo `sga`, 4 islands": (partial(peers.pygmo_ring, name="sga"), SMALL),
    "DEAP GA": (peers.deap_ga, SMALL),
}


def score(error):
    return float(np.mean(error <= TARGETS))


def solve(name, variables, budget, function, instance, seed):
    problem = cocoex.BareProblem("bbob", function, variables, instance)
    optimum = problem.best_value()
    meter = peers.Meter(problem, variables, 5, budget, optimum + TARGETS[-1] / 2)
    with threadpool_limits(1):
        return score(peers.spend(ENTRANTS[name][0], meter, seed).best - optimum)


def by_function(pool, name, case):
    # These differ by less than one seed's luck.
    repeats = range(3 if name in (RING, ISOLATED) else 1)
    runs = [
        [
            pool.submit(solve, name, *case, function, instance, 1000 * repeat + 100 * instance + function)
            for instance in INSTANCES
            for repeat in repeats
        ]
        for function in FUNCTIONS
    ]
    return np.array([[run.result() for run in instances] for instances in runs]).mean(axis=1)


def main():
    scores = {}
    row("BBOB", *(f"n = {variables}, {budget:,}" for variables, budget in ALL))
    with ProcessPoolExecutor() as pool:
        for name, (_, cases) in ENTRANTS.items():
            scores |= {(name, case): by_function(pool, name, case) for case in cases}
            row(name, *(f"{scores[name, case].mean():.3f}" if case in cases else "" for case in ALL))
    print()
    names = AUTO, FOUR, RING, ISOLATED, BIPOP
    row("Functions", *names)
    for group, functions in GROUPS.items():
        row(group, *(f"{scores[name, MAIN][np.array(functions) - 1].mean():.3f}" for name in names))
    for case in ALL:
        behind = np.flatnonzero(scores[AUTO, case] < scores[BIPOP, case] - 0.02) + 1
        print(f"At {case}, auto is over 0.02 behind {BIPOP} on functions {behind.tolist()}")
    mean = {key: values.mean() for key, values in scores.items()}
    report("One island", mean[AUTO, MAIN], at_least=0.87)
    report("Four islands", mean[FOUR, MAIN], at_least=0.87)
    report("Four islands, less four isolated ones", mean[RING, MAIN] - mean[ISOLATED, MAIN], at_least=0)
    for case in ALL[-2:]:
        report(
            f"Lead over {BIPOP} with {case[0]} variables", mean[AUTO, case] - mean[BIPOP, case], at_least=0
        )


if __name__ == "__main__":
    main()
