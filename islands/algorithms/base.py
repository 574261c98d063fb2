"""The interface between an algorithm and the models that drive it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from islands.arrays import Genes, Indices
from islands.population import Population
from islands.spaces import Space


@dataclass(frozen=True)
class Setup:
    """What one island's search starts from."""

    space: Space
    size: int
    rng: Generator
    x0: Genes


class Search(ABC):
    """An algorithm at work on one island. Its state is arrays, numbers and a generator, no more."""

    def __init__(self, setup: Setup) -> None:
        self.space, self.size, self.rng = setup.space, setup.size, setup.rng
        self.population = setup.space.nobody()

    @abstractmethod
    def ask(self) -> Genes:
        """The candidates to evaluate next. There may be none."""

    @abstractmethod
    def tell(self, evaluated: Population) -> None:
        """Take the scores of what was asked; as a run ends, perhaps of only some."""

    def welcome(self, migrants: Population) -> Population:
        """Those of `migrants` that the search is willing to take."""
        return migrants

    def emigrate(self, leavers: Indices) -> None:
        """Give up the members at `leavers`."""
        self.population = self.population[np.delete(np.arange(len(self.population)), leavers)]

    def immigrate(self, migrants: Population, displaced: Indices) -> None:
        """Take `migrants` in, and drop the members at `displaced`."""
        self.emigrate(displaced)
        self.population += migrants


class Algorithm(ABC):
    """An algorithm's settings, which no run changes."""

    def for_space(self, space: Space) -> "Algorithm":
        """The algorithm with its open choices made for `space`, or an InputError if it cannot search it."""
        return self

    @abstractmethod
    def default_size(self, space: Space) -> int:
        """The population of an island when the user names none."""

    @abstractmethod
    def start(self, setup: Setup) -> Search: ...

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """The settings as plain data."""
