"""Where new genes come from: the first population, and then crossover and mutation."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from islands.algorithms.parts import Part
from islands.algorithms.rates import Rate
from islands.arrays import Genes, Indices, Mask
from islands.population import Population, better
from islands.spaces import Space


class Brood(NamedTuple):
    genes: Genes
    twins: Indices  # the parent that each child equals, whose score it shares, or -1

    @property
    def is_new(self) -> Mask:
        return self.twins < 0


def find_twins(children: Genes, parents: Genes, *suspects: Indices) -> Brood:
    """Compare each child with the parents that it might equal."""
    twins = np.full(len(children), -1)
    for rows in suspects:
        twins = np.where((children == parents[rows]).all(axis=1), rows, twins)
    return Brood(children, twins)


@dataclass(frozen=True)
class Variation:
    space: Space
    init: Part
    crossover: Part
    crossover_rate: Rate
    mutation: Part
    mutation_rate: Rate | None

    def breed(
        self, parents: Population, mates: Indices, count: int, rng: Generator, progress: float
    ) -> Brood:
        """`count` children of the pairs in the columns of `mates`: each pair's first, then its second.

        If the crossover makes a third, that comes on top, unless only one child a pair is wanted.
        """
        pairs, size = mates.shape[1], self.space.size
        children = parents.genes[mates]
        crossed = np.flatnonzero(rng.random(pairs) < self.crossover_rate.at(progress))
        extra = None
        if len(crossed):
            wins = (
                better(*parents.scores[mates[::-1, crossed]])
                if "father_wins" in self.crossover.wants
                else None
            )
            mothers, fathers = children[:, crossed]
            made = self.crossover(mothers, fathers, self.space, rng, progress=progress, father_wins=wins)
            children[:, crossed], extra = (
                made[: 2 * len(crossed)].reshape(2, -1, size),
                made[2 * len(crossed) :],
            )
        genes = children.reshape(-1, size)[:count]
        relatives = np.stack([mates.ravel()[:count], mates[::-1].ravel()[:count]])
        if extra is not None and len(extra) and count > pairs:
            genes, relatives = np.concatenate([genes, extra]), np.hstack([relatives, mates[:, crossed]])
        rate = self.mutation_rate.at(progress) if self.mutation_rate else None
        genes = self.mutation(genes, self.space, rng, rate=rate, progress=progress)
        return find_twins(genes, parents.genes, *relatives)
