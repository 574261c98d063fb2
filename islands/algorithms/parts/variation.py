"""Where new genes come from: the first population, and then crossover and mutation."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from islands.algorithms.parts.part import Part
from islands.algorithms.parts.rates import Rate
from islands.operators.conditional import activated, aligned
from islands.population import Population, better
from islands.spaces import Space
from islands.util.arrays import Genes, Indices, Mask

MOST_PAIRS = 0.75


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


def find_twins(children: Genes, parents: Genes, one: Indices, other: Indices, space: Space) -> Offspring:
    """Compare each child with the two parents that it might equal in all its active genes."""
    kind = string_type(children)
    made = np.ascontiguousarray(space.canonical(children)).view(kind).ravel()
    sources = np.ascontiguousarray(space.canonical(parents)).view(kind).ravel()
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
        firsts, seconds = mates.ravel(), mates[::-1].ravel()
        chance = self.crossover_rate.at(progress)
        is_crossed = np.less(rng.random(mates.shape[1]), chance)
        # Where most pairs are crossed, it is quicker to cross all and then put the others back.
        if chance >= MOST_PAIRS and self.crossover.entry.keeps_rows_apart:
            genes, thirds = self._crossed(parents, mates, rng, progress)
            (spared,) = (~is_crossed).nonzero()
            genes[:, spared] = parents.genes.take(mates.take(spared, axis=1), axis=0)
            thirds = thirds[is_crossed] if len(thirds) else thirds
        else:
            genes, thirds = parents.genes.take(mates, axis=0), parents.genes[:0]
            if is_crossed.any():
                genes[:, is_crossed], thirds = self._crossed(parents, mates[:, is_crossed], rng, progress)
        genes, firsts, seconds = genes.reshape(len(firsts), -1)[:count], firsts[:count], seconds[:count]
        if len(thirds) and count > len(is_crossed):
            mothers, fathers = mates[:, is_crossed]
            genes = np.concatenate([genes, thirds])
            firsts, seconds = np.append(firsts, mothers), np.append(seconds, fathers)
        rate = self.mutation_rate.at(progress) if self.mutation_rate else None
        genes = self.mutation(genes, self.space, rng, rate=rate, progress=progress)
        if self.space.conditions:
            active = self.space.active(parents.genes)
            genes = activated(genes, active[firsts] | active[seconds], self.space, rng)
        return find_twins(genes, parents.genes, firsts, seconds, self.space)

    def _crossed(
        self, parents: Population, mates: Indices, rng: Generator, progress: float
    ) -> tuple[Genes, Genes]:
        """Two children of each pair, in the shape of `mates`; and any third ones."""
        couples, wins = parents.genes.take(mates, axis=0), None
        if self.space.conditions:
            couples = aligned(couples, self.space)
        if "father_wins" in self.crossover.wants:
            wins = better(parents.scores[mates[1]], parents.scores[mates[0]])
        made = self.crossover(couples[0], couples[1], self.space, rng, progress=progress, father_wins=wins)
        made = made.astype(couples.dtype, copy=False)
        return made[: mates.size].reshape(couples.shape), made[mates.size :]
