"""Candidates that were asked for together, and are told together."""

import numpy as np

from islands.arrays import Floats, Genes
from islands.population import Population
from islands.state import Stateful


class Batch(Stateful):
    unsaved = ("_undealt",)

    def __init__(self, genes: Genes, number: int) -> None:
        self.genes, self.number = genes, number
        self.scored = 0
        self._pieces: dict[int, Floats] = {}  # by the row that each starts at
        self._undealt = [range(len(genes))]  # the last of these is dealt first

    def restored(self) -> None:
        """What was dealt out and never came back is dealt again."""
        starts = sorted(self._pieces)
        ends = [0, *(start + len(self._pieces[start]) for start in starts)]
        gaps = map(range, ends, [*starts, len(self.genes)])
        self._undealt = [gap for gap in gaps if gap][::-1]

    @property
    def undealt(self) -> int:
        """How many can be dealt out in one piece."""
        return len(self._undealt[-1]) if self._undealt else 0

    def deal(self, count: int) -> tuple[int, Genes]:
        """The next candidates, and the row that they start at."""
        rows = self._undealt.pop()
        if count < len(rows):
            self._undealt.append(rows[count:])
        return rows.start, self.genes[rows.start : rows.start + count]

    def record(self, start: int, scores: Floats) -> None:
        if len(scores):
            self._pieces[start] = scores
            self.scored += len(scores)

    def answer(self, evaluated: Population) -> Population:
        """What the search is told, given what was evaluated: all that comes before the first gap."""
        if self.scored == len(self.genes):
            return evaluated
        rows = 0
        while rows in self._pieces:
            rows += len(self._pieces[rows])
        return evaluated[:rows]

    def evaluated(self) -> Population:
        if len(self._pieces) == 1 and self.scored == len(self.genes):
            return Population.of(self.genes, self._pieces[0])
        pieces = sorted(self._pieces.items()) or [(0, np.empty(0))]
        genes = np.concatenate([self.genes[start : start + len(scores)] for start, scores in pieces])
        return Population.of(genes, np.concatenate([scores for _, scores in pieces]))
