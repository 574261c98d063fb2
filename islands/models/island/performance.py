"""De Jong's two measures of a search, which count every evaluation."""

import math
from typing import Any

import numpy as np

from islands.arrays import Floats, lowest
from islands.population import summary
from islands.state import Stateful


class Performance(Stateful):
    """Over the finite scores: `online` is their mean, and `offline` the mean of the best so far."""

    def __init__(self) -> None:
        self.online = self.offline = math.nan
        self._count = 0
        self._best = math.inf

    def figures(self) -> list[float]:
        return [self.online, self.offline, self._count, self._best]

    def take_over(self, figures: list[Any]) -> None:
        self.online, self.offline, self._count, self._best = figures

    def add(self, scores: Floats) -> None:
        finite, average = summary(scores)
        if not (count := len(finite)):
            return
        so_far = self._best
        if lowest(finite) < so_far:
            bests = np.minimum.accumulate(np.minimum(finite, so_far))
            self._best, so_far = bests.item(-1), summary(bests)[1]
        self._count += count
        weight = count / self._count
        self.online = _blend(self.online, average, weight)
        self.offline = _blend(self.offline, so_far, weight)


def _blend(old: float, new: float, weight: float) -> float:
    return new if weight == 1 else old * (1 - weight) + new * weight
