"""The optimizer's own cost, on vectorized Rastrigin, beside pygmo's compiled GA."""

import statistics
import time
import tracemalloc

import numpy as np
import pygmo
from harness import report

import islands
from islands.problems.classic import rastrigin

PAIRS = 9


def run(genes, evaluations, fun=rastrigin, **settings):
    """Seconds for each evaluation, with the whole of the call counted."""
    began = time.perf_counter()
    result = islands.minimize(
        fun, [(-5.12, 5.12)] * genes, vectorized=True, max_evals=evaluations, **settings
    )
    return (time.perf_counter() - began) / result.nfev


def pygmo_seconds(genes, population, generations, seed):
    members = pygmo.population(pygmo.rastrigin(genes), population, seed=seed)
    sga = pygmo.sga(generations, crossover="sbx", mutation="polynomial", m=1 / genes, seed=seed)
    began = time.perf_counter()
    pygmo.algorithm(sga).evolve(members)
    return (time.perf_counter() - began) / (population * generations)


def over_pygmo(genes, population, generations):
    return statistics.median(
        pygmo_seconds(genes, population, generations, seed)
        / run(genes, population * generations, algorithm="ga", population=population, seed=seed)
        for seed in range(PAIRS)
    )


def over_plain_ga(**settings):
    """In 30 genes."""
    plain = {"algorithm": "ga", "population": 256}
    return statistics.median(
        run(30, 256_000, seed=seed, **plain) / run(30, 256_000, seed=seed, **plain | settings)
        for seed in range(PAIRS)
    )


def added_microseconds(seed, **settings):
    inside = []

    def timed(x):
        began = time.perf_counter()
        values = rastrigin(x)
        inside.append(time.perf_counter() - began)
        return values

    evaluations = 300_000
    return 1e6 * (run(30, evaluations, timed, seed=seed, **settings) - sum(inside) / evaluations)


def cost(genes, population):
    """Seconds and peak bytes for 100 generations."""
    settings = {"algorithm": "ga", "population": population, "seed": 1}
    seconds = min(run(genes, 100 * population, **settings) for _ in range(5)) * population
    tracemalloc.start()
    run(genes, 100 * population, **settings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([seconds, peak])


def main():
    run(30, 1000)  # imports are not what is measured
    for genes, population, generations, goal in ((30, 256, 1000, 2.2), (100, 1024, 100, 2.5)):
        label = f"ga over pygmo's sga, {genes} genes, population {population}"
        report(label, over_pygmo(genes, population, generations), at_least=goal)
    tuned = islands.GA(
        selection="tournament:size=4",
        crossover="sbx:eta=5",
        mutation="polynomial:eta=50",
        crossover_rate=0.7,
        mutation_rate=0.05,
    )
    report(
        "Other tournament, SBX and polynomial settings, over ga", over_plain_ga(algorithm=tuned), at_least=0.9
    )
    report("A grid of 32 by 32, over ga", over_plain_ga(model="cellular", population=1024), at_least=0.6)
    for population in (None, 256):
        added = statistics.median(added_microseconds(seed, population=population) for seed in range(5))
        report(
            f"Microseconds that auto adds, 30 genes, population {population or 'default'}", added, at_most=5
        )
    base = cost(30, 256)
    for label, grown in (("population", cost(30, 2560)), ("genes", cost(300, 256))):
        for name, ratio in zip(("Time", "Memory"), grown / base, strict=True):
            report(f"{name} of ga with ten times the {label}", ratio, at_most=12)


if __name__ == "__main__":
    main()
