"""What the hosts of synchronous and asynchronous islands have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from islands.arrays import Floats
from islands.models.exchange import Exchange
from islands.models.island import Island
from islands.models.post import Post
from islands.models.stopping import Tally
from islands.models.team import Team


class Host(ABC):
    """A rank that breeds islands, and with the other hosts decides when the run stops."""

    def __init__(self, post: Post, islands: Sequence[Island], exchange: Exchange) -> None:
        self.post, self.islands, self.exchange = post, islands, exchange
        self.team = Team(post, self)
        self.evaluator = self.team.evaluator
        self.reason: str | None = None
        self._nfev = self.failed = 0
        self._best = math.inf
        self._quiet = 0
        self._improved = False
        self._halted = False
        self._active = sum(not island.finished for island in islands)
        self._converged: set[int] = set()

    @abstractmethod
    def run(self) -> None: ...

    @abstractmethod
    def _spent(self, island: Island) -> int:
        """An estimate of the whole run's evaluations."""

    def attend(self) -> bool:
        self.post.mailbox.poll()
        # Time alone does not end a run that has no answer yet.
        if self._nfev and self.post.watch.elapsed() >= self.post.rules.max_time:
            self.stop("max_time")
        return not self.post.mailbox.ended

    def grant(self, wanted: int) -> int:
        return wanted

    def balance(self) -> float:
        return math.inf

    def count(self, scores: Floats) -> None:
        self._nfev += len(scores)
        if scores.ndim == 2:
            self.failed += int(np.isnan(scores[:, -1]).sum())

    def stop(self, reason: str | None) -> None:
        if reason and not self.post.mailbox.ended:
            self.reason, self.post.mailbox.ended = reason, True

    def settle(self) -> None:
        """Take in what was in flight when the run ended."""
        self.exchange.receive()
        self.team.collect()
        for island in self.islands:
            island.settle()

    def _advance(self, island: Island) -> bool:
        """Run a generation. Return False if the run ended first."""
        completed = self.team.run_generation(island, self._progress(island))
        self._learn_best(island.best_score)
        self._halted |= island.halted
        self._active -= bool(island.finished)
        if self._has_converged(island):
            self._converged.add(island.number)
        else:
            self._converged.discard(island.number)
        return completed

    def _has_converged(self, island: Island) -> bool:
        least = self.post.rules.min_diversity
        if least is None or island.finished or not len(island.search.population):
            return False
        return island.search.diversity() <= least

    def _progress(self, island: Island) -> float:
        """The share of the run that has passed. Time counts only where nothing repeatable can."""
        rules = self.post.rules
        if math.isinf(min(rules.max_evals, rules.max_generations)):
            return min(self.post.watch.elapsed() / rules.max_time, 1.0)
        shares = self._spent(island) / rules.max_evals, island.generations / max(rules.max_generations, 1)
        return min(max(shares), 1.0)

    def _learn_best(self, score: float) -> None:
        if score < self._best:
            self._best, self._quiet, self._improved = score, 0, True

    def _end_round(self) -> None:
        """Every active island has made one more generation."""
        self._quiet += not self._improved
        self._improved = False

    def _tally(self, rate: float = 0.0) -> Tally:
        quiet = self._quiet if self._active else math.inf
        return Tally(
            self._nfev,
            self._best,
            quiet,
            self._active,
            self._halted,
            self._active - len(self._converged),
            rate,
            self.failed,
        )
