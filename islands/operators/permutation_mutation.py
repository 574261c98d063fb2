"""Mutations of permutations. `rate` is the chance that a candidate changes."""

import numpy as np
from numpy.random import Generator

from islands.arrays import Genes
from islands.operators.sites import bernoulli_sites, two_places
from islands.spaces import Permutation


def inversion(genes: Genes, space: Permutation, rng: Generator, *, rate: float = 0.2) -> Genes:
    """Reverse a stretch."""
    rows = bernoulli_sites(len(genes), rate, rng)
    first, last = two_places(len(rows), space.size, rng)
    positions = np.arange(space.size)
    sources = np.where((first <= positions) & (positions <= last), first + last - positions, positions)
    mutants = genes.copy()
    mutants[rows] = genes[rows[:, None], sources]
    return mutants
