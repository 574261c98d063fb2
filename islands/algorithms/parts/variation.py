"""Where new genes come from: the first population, and then crossover and mutation."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from islands.algorithms.parts.part import Part
from islands.algorithms.parts.rates import Rate
from islands.arrays import Genes, Indices, Mask
from islands.population import Population, better
from islands.spaces import Space


class Brood(NamedTuple):
    genes: Genes
    is_new: Mask
    twins: Indices  # for each child that is not new, the parent that it equals and whose score it shares


def find_twins(children: Genes, parents: Genes, *suspects: Indices) -> Brood:
    """Compare each child with the parents that it might equal."""
    twins, strings = np.full(len(children), -1), as_strings(children)
    for rows in suspects:
        np.copyto(twins, rows, where=strings == as_strings(parents.take(rows, axis=0)))
    return Brood(children, twins < 0, twins)


def as_strings(genes: Genes) -> Genes:
    return np.ascontiguousarray(genes).view(string_type(genes))[:, 0]


def string_type(genes: Genes) -> np.dtype[Any]:
    """A type that makes each row one value, so that a comparison stops at the first difference."""
    length = genes.shape[1] * genes.itemsize
    return np.dtype(f"S{length}" if length % 4 else f"U{length // 4}")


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
        crossed = np.flatnonzero(rng.random(pairs) < self.crossover_rate.at(progress))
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
