"""Fit the Lotka-Volterra equations to counts in a CSV file.

The counts were made with rates of 1.0, 0.1, 1.5 and 0.075, and 3% of noise.
"""

from pathlib import Path

import numpy as np

import islands

YEARS, *COUNTS = np.loadtxt(Path(__file__).with_suffix(".csv"), delimiter=",", skiprows=1).T


def misfit(rates):
    """`rates` has a column for each name, so one integration serves the whole generation."""

    def growth(logs):
        prey, predators = np.exp(logs.clip(-30, 30))
        return np.array(
            [rates["birth"] - rates["predation"] * predators, rates["feeding"] * prey - rates["death"]]
        )

    logs, error = np.log(COUNTS)[:, :1] + 0 * rates["birth"], 0
    for span, counted in zip(np.diff(YEARS), np.log(COUNTS).T[1:], strict=True):
        for _ in range(5):
            logs = logs + span / 5 * growth(logs + span / 10 * growth(logs))
        error += np.square(logs - counted[:, None]).mean(axis=0)
    return np.sqrt(error / (len(YEARS) - 1))


space = dict.fromkeys(["birth", "predation", "death", "feeding"], islands.Real(0.01, 3, log=True))
result = islands.minimize(misfit, space, vectorized=True, max_evals=6000, seed=1)
if islands.is_root():
    print(
        f"Misfit: {result.fun:.1%}, with", ", ".join(f"{name} {rate:.3f}" for name, rate in result.x.items())
    )
