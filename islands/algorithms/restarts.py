"""Start a search afresh when it has stopped improving."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from islands.algorithms.base import Algorithm, Search, Setup
from islands.algorithms.variation import Variation
from islands.arrays import Genes, Indices
from islands.population import Population
from islands.spaces import Space


@dataclass(frozen=True)
class Restarts(Algorithm):
    inner: Algorithm

    def default_size(self, space: Space) -> int:
        return self.inner.default_size(space)

    def start(self, setup: Setup) -> Search:
        return RestartingSearch(self.inner, setup)

    def describe(self, space: Space) -> dict[str, Any]:
        return self.inner.describe(space) | {"restarts": True}

    def steady_state(self, space: Space) -> Algorithm | None:
        return self.inner.steady_state(space)

    def variation(self, space: Space) -> Variation | None:
        return self.inner.variation(space)


class RestartingSearch(Search):
    def __init__(self, algorithm: Algorithm, setup: Setup) -> None:
        super().__init__(setup)
        self._algorithm, self._later_setup = algorithm, replace(setup, x0=setup.x0[:0])
        # Time enough to have tried a move on most pairs of genes.
        self._patience = 50 + self.space.size**2 // self.size
        self.inner = algorithm.start(setup)
        self.best, self.quiet, self.restarts = math.inf, 0, 0

    def ask(self, progress: float) -> Genes:
        if self.quiet >= self._patience:
            self.inner = self._algorithm.start(self._later_setup)
            self.best, self.quiet, self.restarts = math.inf, 0, self.restarts + 1
        return self.inner.ask(progress)

    def tell(self, evaluated: Population) -> None:
        self.inner.tell(evaluated)
        self.population = self.inner.population
        best = np.fmin.reduce(self.population.scores, initial=self.best)
        self.best, self.quiet = best, 0 if best < self.best else self.quiet + 1

    def welcome(self, migrants: Population) -> Population:
        # A migrant far ahead would pull a fresh population straight back into the basin that it left.
        return migrants[migrants.scores >= self.best] if self.restarts else migrants

    def emigrate(self, leavers: Indices) -> None:
        self.inner.emigrate(leavers)
        self.population = self.inner.population

    def immigrate(self, migrants: Population, displaced: Indices) -> None:
        self.inner.immigrate(migrants, displaced)
        self.population = self.inner.population
