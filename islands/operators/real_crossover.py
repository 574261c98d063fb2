"""Crossovers of real genes. With n pairs, rows i and n + i of the result are the children of pair i."""

import numpy as np
from numpy.random import Generator

from islands.arrays import Genes
from islands.operators.sites import coin_flips
from islands.spaces import Real


def sbx(mothers: Genes, fathers: Genes, space: Real, rng: Generator, *, eta: float = 15.0) -> Genes:
    """Simulated binary crossover (Deb and Agrawal, 1995) of each gene, with probability one half."""
    crossed, expands, swapped = coin_flips((3, *mothers.shape), rng)
    # The spread is u ** (1 / (eta + 1)) or its inverse, with equal chances.
    power = _signs(expands) * np.float32(1 / (eta + 1))
    spread = np.exp(np.log(1 - rng.random(mothers.shape, np.float32)) * power)
    step = (fathers - mothers) * ((1 - _signs(swapped) * spread) * (crossed * np.float32(0.5)))
    return space.repair(np.concatenate([mothers + step, fathers - step]))


def _signs(negative: Genes) -> Genes:
    signs: Genes = 1 - negative * np.float32(2)
    return signs
