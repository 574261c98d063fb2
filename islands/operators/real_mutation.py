"""Mutations of real genes. `rate` is the chance that a gene changes: by default one over their number."""

import numpy as np
from numpy.random import Generator

from islands.arrays import Genes
from islands.operators.sites import bernoulli_sites
from islands.spaces import Real


def polynomial(
    genes: Genes, space: Real, rng: Generator, *, rate: float | None = None, eta: float = 20.0
) -> Genes:
    """Polynomial mutation (Deb and Goyal, 1996)."""
    sites = bernoulli_sites(genes.size, 1 / space.size if rate is None else rate, rng)
    low, high = space.low[sites % space.size], space.high[sites % space.size]
    draws = rng.uniform(-1, 1, len(sites))
    steps = np.copysign(1 - np.abs(draws) ** (1 / (eta + 1)), draws) * (high - low)
    mutants = genes.copy()
    mutants.put(sites, np.minimum(np.maximum(genes.take(sites) + steps, low), high))
    return mutants
