"""Crossovers that blend numbers. With n pairs, rows i and n + i of the result are pair i's children."""

import functools

import numpy as np
from numpy.random import Generator

from islands.arrays import Floats, Genes, Indices, Mask
from islands.operators.sites import short_words
from islands.spaces import Box


def sbx(mothers: Genes, fathers: Genes, space: Box, rng: Generator, *, eta: float = 15.0) -> Genes:
    """Simulated binary crossover (Deb and Agrawal, 1995) of each gene, with probability one half."""
    return _toward(mothers, fathers, _sbx_shares(eta).take(short_words(mothers.shape, rng)), space)


@functools.lru_cache(maxsize=8)
def _sbx_shares(eta: float) -> Genes:
    """Evenly spaced quantiles of the step toward the other parent, since to look one up is the fastest."""
    narrowing = ((np.arange(2**13) + 0.5) / 2**13) ** (1 / (eta + 1))
    spreads = np.concatenate([narrowing, 1 / narrowing, -narrowing, -1 / narrowing])
    return np.concatenate([(1 - spreads) / 2, np.zeros(2**15)]).astype(np.float32)


def arithmetic(mothers: Genes, fathers: Genes, space: Box, rng: Generator) -> Genes:
    """Two complementary points on the line between the parents."""
    return _toward(mothers, fathers, rng.random((len(mothers), 1)), space)


def blx(mothers: Genes, fathers: Genes, space: Box, rng: Generator, *, alpha: float = 0.5) -> Genes:
    """Each gene anywhere between the parents', or `alpha` times their distance beyond (BLX-alpha)."""
    shares = rng.uniform(-alpha, 1 + alpha, (2, *mothers.shape))
    return space.repair(np.concatenate(mothers + shares * (fathers - mothers)))


def heuristic(
    mothers: Genes,
    fathers: Genes,
    space: Box,
    rng: Generator,
    *,
    tries: int = 3,
    father_wins: Mask | None = None,
) -> Genes:
    """The better parent, and a step past it away from the worse. If each try leaves the box, the parents."""
    swap = np.zeros((len(mothers), 1), np.bool_) if father_wins is None else father_wins[:, None]
    better, worse = np.where(swap, fathers, mothers), np.where(swap, mothers, fathers)
    attempts = better + rng.random((tries, len(mothers), 1)) * (better - worse)
    inside = ((space.low <= attempts) & (attempts <= space.high)).all(axis=2)
    first_inside = attempts[inside.argmax(axis=0), np.arange(len(mothers))]
    return space.repair(np.concatenate([np.where(inside.any(axis=0)[:, None], first_inside, worse), better]))


def linear(mothers: Genes, fathers: Genes, space: Box, rng: Generator) -> Genes:
    """Three children (Wright, 1991): half a step past each parent, and the midpoint."""
    half = (fathers - mothers) / 2
    return space.repair(np.concatenate([mothers - half, fathers + half, mothers + half]))


def blend(mothers: Genes, fathers: Genes, space: Box, rng: Generator) -> Genes:
    """Haupt's: blend one gene, and exchange those after it."""
    shape = len(mothers), 1
    return blend_at(mothers, fathers, rng.integers(space.size, size=shape), rng.random(shape), space)


def blend_at(mothers: Genes, fathers: Genes, points: Indices, betas: Floats, space: Box) -> Genes:
    positions = np.arange(space.size)
    # Nothing comes after the last gene, so then those before it are exchanged.
    exchanged = (positions > points) | ((points == space.size - 1) & (positions < points))
    steps = (fathers - mothers) * (betas * (positions == points))
    first, second = (
        np.where(exchanged, fathers, mothers + steps),
        np.where(exchanged, mothers, fathers - steps),
    )
    return space.repair(np.concatenate([first, second]))


def _toward(mothers: Genes, fathers: Genes, shares: Genes, space: Box) -> Genes:
    """Move each parent by `shares` of the way to the other."""
    children = np.empty((2, *mothers.shape))
    steps = np.subtract(fathers, mothers, out=children[1])
    steps *= shares
    np.add(mothers, steps, out=children[0])
    np.subtract(fathers, steps, out=steps)
    return space.repair(children.reshape(-1, space.size))
