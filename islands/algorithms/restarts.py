"""Start a search afresh when it has stopped improving."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from islands.algorithms.base import Search, Setup, Wrapper
from islands.arrays import Genes
from islands.population import Population


class Restarts(Wrapper):
    """Each new population is twice the last, up to `growth` times the first."""

    def __init__(self, start: Callable[[Setup], Search], setup: Setup, growth: int = 1) -> None:
        super().__init__(start(setup))
        self._start, self._setup, self._growth = start, replace(setup, x0=setup.x0[:0]), growth
        self.best, self.quiet, self.restarts = math.inf, 0, 0

    def ask(self, progress: float) -> Genes:
        if not self.is_mid_generation and self.inner.is_stuck(self.quiet):
            size = min(2 * self.size, self._growth * self._setup.size)
            self.inner = self._start(replace(self._setup, size=size))
            self.best, self.quiet, self.restarts = math.inf, 0, self.restarts + 1
        return self.inner.ask(progress)

    def tell(self, evaluated: Population) -> None:
        self.inner.tell(evaluated)
        self.is_mid_generation = self.inner.is_mid_generation
        best = np.fmin.reduce(self.population.scores, initial=self.best)
        self.best, self.quiet = best, 0 if best < self.best else self.quiet + 1

    def welcome(self, migrants: Population) -> Population:
        # A migrant far ahead would pull a fresh population straight back into the basin that it left.
        return migrants[migrants.scores >= self.best] if self.restarts else migrants
