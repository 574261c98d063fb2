"""Mutation of bits. `rate` is the chance that a bit flips: by default one over their number."""

from numpy.random import Generator

from islands.operators.sites import gene_sites
from islands.spaces import Bits
from islands.util.arrays import Genes, Indices


def bit_flip(genes: Genes, space: Bits, rng: Generator, *, rate: float | None = None) -> Genes:
    """Flip bits. Their places are drawn, so the cost follows the number of flips."""
    return flip_at(genes, gene_sites(genes, rate, rng))


def flip_at(genes: Genes, sites: Indices) -> Genes:
    mutants = genes.copy()
    mutants.put(sites, 1 - genes.take(sites))
    return mutants
