"""De Jong's two measures of a search, which count every evaluation."""

import math

import numpy as np

from islands.arrays import Floats
from islands.population import mean


class Performance:
    """Over the finite scores: `online` is their mean, and `offline` the mean of the best so far."""

    def __init__(self) -> None:
        self.online = self.offline = math.nan
        self._count = 0
        self._best = math.inf

    def add(self, scores: Floats) -> None:
        finite = scores[np.isfinite(scores)]
        if not len(finite):
            return
        bests = np.minimum(np.minimum.accumulate(finite), self._best)
        self._best = float(bests[-1])
        self._count += len(finite)
        weight = len(finite) / self._count
        self.online = _blend(self.online, mean(finite), weight)
        self.offline = _blend(self.offline, self._best if bests[0] == self._best else mean(bests), weight)


def _blend(old: float, new: float, weight: float) -> float:
    return new if weight == 1 else old * (1 - weight) + new * weight
