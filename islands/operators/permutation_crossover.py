"""Crossovers of permutations. With n pairs, rows i and n + i of the result are the children of pair i."""

import numpy as np
from numpy.random import Generator

from islands.arrays import Genes, Indices
from islands.operators.sites import two_places
from islands.spaces import Permutation


def order(mothers: Genes, fathers: Genes, space: Permutation, rng: Generator) -> Genes:
    """Order crossover (Davis, 1985): a stretch of one parent, and the rest in the other's order."""
    start, stop = two_places(len(mothers), space.size + 1, rng)
    return np.concatenate([order_at(mothers, fathers, start, stop), order_at(fathers, mothers, start, stop)])


def order_at(keepers: Genes, fillers: Genes, start: Indices, stop: Indices) -> Genes:
    """Keep `keepers[start:stop]`, and fill in from `stop` onward, round the end."""
    count, size = keepers.shape
    positions = np.arange(size)
    row_starts = np.arange(count)[:, None] * size
    from_stop = row_starts + (stop + positions) % size
    is_missing = np.empty(count * size, np.bool_)
    is_missing[row_starts + keepers] = (positions < start) | (positions >= stop)
    offered = fillers.take(from_stop)
    children = keepers.copy()
    children.put(from_stop[positions < size - (stop - start)], offered[is_missing[row_starts + offered]])
    return children
