"""Test functions of any number of real variables. Each takes one candidate a row."""

import numpy as np

from islands.arrays import Floats


def _sum(terms: Floats) -> Floats:
    return np.asarray(terms.sum(axis=-1))


def sphere(x: Floats) -> Floats:
    return _sum(x * x)


def rosenbrock(x: Floats) -> Floats:
    return _sum(100 * (x[..., 1:] - x[..., :-1] ** 2) ** 2 + (1 - x[..., :-1]) ** 2)


def rastrigin(x: Floats) -> Floats:
    return _sum(x * x + 10 * (1 - np.cos(2 * np.pi * x)))


def griewank(x: Floats) -> Floats:
    waves = np.cos(x / np.sqrt(np.arange(1, x.shape[-1] + 1)))
    return np.asarray(1 - waves.prod(axis=-1) + sphere(x) / 4000)


def ackley(x: Floats) -> Floats:
    radius = np.sqrt(sphere(x) / x.shape[-1])
    return np.asarray(20 * (1 - np.exp(-0.2 * radius)) + np.e - np.exp(np.cos(2 * np.pi * x).mean(axis=-1)))
