"""De Jong's measures, over the finite values so far: their mean, and the mean of the best so far."""

import math
import sys
from collections.abc import Sequence

import numpy as np

from islands.util.arrays import Floats, Indices
from islands.util.state import saved_as

_SCALE = 2.0**-44  # so that the sums of huge values stay in range
_LARGEST = sys.float_info.max
_MOST_WAITING = 2**16
_COST_OF_A_BATCH = 64  # in values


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
    """It adds up many batches at a time; but always in one order, so that it is no matter when."""

    unsaved = ("_readings",)

    def __init__(
        self, online: float = 0.0, offline: float = 0.0, count: int = 0, least: float = math.inf
    ) -> None:
        self._count, self._sum = count, online * _SCALE * count if count else 0.0
        # The best value, how many came before it, and the sum of the best so far over those.
        self._least, self._before, self._sum_before = least, count, offline * _SCALE * count if count else 0.0
        self._waiting: list[Floats] = []
        self._load = 0
        self._readings: list[tuple[int, Reading]] = []  # each after so many of the batches that wait

    def note(self, values: Floats) -> None:
        self._waiting.append(values)
        self._load += len(values) + _COST_OF_A_BATCH
        if self._load > _MOST_WAITING:
            self.catch_up()

    def reading(self) -> Reading:
        self._readings.append((len(self._waiting), reading := Reading(self)))
        return reading

    def report(self) -> list[float]:
        """The arguments with which another would go on from here."""
        return [*self.reading().online_and_offline(), self._count, self._least]

    def catch_up(self) -> None:
        values, ends = np.concatenate([[], *self._waiting]), np.cumsum([0, *map(len, self._waiting)])
        if not (is_finite := np.isfinite(values)).all():
            values, ends = values[is_finite], np.append(0, is_finite.cumsum())[ends]
        counts, places = self._count + ends, [place for place, _ in self._readings]
        with np.errstate(all="ignore"):
            sums = np.array([self._sums(values, ends), self._sums_of_best(values, counts)])
            means = np.where(counts, (sums / counts / _SCALE).clip(-_LARGEST, _LARGEST), math.nan)
        for (_, reading), figures in zip(self._readings, means.T[places].tolist(), strict=True):
            reading.figures = figures
        self._count, self._waiting, self._readings, self._load = counts.item(-1), [], [], 0

    def _sums(self, values: Floats, ends: Indices) -> Floats:
        """Up to each of `ends`."""
        sums, (filled,) = np.append(self._sum, np.zeros(len(ends) - 1)), np.diff(ends).nonzero()
        sums[filled + 1] = np.add.reduceat(values * _SCALE, ends[filled])
        self._sum = sums.cumsum(out=sums).item(-1)
        return sums

    def _sums_of_best(self, values: Floats, counts: Indices) -> Floats:
        """Each new best stands for all the values up to the next."""
        (lower,) = (values < self._least).nonzero()
        lower = lower[np.diff(np.minimum.accumulate(np.append(self._least, values[lower]))) < 0]
        bests, before = np.append(self._least, values[lower]), np.append(self._before, self._count + lower)
        steps = np.where(np.isfinite(bests), bests * _SCALE, 0)
        sums = np.append(self._sum_before, steps[:-1] * np.diff(before)).cumsum()
        self._least, self._before, self._sum_before = bests.item(-1), before.item(-1), sums.item(-1)
        latest = np.maximum(before.searchsorted(counts) - 1, 0)
        return np.asarray(sums[latest] + steps[latest] * (counts - before[latest]))
