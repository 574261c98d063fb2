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
    twins, strings = np.full(len(children), -1), _as_strings(children)
    for rows in suspects:
        np.copyto(twins, rows, where=strings == _as_strings(parents.take(rows, axis=0)))
    return Brood(children, twins)


def _as_strings(genes: Genes) -> Genes:
    """Each row as one value, so that a comparison stops at the first difference."""
    return np.ascontiguousarray(genes).view(f"S{genes.shape[1] * genes.itemsize}")[:, 0]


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
        pairs, firsts, seconds = mates.shape[1], mates.ravel(), mates[::-1].ravel()
        genes, kept = parents.genes.take(firsts, axis=0), count
        crossed = (rng.random(pairs) < self.crossover_rate.at(progress)).nonzero()[0]
        if len(crossed):
            rows = np.concatenate([crossed, crossed + pairs])
            wins = None
            if "father_wins" in self.crossover.wants:
                wins = better(parents.scores[seconds[crossed]], parents.scores[firsts[crossed]])
            mothers, fathers = genes.take(rows, axis=0).reshape(2, len(crossed), -1)
            made = self.crossover(mothers, fathers, self.space, rng, progress=progress, father_wins=wins)
            genes[rows], thirds = made[: len(rows)], made[len(rows) :]
            if len(thirds) and count > pairs:
                genes, kept = np.concatenate([genes[:count], thirds]), count + len(thirds)
                firsts, seconds = (
                    np.concatenate([side[:count], side[crossed]]) for side in (firsts, seconds)
                )
        rate = self.mutation_rate.at(progress) if self.mutation_rate else None
        genes = self.mutation(genes[:kept], self.space, rng, rate=rate, progress=progress)
        return find_twins(genes, parents.genes, firsts[:kept], seconds[:kept])
