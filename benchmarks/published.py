"""The recipes beside their authors' figures. Nothing here is timed, so the machine does not matter."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

import islands
from islands.problems import classic, haupt

# The GAOT paper's Table III: mean evaluations to reach 1e-6. The last binary run was not solved.
TABLE_III = {
    "gaot": {2: 6_900, 4: 106_000, 10: 231_000},
    "gaot-binary": {2: 9_600, 4: 307_000, 10: 1_470_000},
}
# The paper does not give its limit. Its unsolved runs made about as many evaluations as this allows.
GENERATIONS = 20_000
GENESIS_SAMPLE = {"online": 7.860, "offline": 0.7837, "best": 0.1202, "mean": 1.791, "bias": 0.753}


def corana(algorithm, variables, generations, seed):
    bounds = [(-1e4, 1e4)] * variables
    result = islands.minimize(
        classic.corana,
        bounds,
        algorithm=algorithm,
        vectorized=True,
        target=1e-6,
        max_generations=generations,
        seed=seed,
    )
    return result.nfev, result.fun


def spread(values, style):
    low, median, high = np.quantile(values, [0.05, 0.5, 0.95])
    return f"{median:{style}} ({low:{style}} to {high:{style}})"


def table_iii(pool):
    print("| Recipe | n | Gmax | Published | Mean evaluations | Range | Solved | Mean value |")
    cases = [(name, n, GENERATIONS) for name, row in TABLE_III.items() for n in row] + [("gaot", 2, 500)]
    for algorithm, variables, generations in cases:
        runs = [pool.submit(corana, algorithm, variables, generations, seed) for seed in range(1, 11)]
        nfev, fun = np.array([run.result() for run in runs]).T
        print(
            f"| `{algorithm}` | {variables} | {generations:,} | {TABLE_III[algorithm][variables]:,} | {nfev.mean():,.0f}"
            f" | {nfev.min():,.0f} to {nfev.max():,.0f} | {(fun <= 1e-6).sum()} | {fun.mean():.2g} |",
            flush=True,
        )


def genesis_sample():
    bounds = [(-5.12, 5.11)] * 3
    settings = {"algorithm": "genesis", "vectorized": True, "max_evals": 1000}
    ends = np.array(
        [islands.minimize(classic.sphere, bounds, seed=seed, **settings).history[-1] for seed in range(200)]
    )
    print("\n| GENESIS | Published | Median (5% to 95%) | Our runs below it |")
    for name, published in GENESIS_SAMPLE.items():
        print(
            f"| `{name}` | {published} | {spread(ends[name], '.3g')} | {np.mean(ends[name] < published):.0%} |"
        )


def haupt_f7():
    settings = {"algorithm": "haupt-continuous", "vectorized": True}
    print("\n| F7 | Published | Mean | Median (5% to 95%) |")
    values = [
        islands.minimize(haupt.f7, [(0, 10)] * 2, max_evals=700, seed=seed, **settings).fun
        for seed in range(500)
    ]
    print(f"| Value after 700 evaluations | -18.484 | {np.mean(values):.3f} | {spread(values, '.3f')} |")
    stopped = [
        islands.minimize(haupt.f7, [(0, 10)] * 2, target=-18.4, seed=seed, **settings) for seed in range(500)
    ]
    for label, published, style, figures in (
        ("Value on passing -18.4", -18.484, ".3f", [run.fun for run in stopped]),
        ("Evaluations to pass -18.4", 697, ",.0f", [run.nfev for run in stopped]),
    ):
        print(f"| {label} | {published} | {np.mean(figures):{style}} | {spread(figures, style)} |")


if __name__ == "__main__":
    with ProcessPoolExecutor() as workers:
        table_iii(workers)
    genesis_sample()
    haupt_f7()
