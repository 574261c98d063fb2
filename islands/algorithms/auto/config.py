"""What `auto` adds to the search that it stands for: a memory, and Gaussian processes on a small budget."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from islands.algorithms.auto.remembering import Remembering
from islands.algorithms.base import AlgorithmConfig, PopulationAlgorithm, Setup
from islands.spaces import Box, Integer, Mixed, Space

MOST_FEATURES = 100
MOST_EVALUATIONS = 1000  # of an island, for each variable


@dataclass(frozen=True)
class Auto(AlgorithmConfig):
    search: AlgorithmConfig
    cost: str  # of an evaluation: "costly", "cheap" or "unknown"

    def start(self, setup: Setup) -> PopulationAlgorithm:
        algorithm = self.search.start(setup)
        # Huge bounds that mean "none" leave nothing to spread a model's points over.
        if self._affords_models(setup) and not getattr(algorithm, "is_open", np.False_).any():
            from islands.algorithms.auto.screened import Screened

            proposes = self.finds_front or isinstance(setup.space, Mixed | Integer)
            algorithm = Screened(algorithm, setup, proposes=proposes, is_costly=self.cost == "costly")
        return Remembering(algorithm)

    def _affords_models(self, setup: Setup) -> bool:
        space = setup.space
        if self.cost == "cheap" or not (self.cooperates() and isinstance(space, Box)):
            return False
        if not 0 < len(space.free) <= space.size <= MOST_FEATURES:
            return False
        is_plenty = MOST_EVALUATIONS * len(space.free) < setup.budget < math.inf
        return sum(each.width for each in space.parameters) <= MOST_FEATURES and (
            self.cost == "costly" or not is_plenty
        )

    @property
    def finds_front(self) -> bool:  # type: ignore[override]
        return self.search.finds_front

    def describe(self, space: Space) -> dict[str, Any]:
        return self.search.describe(space)

    def default_size(self, space: Space, evaluations: float, ranks: int) -> int:
        return self.search.default_size(space, evaluations, ranks)

    def default_evals(self, space: Space) -> int:
        return self.search.default_evals(space)

    def cooperates(self) -> bool:
        return self.search.cooperates()

    def steady_state(self, space: Space) -> AlgorithmConfig | None:
        return (steady := self.search.steady_state(space)) and replace(self, search=steady)

    def cellular(self, space: Space) -> AlgorithmConfig | None:
        return self.search.cellular(space)
