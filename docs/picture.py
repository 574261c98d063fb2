"""Draw the README's picture. In docs/: mpiexec -n 4 python picture.py"""

import time

import numpy as np
from matplotlib import pyplot

import islands


def rastrigin(x):
    time.sleep(0.002)  # in place of a simulation
    return np.sum((x - 1) ** 2 - 10 * np.cos(2 * np.pi * (x - 1)) + 10)


result = islands.minimize(rastrigin, [(-5.12, 5.12)] * 20, max_evals=24_000, seed=1)
if islands.is_root():
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(10, 3.2), layout="constrained")
    islands.plot.convergence(result, ax=left)
    islands.plot.rank_times(result, ax=right)
    figure.savefig("run.png", dpi=110)
