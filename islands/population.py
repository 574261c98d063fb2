"""Scored candidates. Inside the package a lower score is always better, and NaN is worst."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from islands.arrays import Floats, Genes, Indices, Mask, highest, lowest


@dataclass(frozen=True, slots=True, eq=False)
class Population:
    """A gene matrix and its scores. Populations share arrays, so nobody writes into them."""

    genes: Genes
    scores: Floats
    values: Floats | None = None  # if the run needs them: each objective, and then the violation

    @staticmethod
    def of(genes: Genes, scored: Floats) -> Population:
        """From scores, or from rows of a score and its values."""
        return (
            Population(genes, scored)
            if scored.ndim == 1
            else Population(genes, scored[:, 0].copy(), scored[:, 1:])
        )

    def scored(self) -> Floats:
        """What `of` takes."""
        return self.scores if self.values is None else np.column_stack([self.scores, self.values])

    def __len__(self) -> int:
        return len(self.scores)

    def __getitem__(self, rows: Indices | Mask | slice) -> Population:
        values = None if self.values is None else self.values[rows]
        if isinstance(rows, np.ndarray) and rows.dtype.kind == "i":  # `take` is the faster
            return Population(self.genes.take(rows, axis=0), self.scores.take(rows), values)
        return Population(self.genes[rows], self.scores[rows], values)

    def __add__(self, other: Population) -> Population:
        values = [each.values for each in (self, other) if each.values is not None]  # nobody has none
        return Population(
            np.concatenate([self.genes, other.genes]),
            np.concatenate([self.scores, other.scores]),
            np.concatenate(values) if values else None,
        )

    def replaced(self, rows: Indices, others: Population) -> Population:
        order = np.arange(len(self))
        order[rows] = len(self) + np.arange(len(others))
        return (self + others)[order]

    def merged(self, other: Population, count: int) -> Population:
        """The best `count` of both, in order. These win ties with the others."""
        if self.values is not None or other.values is not None:
            return (self + other).best(count)
        scores = np.concatenate([self.scores, other.scores])
        rows = best_first(scores)[:count]
        return Population(np.concatenate([self.genes, other.genes]).take(rows, axis=0), scores.take(rows))

    def best(self, count: int = 1) -> Population:
        is_simple = count == 1 and self.values is None and self.scores.size
        if is_simple and not math.isnan(self.scores.item(row := int(self.scores.argmin()))):
            return Population(self.genes[row : row + 1].copy(), self.scores[row : row + 1])
        return self[best_first(self.scores)[:count]]


def joined(parts: Sequence[Population]) -> Population:
    parts = [part for part in parts if len(part)] or parts  # nobody has no values
    genes = np.concatenate([part.genes for part in parts])
    scored = np.concatenate([part.scored() for part in parts])
    return Population.of(genes, scored)


def best_first(scores: Floats) -> Indices:
    """The order of merit. Ties keep their places."""
    return scores.argsort(kind="stable")


def better(scores: Floats, others: Floats) -> Mask:
    """Where `scores` beats `others`. Any number beats NaN."""
    return (scores < others) | (np.isnan(others) & ~np.isnan(scores))


def summary(scores: Floats) -> tuple[Floats, float]:
    """The finite scores, and their mean, which is NaN if there are none."""
    if len(scores) and lowest(scores) > -1e290 and highest(scores) < 1e290:
        return scores, float(np.add.reduce(scores)) / len(scores)
    finite = scores[np.isfinite(scores)]
    return finite, mean(finite) if len(finite) else math.nan


def mean(finite: Floats) -> float:
    """Dividing first, so that the sum of huge scores stays in range."""
    half = float((finite * (0.5 / len(finite))).sum())
    return 2 * half if abs(half) < 8e307 else math.copysign(sys.float_info.max, half)
