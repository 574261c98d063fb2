"""De Jong's measures, over the finite values so far: their mean, and the mean of the best so far."""

import math
import sys
from collections.abc import Sequence

import numpy as np

from islands.util.arrays import Floats
from islands.util.state import saved_as

_SCALE = 2.0**-44  # so that the sums of huge values stay in range
_MOST_WAITING = 2**14
_COST_OF_A_BATCH = 16  # in values


class Reading:
    """The two measures at one moment, which are worked out when they are first wanted."""

    __slots__ = ("_performance", "figures")

    def __init__(self, performance: "Performance") -> None:
        self._performance = performance
        self.figures: Sequence[float] = ()

    def online_and_offline(self) -> Sequence[float]:
        if not self.figures:
            self._performance.catch_up()
        return self.figures


@saved_as("performance")
class Performance:
    """It adds up many generations at a time; but value by value, so that it is no matter when."""

    unsaved = ("_readings",)

    def __init__(
        self, online: float = 0.0, offline: float = 0.0, count: int = 0, least: float = math.inf
    ) -> None:
        self._count, self._least = count, least
        self._sums = [mean * _SCALE * count if count else 0.0 for mean in (online, offline)]
        self._waiting: list[Floats] = []
        self._noted = 0  # of the values that wait
        self._readings: list[tuple[int, Reading]] = []

    def note(self, values: Floats) -> None:
        self._waiting.append(values)
        self._noted += len(values)
        if self._noted + _COST_OF_A_BATCH * len(self._waiting) > _MOST_WAITING:
            self.catch_up()

    def reading(self) -> Reading:
        self._readings.append((self._noted, reading := Reading(self)))
        return reading

    def report(self) -> list[float]:
        """The arguments with which another would go on from here."""
        return [*self.reading().online_and_offline(), self._count, self._least]

    def catch_up(self) -> None:
        values = np.concatenate([[self._least], *self._waiting])
        places = np.array([noted for noted, _ in self._readings], np.intp)
        if not (is_finite := np.isfinite(values[1:])).all():
            values, places = values[np.append(True, is_finite)], np.append(0, is_finite.cumsum())[places]
        sums = np.array([values, np.fmin.accumulate(values)])
        self._least = sums.item(1, -1)
        counts = self._count + places
        with np.errstate(all="ignore"):
            sums *= _SCALE
            sums[:, 0] = self._sums
            sums.cumsum(axis=1, out=sums)
            means = (sums[:, places] / np.where(counts, counts, math.nan) / _SCALE).clip(
                -sys.float_info.max, sys.float_info.max
            )
        for (_, reading), figures in zip(self._readings, means.T.tolist(), strict=True):
            reading.figures = figures
        self._sums, self._count = sums[:, -1].tolist(), self._count + len(values) - 1
        self._waiting, self._readings, self._noted = [], [], 0
