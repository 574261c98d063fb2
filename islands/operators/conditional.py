"""Breeding where some genes are inactive. How many random numbers are drawn never depends on which."""

import numpy as np
from numpy.random import Generator

from islands.spaces import Space
from islands.util.arrays import Genes, Indices, Mask


def onto_active(sites: Indices, genes: Genes, space: Space, rng: Generator) -> Indices:
    """For each place in the flattened matrix, one of the active genes in its row."""
    if not space.conditions:
        return sites
    rows = sites // space.size
    draws = space.active(genes)[rows] * rng.random((len(rows), space.size))
    return np.asarray(rows * space.size + draws.argmax(axis=1))


def aligned(couples: Genes, space: Space) -> Genes:
    """Mothers and fathers. A gene that is active in only one of a pair is copied to the other."""
    active = space.active(couples.reshape(-1, space.size)).reshape(couples.shape)
    return np.where(~active & active[::-1], couples[::-1], couples)


def activated(children: Genes, was_active: Mask, space: Space, rng: Generator) -> Genes:
    """A gene that has just become active is drawn anew, since nothing has selected its value."""
    drawn = np.where(was_active, children, space.sample(len(children), rng))
    return np.where(space.active(drawn), drawn, children)
