"""The interface between an algorithm and the models that drive it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from islands.algorithms.parts.variation import Variation
from islands.arrays import Genes, Indices
from islands.population import Population
from islands.spaces import Space
from islands.state import Stateful


@dataclass(frozen=True)
class Setup:
    """What one island's search starts from."""

    space: Space
    size: int
    rng: Generator
    x0: Genes
    island: int = 0
    sign: float = 1.0  # what turns the user's values into scores
    islands: int = 1
    budget: float = math.inf  # this island's share of the evaluations
    stall: float = math.inf  # the generations without improvement that end the run

    def first_population(self, draw: Callable[[int, Space, Generator], Genes]) -> Genes:
        """`x0`, and as many more as fill the population."""
        missing = self.size - len(self.x0)
        return np.concatenate([self.x0, draw(missing, self.space, self.rng)]) if missing > 0 else self.x0


class Means(NamedTuple):
    """What one island has to work with."""

    evaluations: float
    ranks: int  # 1 if the result must not depend on them


class Search(Stateful, ABC):
    """An algorithm at work on one island. Its state is arrays, numbers and a generator, no more."""

    is_mid_generation = False  # after `tell`: the generation takes another `ask`

    def __init__(self, setup: Setup) -> None:
        self.space, self.size, self.rng = setup.space, setup.size, setup.rng
        self.population = setup.space.nobody()
        self.founders = self.population.genes  # those of the first population that are yet to be asked for

    @abstractmethod
    def ask(self, progress: float) -> Genes:
        """The candidates to evaluate next, if any. `progress` is the share of the run that has passed."""

    def ask_some(self, count: int, progress: float) -> Genes:
        """In a steady state: up to `count` more candidates, while earlier ones are still out."""
        raise NotImplementedError

    def founding(self, count: int) -> Genes | None:
        """Up to `count` candidates, for as long as there is nobody to breed from."""
        if len(self.founders):
            genes, self.founders = self.founders[:count], self.founders[count:]
            return genes
        # More ranks may want work than the first population has members.
        return None if len(self.population) else self.space.sample(count, self.rng)

    @abstractmethod
    def tell(self, evaluated: Population) -> None:
        """Take the scores of what was asked; if the budget has run out, of only the first few."""

    def tell_some(self, number: int, evaluated: Population) -> None:
        """In a steady state: take the scores of one call of `ask_some`, counting those from 0."""
        self.tell(evaluated)

    def is_stuck(self, quiet: int) -> bool:
        """Whether to give up after so many generations without a new best."""
        # Time enough to have tried a move on most pairs of genes.
        return quiet >= 50 + self.space.size**2 // self.size

    def cut_short(self) -> None:
        """The run ends, even if it is in the middle of a generation."""

    def set_budget(self, budget: float) -> None:
        """The run has been resumed, perhaps with another share of the evaluations."""

    def diversity(self) -> float:
        """Of those that it may breed from."""
        return self.space.diversity(self.population.genes)

    def nearest(self, genes: Genes) -> Genes:
        """The nearest candidates that it can hold."""
        return genes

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

    def upgrade(self, members: Indices, improved: Population) -> None:
        """Put better candidates in the places of `members`."""
        self.population = self.population.replaced(members, improved)


class Wrapper(Search):
    """A search that adds something to another."""

    def __init__(self, inner: Search) -> None:
        self.inner, self.space, self.rng = inner, inner.space, inner.rng

    @property
    def population(self) -> Population:  # type: ignore[override]
        return self.inner.population

    @property
    def size(self) -> int:  # type: ignore[override]
        return self.inner.size

    def set_budget(self, budget: float) -> None:
        self.inner.set_budget(budget)

    def diversity(self) -> float:
        return self.inner.diversity()

    def nearest(self, genes: Genes) -> Genes:
        return self.inner.nearest(genes)

    def welcome(self, migrants: Population) -> Population:
        return self.inner.welcome(migrants)

    def emigrate(self, leavers: Indices) -> None:
        self.inner.emigrate(leavers)

    def immigrate(self, migrants: Population, displaced: Indices) -> None:
        self.inner.immigrate(migrants, displaced)

    def upgrade(self, members: Indices, improved: Population) -> None:
        self.inner.upgrade(members, improved)


class Algorithm(ABC):
    """An algorithm's settings, which no run changes."""

    def hand(self) -> Sequence["Algorithm"]:
        """The algorithms that it deals round the islands."""
        return [self]

    def encoding(self, space: Space) -> Space:
        """The space that it searches when given `space`."""
        return space

    @abstractmethod
    def default_size(self, space: Space, means: Means) -> int:
        """The population when the user names none."""

    def default_evals(self, space: Space) -> int:
        """The budget of a run when the user sets no limit."""
        return 10_000 * space.variables

    @abstractmethod
    def start(self, setup: Setup) -> Search: ...

    @abstractmethod
    def describe(self, space: Space) -> dict[str, Any]:
        """The settings for `space` as plain data, or an InputError if they do not suit it."""

    def steady_state(self, space: Space) -> "Algorithm | None":
        """A form whose searches have `ask_some`, and can be told scores in any order."""
        return None

    def cellular(self, space: Space) -> "Algorithm | None":
        """A form that has a `variation`, and leaves selection and replacement to the model."""
        return None

    def variation(self, space: Space) -> Variation:
        """Its way of making children."""
        raise NotImplementedError
