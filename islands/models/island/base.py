"""One island: a search, the candidates that it has out for evaluation, and its records."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from islands.algorithms.base import Search
from islands.algorithms.parts.variation import as_strings
from islands.arrays import Floats, Genes, lowest
from islands.events import GenerationEvent, Observer
from islands.models.island.batch import Batch
from islands.models.island.performance import Performance
from islands.models.island.screen import Screen
from islands.models.stopping import StopRules
from islands.population import Population
from islands.runs.answer import shown_scores
from islands.state import Stateful
from islands.stopwatch import ACTIVITIES

MOST_BARREN_ASKS = 1000  # a search that proposes nothing new this often in a row has converged


class Limits(NamedTuple):
    share: float  # of the budget, at the start
    is_fixed: bool  # or else the island may use more, or less, as budget moves between ranks
    rules: StopRules


class Island(Stateful):
    unsaved = ("_observers", "_limits", "_dealing", "halted", "accept")
    is_cheap = False

    def __init__(
        self, number: int, search: Search, observers: Sequence[Observer], limits: Limits, screen: Screen
    ) -> None:
        self.number, self.search, self.screen = number, search, screen
        self.generations = 0
        self.nfev = self.failed = 0
        self.best = search.space.nobody()
        self.best_score = math.inf  # never NaN, so that it can be compared
        self.best_is_own = False  # or else it came as a migrant
        self.accept: Callable[[Island, int, Population], None] | None = None  # migrants, once they are scored
        self._unscored: dict[int, Genes] = {}  # migrants, by their source
        self._last_unscored: dict[int, Genes] = {}
        self._scoring_from: int | None = None
        self.halted = self.has_converged = False
        self.has_moved = False  # it has made its generation of the host's present round
        self.is_under_way = False  # a generation has begun and not ended
        self.finished: str | None = None if limits.share else "max_evals"  # the reason, once it has
        self.migrants = dict.fromkeys(("sent", "received", "accepted"), 0)
        self.accepted_from: dict[int, int] = {}
        self.seconds = dict.fromkeys(ACTIVITIES, 0.0)
        self._observers, self._limits = observers, limits
        self._batches: list[Batch] = []
        self._dealing: list[Batch] = []  # those that may have candidates to deal out, the next one last
        self.opened = self._barren_asks = 0
        self._progress = 0.0
        self._is_unreported = False  # scores have been told since the last generation ended
        self.performance = Performance()

    def begin_generation(self, progress: float) -> None:
        if not self.is_under_way:  # as it may be in a resumed run
            self._progress, self.is_under_way = progress, True
        self.replenish()

    def replenish(self) -> None:
        """Open another batch, if that need not wait for scores."""
        if self.is_under_way and not self._batches:
            limits, self._scoring_from = self._limits, min(self._unscored, default=None)
            source = self._scoring_from
            genes = self.search.ask(self._progress) if source is None else self._unscored.pop(source)
            # A first population keeps to the share in any case, or it might leave nothing for another's x0.
            room = limits.share - self.nfev if limits.is_fixed or not self.nfev else math.inf
            self._open(genes, room)

    def next_batch(self) -> Batch | None:
        """The batch that has candidates yet to be dealt out."""
        while self._dealing and not self._dealing[-1].undealt:
            self._dealing.pop()
        return self._dealing[-1] if self._dealing else None

    def undealt(self) -> float:
        """How many candidates can be dealt out before their scores are needed."""
        return self._batches[-1].undealt if self._batches else 0

    def width(self) -> int:
        """How many candidates there are to spread over the ranks."""
        return len(self._batches[-1].genes) if self._batches else 0

    def deliver(self, batch: Batch, start: int, scores: Floats) -> None:
        self.nfev += len(scores)
        self._record(batch, start, scores)

    def score_again(self, source: int, migrants: Genes) -> None:
        """The next generation begins with these, unless they are the ones that came last time."""
        last, self._last_unscored[source] = self._last_unscored.get(source, migrants[:0]), migrants
        fresh = migrants[~np.isin(as_strings(migrants), as_strings(last))]
        if len(fresh) and len(self.search.population):
            self._unscored[source] = fresh

    def settle(self) -> None:
        """The run is over: keep what has been evaluated of an unfinished generation."""
        try:
            for batch in [batch for batch in self._batches if batch.scored]:
                self._tell(batch)
        finally:
            self.search.cut_short()
        if self._is_unreported:
            self._end_generation()

    def restored(self) -> None:
        self._dealing = self._batches[::-1]

    def take_over(self, report: dict[str, Any]) -> None:
        """Go on from a `report`, with a search that has been started from its population."""
        self.generations, self.nfev, self.failed = report["generations"], report["nfev"], report["failed"]
        self.migrants, self.accepted_from = report["migrants"], dict(report["accepted_from"])
        self.note_best(Population.of(*report["best"]))
        if len(population := Population.of(*report["population"])):
            self.search.ask(0.0)
            self.search.tell(population)
            self.search.cut_short()

    def take_up_limits(self) -> None:
        """Those of a resumed run may differ from the ones that it had."""
        unscored = sum(len(batch.genes) - batch.scored for batch in self._batches)
        if self._limits.is_fixed and unscored and self.nfev + unscored > self._limits.share:
            self._tell(self._batches[0])  # the generation goes on, with a batch that fits
            self._dealing = []
        self.search.set_budget(self._limits.share)
        self.finished = self._limit_met() or ("converged" if self.finished == "converged" else None)
        self.has_converged = self.has_converged and self._is_converged()

    def best_so_far(self) -> Population:
        """With what has been evaluated of an unfinished generation."""
        best = self.best
        for batch in self._batches:
            if batch.scored:
                best = best.merged(batch.evaluated(), 1)
        return best

    def report(self) -> dict[str, Any]:
        """What the result needs, as plain data that does not depend on the algorithm."""
        best, population = self.best_so_far(), self.search.population
        return {
            "island": self.number,
            "finished": self.finished,
            "generations": self.generations,
            "nfev": self.nfev,
            "cheap_nfev": 0,
            "failed": self.failed,
            "migrants": self.migrants,
            "accepted_from": list(self.accepted_from.items()),
            "seconds": self.seconds,
            "best": [best.genes, best.scored()],
            "population": [population.genes, population.scored()],
        }

    def note_best(self, candidates: Population, *, is_own: bool = False) -> None:
        scores = candidates.scores
        if not scores.size or (self.best_score < math.inf and lowest(scores) >= self.best_score):
            return
        best = candidates.best()
        if (score := float(best.scores[0])) < self.best_score:
            self.best, self.best_score, self.best_is_own = best, score, is_own
        elif self.best_score == math.inf:
            self.best = self.best.merged(best, 1)

    def _record(self, batch: Batch, start: int, scores: Floats) -> None:
        batch.record(start, scores)
        if batch.scored == len(batch.genes):
            self._close(batch)

    def _is_mid_generation(self) -> bool:
        return self.search.is_mid_generation

    def _open(self, genes: Genes, room: float = math.inf) -> None:
        self._batches.append(batch := self.screen.batch(genes, self.opened, room))
        self._dealing = [batch]
        self.opened += 1
        self._barren_asks = 0 if len(batch.genes) else self._barren_asks + 1
        if self._barren_asks >= MOST_BARREN_ASKS:
            self.finished = "converged"
        if not len(batch.genes):
            self._close(batch)

    def _close(self, batch: Batch) -> None:
        self._tell(batch)
        if self._scoring_from is not None or self._is_mid_generation():
            if not (self.finished or self._is_spent() or self._limits.rules.reaches_target(self.best_score)):
                return
            self.search.cut_short()
        self._end_generation()

    def _is_spent(self) -> bool:
        return self._limits.is_fixed and self.nfev >= self._limits.share

    def _limit_met(self) -> str | None:
        if self.generations > self._limits.rules.max_generations:
            return "max_generations"
        return "max_evals" if self._is_spent() or not self._limits.share else None

    def _is_converged(self) -> bool:
        least = self._limits.rules.min_diversity
        return least is not None and len(self.search.population) > 0 and self.search.diversity() <= least

    def _tell(self, batch: Batch) -> None:
        self._batches.remove(batch)
        evaluated = batch.evaluated()
        self.note_best(evaluated, is_own=True)
        self.performance.add(shown_scores(evaluated))
        self._is_unreported = True
        self._inform(batch, batch.answer(evaluated))

    def _inform(self, batch: Batch, evaluated: Population) -> None:
        if self._scoring_from is None:
            self.search.tell(evaluated)
        elif self.accept and len(evaluated):
            self.accept(self, self._scoring_from, evaluated)

    def _end_generation(self) -> None:
        population, found = self.search.population, self.best if self.best_is_own else None
        self.note_best(population)  # a cell may have copied a neighbor
        online, offline = self.performance.online, self.performance.offline
        event = GenerationEvent(
            self.number, self.generations, self.nfev, self.best, population, online, offline, found
        )
        self.generations += 1
        self.is_under_way = self._is_unreported = False
        self.has_moved, self.has_converged = True, self._is_converged()
        self.finished = self._limit_met() or self.finished
        for observer in self._observers:
            self.halted |= bool(observer(event))
