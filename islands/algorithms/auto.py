"""What `auto` stands for."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from islands.algorithms.base import Algorithm, Means, Search, Setup
from islands.algorithms.ga import GA
from islands.algorithms.memetic import FEWEST_CITIES, Memetic
from islands.algorithms.mixture import Mixture
from islands.algorithms.nsga2 import Nsga2
from islands.algorithms.restarts import Restarts
from islands.spaces import Box, Encoded, Mixed, Permutation, Real, Space, Tour

SHORTEST_RANGE = 16  # of an integer that is better treated as a quantity than as a choice


@dataclass(frozen=True)
class Restarting(Algorithm):
    """In a discrete space a population gets stuck for good."""

    inner: Algorithm
    plain: GA  # for the models that select and replace in their own way
    growth: int = 1

    def default_size(self, space: Space, means: Means) -> int:
        affordable = max(16, math.sqrt(means.evaluations) / 2)
        return max(int(min(self.inner.default_size(space, means), affordable)), means.ranks)

    def default_evals(self, space: Space) -> int:
        return self.inner.default_evals(space)

    def start(self, setup: Setup) -> Search:
        return Restarts(self.inner.start, setup, self.growth)

    def describe(self, space: Space) -> dict[str, Any]:
        return self.inner.describe(space) | {"restarts": True}

    def steady_state(self, space: Space) -> Algorithm | None:
        return self.plain

    def cellular(self, space: Space) -> Algorithm | None:
        return self.plain


def auto(space: Space, objectives: int = 1) -> Algorithm:
    if objectives > 1:
        return Nsga2()
    if isinstance(space, Mixed):
        is_quantity = ~space.is_choice & (
            space.high - space.low >= np.where(space.is_whole, SHORTEST_RANGE, 1e-300)
        )
        return Mixture() if is_quantity.any() else Restarting(GA(), GA())
    if isinstance(space, Real):
        return Mixture() if len(space.free) else GA()
    if isinstance(space, Box):
        is_wide = (space.high - space.low).max() >= SHORTEST_RANGE
        return Mixture() if is_wide else Restarting(GA(), GA())
    if isinstance(space, Encoded):
        return Restarting(GA(), GA())
    ga = GA(crossover="mixed", mutation="mixed" if isinstance(space, Permutation) else None)
    if isinstance(space, Tour) and space.size >= FEWEST_CITIES:
        return Restarting(Memetic(space), ga, growth=16)
    return Restarting(ga, ga)
