"""The interface between an algorithm and the models that drive it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from islands.algorithms.variation import Variation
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
    island: int = 0
    sign: float = 1.0  # what turns the user's values into scores

    def first_population(self, draw: Callable[[int, Space, Generator], Genes]) -> Genes:
        """`x0`, and as many more as fill the population."""
        missing = self.size - len(self.x0)
        return np.concatenate([self.x0, draw(missing, self.space, self.rng)]) if missing > 0 else self.x0


class Search(ABC):
    """An algorithm at work on one island. Its state is arrays, numbers and a generator, no more."""

    def __init__(self, setup: Setup) -> None:
        self.space, self.size, self.rng = setup.space, setup.size, setup.rng
        self.population = setup.space.nobody()

    @abstractmethod
    def ask(self, progress: float) -> Genes:
        """The candidates to evaluate next, if any. `progress` is the share of the run that has passed."""

    def ask_some(self, count: int, progress: float) -> Genes:
        """In a steady state: up to `count` more candidates, while earlier ones are still out."""
        raise NotImplementedError

    @abstractmethod
    def tell(self, evaluated: Population) -> None:
        """Take the scores of what was asked; as a run ends, perhaps of only the first few."""

    def diversity(self) -> float:
        """Of those that it may breed from."""
        return self.space.diversity(self.population.genes)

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

    def encoding(self, space: Space) -> Space:
        """The space that it searches when given `space`."""
        return space

    @abstractmethod
    def default_size(self, space: Space) -> int:
        """The population of an island when the user names none."""

    @abstractmethod
    def start(self, setup: Setup) -> Search: ...

    @abstractmethod
    def describe(self, space: Space) -> dict[str, Any]:
        """The settings for `space` as plain data, or an InputError if they do not suit it."""

    def steady_state(self, space: Space) -> "Algorithm | None":
        """A form whose searches have `ask_some`, and can be told scores in any order."""
        return None

    def variation(self, space: Space) -> Variation | None:
        """Its way of making children, for a model that selects and replaces by itself."""
        return None
