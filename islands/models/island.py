"""One island: a search, the candidates that it has out for evaluation, and its records."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from islands.algorithms.base import Search
from islands.arrays import Floats, Genes
from islands.events import GenerationEvent, Observer
from islands.models.batch import Batch
from islands.models.performance import Performance
from islands.models.stopwatch import ACTIVITIES
from islands.population import Population

MOST_BARREN_ASKS = 1000  # a search that proposes nothing new this often in a row has converged


class Limits(NamedTuple):
    share: float  # of the budget, at the start
    is_fixed: bool  # or else the island may use more, or less, as budget moves between ranks
    last_generation: float


class Island:
    def __init__(self, number: int, search: Search, observers: Sequence[Observer], limits: Limits) -> None:
        self.number, self.search = number, search
        self.generations = 0
        self.nfev = 0
        self.best = search.space.nobody()
        self.best_score = math.inf  # never NaN, so that it can be compared
        self.halted = False
        self.finished: str | None = None if limits.share else "max_evals"  # the reason, once it has
        self.migrants = dict.fromkeys(("sent", "received", "accepted"), 0)
        self.seconds = dict.fromkeys(ACTIVITIES, 0.0)
        self._observers, self._limits = observers, limits
        self._batches: list[Batch] = []
        self._barren_asks = 0
        self._performance = Performance()

    def begin_generation(self, progress: float) -> None:
        genes = self.search.ask(progress)
        # A first population keeps to the share in any case, or it might leave nothing for another's x0.
        room = self._limits.share - self.nfev if self._limits.is_fixed or not self.generations else math.inf
        self._open(genes[: int(min(len(genes), room))])

    def replenish(self) -> None:
        """Open another batch if that need not wait for scores, which here it must."""

    def next_batch(self) -> Batch | None:
        """The batch that has candidates yet to be dealt out."""
        return self._batches[-1] if self._batches and self._batches[-1].undealt else None

    def undealt(self) -> float:
        """How many candidates can be dealt out before their scores are needed."""
        return self._batches[-1].undealt if self._batches else 0

    def width(self) -> int:
        """How many candidates there are to spread over the ranks."""
        return len(self._batches[-1].genes) if self._batches else 0

    def deliver(self, batch: Batch, start: int, scores: Floats) -> None:
        batch.record(start, scores)
        self.nfev += len(scores)
        if batch.scored == len(batch.genes):
            self._close(batch)

    def settle(self) -> None:
        """The run is over: keep what has been evaluated of an unfinished generation."""
        for batch in [batch for batch in self._batches if batch.scored]:
            self._close(batch)

    def note_best(self, candidates: Population) -> None:
        if len(candidates):
            score = float(np.fmin.reduce(candidates.scores))
            if score < self.best_score or not len(self.best) or not self.best.scores[0] < math.inf:
                self.best = (self.best + candidates.best()).best()
                self.best_score = min(self.best_score, score)

    def _open(self, genes: Genes) -> None:
        self._batches.append(Batch(genes))
        self._barren_asks = 0 if len(genes) else self._barren_asks + 1
        if self._barren_asks >= MOST_BARREN_ASKS:
            self.finished = "converged"
        if not len(genes):
            self._close(self._batches[-1])

    def _close(self, batch: Batch) -> None:
        self._tell(batch)
        self._end_generation()

    def _tell(self, batch: Batch) -> None:
        self._batches.remove(batch)
        evaluated = batch.evaluated()
        self.note_best(evaluated)
        self._performance.add(evaluated.scores)
        self.search.tell(evaluated if batch.scored == len(batch.genes) else evaluated[: batch.first_gap()])

    def _end_generation(self) -> None:
        self.note_best(self.search.population)  # a cell may have copied a neighbor
        online, offline = self._performance.online, self._performance.offline
        event = GenerationEvent(
            self.number, self.generations, self.nfev, self.best, self.search.population, online, offline
        )
        self.generations += 1
        if self.generations > self._limits.last_generation:
            self.finished = "max_generations"
        elif self._limits.is_fixed and self.nfev >= self._limits.share:
            self.finished = "max_evals"
        for observer in self._observers:
            self.halted |= bool(observer(event))
