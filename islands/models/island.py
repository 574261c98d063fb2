"""One island: a search, the candidates that it has out for evaluation, and its records."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from islands.algorithms.base import Search
from islands.arrays import Floats, Genes, lowest
from islands.events import GenerationEvent, Observer
from islands.models.batch import Batch
from islands.models.performance import Performance
from islands.models.screen import Screen
from islands.models.stopping import StopRules
from islands.models.stopwatch import ACTIVITIES
from islands.population import Population
from islands.scoring import feasible_values

MOST_BARREN_ASKS = 1000  # a search that proposes nothing new this often in a row has converged


class Limits(NamedTuple):
    share: float  # of the budget, at the start
    is_fixed: bool  # or else the island may use more, or less, as budget moves between ranks
    rules: StopRules


class Island:
    def __init__(
        self, number: int, search: Search, observers: Sequence[Observer], limits: Limits, screen: Screen
    ) -> None:
        self.number, self.search, self.screen = number, search, screen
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
        self._opened = self._barren_asks = 0
        self._progress = 0.0
        self._is_under_way = False  # a generation has begun and not ended
        self._is_unreported = False  # scores have been told since the last generation ended
        self._performance = Performance()

    def begin_generation(self, progress: float) -> None:
        self._progress, self._is_under_way = progress, True
        self.replenish()

    def replenish(self) -> None:
        """Open another batch, if that need not wait for scores."""
        if self._is_under_way and not self._batches:
            genes, limits = self.search.ask(self._progress), self._limits
            # A first population keeps to the share in any case, or it might leave nothing for another's x0.
            room = limits.share - self.nfev if limits.is_fixed or not self.nfev else math.inf
            self._open(genes, room)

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
        try:
            for batch in [batch for batch in self._batches if batch.scored]:
                self._tell(batch)
        finally:
            self.search.cut_short()
        if self._is_unreported:
            self._end_generation()

    def note_best(self, candidates: Population) -> None:
        scores = candidates.scores
        if not scores.size or (self.best_score < math.inf and lowest(scores) >= self.best_score):
            return
        best = candidates.best()
        if (score := float(best.scores[0])) < self.best_score:
            self.best, self.best_score = best, score
        elif self.best_score == math.inf:
            self.best = self.best.merged(best, 1)

    def _open(self, genes: Genes, room: float = math.inf) -> None:
        self._batches.append(batch := self.screen.batch(genes, self._opened, room))
        self._opened += 1
        self._barren_asks = 0 if len(batch.genes) else self._barren_asks + 1
        if self._barren_asks >= MOST_BARREN_ASKS:
            self.finished = "converged"
        if not len(batch.genes):
            self._close(batch)

    def _close(self, batch: Batch) -> None:
        self._tell(batch)
        if self.search.is_mid_generation:
            if not (self.finished or self._is_spent() or self._limits.rules.reaches_target(self.best_score)):
                return
            self.search.cut_short()
        self._end_generation()

    def _is_spent(self) -> bool:
        return self._limits.is_fixed and self.nfev >= self._limits.share

    def _tell(self, batch: Batch) -> None:
        self._batches.remove(batch)
        evaluated = batch.evaluated()
        self.note_best(evaluated)
        self._performance.add(
            evaluated.scores if evaluated.values is None else feasible_values(evaluated.values)
        )
        self._is_unreported = True
        self._inform(batch, batch.answer(evaluated))

    def _inform(self, batch: Batch, evaluated: Population) -> None:
        self.search.tell(evaluated)

    def _end_generation(self) -> None:
        self.note_best(self.search.population)  # a cell may have copied a neighbor
        online, offline = self._performance.online, self._performance.offline
        event = GenerationEvent(
            self.number, self.generations, self.nfev, self.best, self.search.population, online, offline
        )
        self.generations += 1
        self._is_under_way = self._is_unreported = False
        if self.generations > self._limits.rules.max_generations:
            self.finished = "max_generations"
        elif self._is_spent():
            self.finished = "max_evals"
        for observer in self._observers:
            self.halted |= bool(observer(event))
