"""The interface between an algorithm and whatever runs it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.random import Generator

from islands.algorithms.parts.variation import Variation
from islands.population import Evaluations, Population, best_first
from islands.spaces import Space
from islands.util.arrays import Floats, Genes, Indices, Mask
from islands.util.state import saved_as

BASIN = 2**31  # see `PopulationAlgorithm.take_basins`
OTHER_JOB = -2  # as the search of a result: it is from outside the run
SERIAL = 2**32  # see `PopulationAlgorithm.searches_of`


@saved_as("batch")
class Batch(NamedTuple):
    """Candidates that are asked for together, and told together."""

    genes: Genes
    memo: Any = None  # whatever the algorithm wants to have back with them

    def evaluated(self, evaluations: Evaluations) -> Population:
        """Those of the candidates that have `evaluations`."""
        count = len(evaluations.scores)
        genes = self.genes if count == len(self.genes) else self.genes[:count]
        return Population(genes, evaluations.scores, evaluations.details)


class AskTell(ABC):
    """It asks for evaluations, and is told the results. It knows of no ranks, files or clocks."""

    max_pending: float = 1  # batches that may be out at once, to be told in any order
    is_mid_generation = False  # after `tell`: the generation takes another `ask`
    finished = False  # it has nothing more to try

    @abstractmethod
    def ask(self, count: int | None, progress: float) -> Batch:
        """Up to `count` candidates, or a whole generation; none if it has nothing new, or must first be told.

        Only one that may have several batches out is given a count. `progress` is the share of the run that
        has passed.
        """

    @abstractmethod
    def tell(self, batch: Batch, evaluations: Evaluations) -> None:
        """The genes may have been repaired. If the run ends meanwhile, only the first few are evaluated."""

    def inject(self, evaluated: Population) -> None:  # noqa: B027 (an algorithm may have no use for them)
        """Take note of evaluations that it did not ask for."""


class Linear(NamedTuple):
    """The constraints that are known to be linear in the genes: `low <= matrix @ genes <= high`."""

    matrix: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Setup:
    """What one island's algorithm starts from."""

    space: Space
    size: int
    rng: Generator
    x0: Genes
    island: int = 0
    sign: float = 1.0  # what turns the user's values into scores
    islands: int = 1
    budget: float = math.inf  # this island's share of the evaluations
    stall: float = math.inf  # the generations without improvement that end the run
    seconds: float = math.inf  # the run's time, if nothing else limits it
    seed: int = 0  # for draws that islands must have in common
    partners: int = 1  # the islands that share their evaluations, this one included
    ranks: int = 1  # that evaluate for this island, where its result may depend on that
    has_named_size: bool = False  # the user has chosen `size`
    linear: Linear | None = None
    all_x0: Genes | None = None  # of all the islands, if there are others
    is_noisy: bool = False

    def initial_population(self, draw: Callable[[int, Space, Generator], Genes]) -> Genes:
        """`x0`, and as many more as fill the population."""
        missing = self.size - len(self.x0)
        return np.concatenate([self.x0, draw(missing, self.space, self.rng)]) if missing > 0 else self.x0


