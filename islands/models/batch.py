"""Candidates that were asked for together, and are told together."""

import numpy as np

from islands.arrays import Floats, Genes
from islands.population import Population


class Batch:
    def __init__(self, genes: Genes, number: int) -> None:
        self.genes, self.number = genes, number
        self.dealt = 0
        self.scored = 0
        self._pieces: dict[int, Floats] = {}  # by the row that each starts at

    @property
    def undealt(self) -> int:
        return len(self.genes) - self.dealt

    def record(self, start: int, scores: Floats) -> None:
        self._pieces[start] = scores
        self.scored += len(scores)

    def answer(self, evaluated: Population) -> Population:
        """What the search is told, given what was evaluated: all that comes before the first gap."""
        if self.scored == len(self.genes):
            return evaluated
        rows = 0
        while len(self._pieces.get(rows, ())):
            rows += len(self._pieces[rows])
        return evaluated[:rows]

    def evaluated(self) -> Population:
        if len(self._pieces) == 1 and self.scored == len(self.genes):
            return Population.of(self.genes, self._pieces[0])
        pieces = sorted(self._pieces.items()) or [(0, np.empty(0))]
        genes = np.concatenate([self.genes[start : start + len(scores)] for start, scores in pieces])
        return Population.of(genes, np.concatenate([scores for _, scores in pieces]))
