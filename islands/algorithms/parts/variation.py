"""Where new genes come from: the first population, and then crossover and mutation."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from islands.algorithms.parts.part import Part
from islands.algorithms.parts.rates import Rate
from islands.population import Population, better
from islands.spaces import Space
from islands.util.arrays import Genes, Indices, Mask


class Offspring(NamedTuple):
    genes: Genes
    is_new: Mask
    suspects: Sequence[
        tuple[Indices, Mask]
    ]  # parents, one for each child, and which children differ from them

    def twins(self) -> Indices:
        """For each child that is not new, the parent that it equals and whose score it shares."""
        twins = np.full(len(self.genes), -1)
        for rows, differs in self.suspects:
            np.copyto(twins, rows, where=~differs)
        return twins[~self.is_new]


def find_twins(children: Genes, parents: Genes, one: Indices, other: Indices) -> Offspring:
    """Compare each child with the two parents that it might equal."""
    kind = string_type(children)
    made = np.ascontiguousarray(children).view(kind).ravel()
    sources = np.ascontiguousarray(parents).view(kind).ravel()
    from_one, from_other = made != sources.take(one), made != sources.take(other)
    return Offspring(children, from_one & from_other, ((one, from_one), (other, from_other)))


def as_strings(genes: Genes) -> Genes:
    return np.ascontiguousarray(genes).view(string_type(genes))[:, 0]


def are_among(genes: Genes, others: Genes) -> Mask:
    """Row by row. NumPy's `isin` would read the strings as text."""
    known = {row.tobytes() for row in others.astype(genes.dtype, copy=False)}
    return np.array([row.tobytes() in known for row in genes], bool)


def distinct_rows(genes: Genes) -> Indices:
    """The first of each, in their order."""
    return np.sort(np.unique(as_strings(genes), return_index=True)[1])


def string_type(genes: Genes) -> np.dtype[Any]:
    """A type that makes each row one value, so that a comparison stops at the first difference."""
    return _string_of(genes.shape[1] * genes.itemsize)


@functools.cache
def _string_of(length: int) -> np.dtype[Any]:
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
    ) -> Offspring:
        """`count` children of the pairs in the columns of `mates`: each pair's first, then its second.

        If the crossover makes a third, that comes on top, unless only one child a pair is wanted.
        """
        pairs, firsts, seconds = mates.shape[1], mates.ravel(), mates[::-1].ravel()
        genes, kept = parents.genes.take(firsts, axis=0), count
        (crossed,) = np.less(rng.random(pairs), self.crossover_rate.at(progress)).nonzero()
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
