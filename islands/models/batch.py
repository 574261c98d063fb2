"""Candidates that were asked for together, and are told together."""

import numpy as np

from islands.arrays import Floats, Genes
from islands.population import Population


class Batch:
    def __init__(self, genes: Genes, number: int) -> None:
        self.genes, self.number = genes, number
        self.dealt = 0
        self.scored = 0
        self._scores = np.empty(len(genes))
        self._is_scored = np.zeros(len(genes), np.bool_)

    @property
    def undealt(self) -> int:
        return len(self.genes) - self.dealt

    def record(self, start: int, scores: Floats) -> None:
        rows = slice(start, start + len(scores))
        self._scores[rows], self._is_scored[rows] = scores, True
        self.scored += len(scores)

    def first_gap(self) -> int:
        return int(self._is_scored.argmin())

    def evaluated(self) -> Population:
        everyone = Population(self.genes, self._scores)
        return everyone if self.scored == len(everyone) else everyone[self._is_scored]
