"""Scored candidates. Inside the package a lower score is always better, and NaN is worst."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass

import numpy as np

from islands.arrays import Floats, Genes, Indices, Mask


@dataclass(frozen=True, slots=True, eq=False)
class Population:
    """A gene matrix and its scores. Populations share arrays, so nobody writes into them."""

    genes: Genes
    scores: Floats

    def __len__(self) -> int:
        return len(self.scores)

    def __getitem__(self, rows: Indices | Mask | slice) -> Population:
        return Population(self.genes[rows], self.scores[rows])

    def __add__(self, other: Population) -> Population:
        return Population(
            np.concatenate([self.genes, other.genes]), np.concatenate([self.scores, other.scores])
        )

    def replaced(self, rows: Indices, others: Population) -> Population:
        genes, scores = self.genes.copy(), self.scores.copy()
        genes[rows], scores[rows] = others.genes, others.scores
        return Population(genes, scores)

    def best(self, count: int = 1) -> Population:
        return self[best_first(self.scores)[:count]]


def best_first(scores: Floats) -> Indices:
    """The order of merit. Ties keep their places."""
    return np.argsort(scores, kind="stable")


def better(scores: Floats, others: Floats) -> Mask:
    """Where `scores` beats `others`. Any number beats NaN."""
    return (scores < others) | (np.isnan(others) & ~np.isnan(scores))


def mean(finite: Floats) -> float:
    """Dividing first, so that the sum of huge scores stays in range."""
    half = float((finite * (0.5 / len(finite))).sum())
    return 2 * half if abs(half) < 8e307 else math.copysign(sys.float_info.max, half)
