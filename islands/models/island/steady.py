"""An island that breeds on demand, a few candidates at a time."""

import math
from typing import Any

from islands.models.island.base import Island
from islands.models.island.batch import Batch
from islands.population import Population


def brood_size(population: int) -> int:
    """Few, so that parents are fresh; more than one, since breeding costs little more for them."""
    return max(2, population // 8)


class SteadyIsland(Island):
    """Here a generation is only a count: as many evaluations as the population has members."""

    _asked = _told = 0

    def begin_generation(self, progress: float) -> None:
        if not self.is_under_way:
            self._progress, self.is_under_way = progress, True

    def take_over(self, report: dict[str, Any]) -> None:
        super().take_over(report)
        self.opened = int(len(self.search.population) > 0)  # the search has been asked once
        self._asked = self._told = self.search.size * self.generations

    def replenish(self) -> None:
        limit = self.search.size * (self._limits.rules.max_generations + 1)
        while not self.next_batch() and not self.finished and self._asked < limit:
            genes = self.search.ask_some(brood_size(self.search.size), self._progress)
            genes = genes[: int(min(len(genes), limit - self._asked))]
            self._asked += len(genes)
            self._open(genes)

    def undealt(self) -> float:
        return math.inf

    def width(self) -> int:
        return self.search.size

    def _inform(self, batch: Batch, evaluated: Population) -> None:
        self.search.tell_some(batch.number, evaluated)
        self._told += max(batch.scored, len(evaluated))
        while self._told >= self.search.size * (self.generations + 1):
            self._end_generation()
        self._is_unreported = self._told > self.search.size * self.generations

    def _close(self, batch: Batch) -> None:
        self._tell(batch)