class PopulationAlgorithm(AskTell):
    """What an island runs: an algorithm with members, which can migrate."""

    unsaved: ClassVar[tuple[str, ...]] = ("space",)

    def __init__(self, setup: Setup) -> None:
        self.space, self.size, self.rng = setup.space, setup.size, setup.rng
        self.population = setup.space.empty()
        self.initial_population = self.population.genes  # as far as it is yet to be asked for

    def initial_batch(self, count: int | None) -> Batch | None:
        """For as long as there is nobody to breed from."""
        if left := len(genes := self.initial_population):
            self.initial_population = genes[count or left :]
            return Batch(genes[:count])
        # More ranks may want work than the initial population has members.
        return None if len(self.population) else Batch(self.space.sample(count or self.size, self.rng))

    # Results that it did not ask for come in by these two methods.

    def inject(self, evaluated: Population, searches: Indices | None = None) -> None:
        """Learn from them as it sees fit. Those that other islands have shared come with their `searches`.

        Here they stand in for the initial population; or later, displace members that they beat.
        """
        if not (members := len(self.population)):
            self.initial_population = self.initial_population[:0]
            self.tell(Batch(evaluated.genes), evaluated)
            return
        kept = best_first((self.population + evaluated).scores)[: max(self.size, members)]
        self.replace_members(
            np.setdiff1d(np.arange(members), kept), evaluated[kept[kept >= members] - members]
        )

    def replace_members(self, displaced: Indices, newcomers: Population, *, in_place: bool = False) -> None:
        """Make them members, as migrants; or `in_place`, as better forms of those that they displace."""
        if in_place:
            self.population = self.population.replaced(displaced, newcomers)
        else:
            self.emigrate(displaced)
            self.population += newcomers

    # The course of a run

    def is_stuck(self, stall_count: int) -> bool:
        """Whether to give up after so many generations without a new best."""
        # Time enough to have tried a move on most pairs of genes.
        return stall_count >= 50 + self.space.size**2 // self.size

    def cut_short(self) -> None:
        """The run ends, even if it is in the middle of a generation."""

    def set_budget(self, budget: float) -> None:
        """The run has been resumed, perhaps with another share of the evaluations."""

    def note_cost(self, seconds: float) -> None:
        """What an evaluation has taken on average. It is told only where time alone limits the run."""

    def diversity(self) -> float:
        """Of those that it may breed from."""
        return self.space.diversity(self.population.genes)

    def front(self) -> Population | None:
        """With several objectives: the front of all that it has evaluated, if it keeps that."""
        return None

    def finalists(self) -> Genes:
        """Under noise: the few candidates that may be the best, the likeliest first."""
        return self.population.best(4).genes

    def plainest(self, best: Population) -> Population:
        """The answer to give for `best`: a simpler candidate, if it knows one that is as good."""
        return best

    # Cooperation

    def batch_size(self) -> int:
        """How many candidates it would best be asked for at a time, in a steady state."""
        return self.size

    def searches_of(self, batch: Batch) -> Indices | None:
        """For each candidate, a number for the search that it is part of, which is the same on every island.

        None if other islands have no use for them. One that every island must hear of also has a serial
        number in its search, from 1, which is added in multiples of `SERIAL`.
        """
        return None

    def are_worth_sharing(self, evaluated: Population) -> Mask | None:
        """Which of its own results, and of those that it has heard, to pass on. None if all are."""
        return None

    def take_basins(self) -> Population | None:
        """Minima that are new since it was last asked. Other islands hear them as the search `BASIN`."""
        return None

    # Migration

    def nearest(self, genes: Genes) -> Genes:
        """The nearest candidates that it can hold."""
        return genes

    def acceptable(self, migrants: Population) -> Population:
        """Those of `migrants` that it is willing to take."""
        return migrants

    def emigrate(self, leavers: Indices) -> None:
        """Give up the members at `leavers`."""
        self.population = self.population[np.delete(np.arange(len(self.population)), leavers)]


class Wrapper(PopulationAlgorithm):
    """An algorithm that adds something to another."""

    def __init__(self, inner: PopulationAlgorithm) -> None:
        self.inner, self.space, self.rng = inner, inner.space, inner.rng

    @property
    def population(self) -> Population:  # type: ignore[override]
        return self.inner.population

    @property
    def size(self) -> int:  # type: ignore[override]
        return self.inner.size

    def inject(self, evaluated: Population, searches: Indices | None = None) -> None:
        self.inner.inject(evaluated, searches)

    def replace_members(self, displaced: Indices, newcomers: Population, *, in_place: bool = False) -> None:
        self.inner.replace_members(displaced, newcomers, in_place=in_place)

    def set_budget(self, budget: float) -> None:
        self.inner.set_budget(budget)

    def note_cost(self, seconds: float) -> None:
        self.inner.note_cost(seconds)

    def diversity(self) -> float:
        return self.inner.diversity()

    def finalists(self) -> Genes:
        return self.inner.finalists()

    def plainest(self, best: Population) -> Population:
        return self.inner.plainest(best)

    def front(self) -> Population | None:
        return self.inner.front()

    def nearest(self, genes: Genes) -> Genes:
        return self.inner.nearest(genes)

    def acceptable(self, migrants: Population) -> Population:
        return self.inner.acceptable(migrants)

    def emigrate(self, leavers: Indices) -> None:
        self.inner.emigrate(leavers)


class AlgorithmConfig(ABC):
    """An algorithm's settings, which no run changes."""

    finds_front: ClassVar[bool] = False  # it can take several objectives

    @abstractmethod
    def start(self, setup: Setup) -> PopulationAlgorithm: ...

    @abstractmethod
    def describe(self, space: Space) -> dict[str, Any]:
        """The settings for `space` as plain data, or an InputError if they do not suit it."""

    @abstractmethod
    def default_size(self, space: Space, evaluations: float, ranks: int) -> int:
        """The population when the user names none, for an island with so many evaluations and ranks."""

    def default_evals(self, space: Space) -> int:
        """The budget of a run when the user sets no limit."""
        return 10_000 * space.variables

    def per_island(self) -> Sequence["AlgorithmConfig"]:
        """The algorithms that the islands take in turn."""
        return [self]

    def encoding(self, space: Space) -> Space:
        """The space that it searches when given `space`."""
        return space

    def cooperates(self) -> bool:
        """Whether its islands share their evaluations. It must then have a steady state."""
        return False

    def steady_state(self, space: Space) -> "AlgorithmConfig | None":
        """A form that can be asked for a few candidates at a time."""
        return None

    def cellular(self, space: Space) -> "AlgorithmConfig | None":
        """A form that has a `variation`, and leaves selection and replacement to the model."""
        return None

    def variation(self, space: Space) -> Variation:
        """Its way of making children."""
        raise NotImplementedError
