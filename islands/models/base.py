"""What a parallel model decides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from numpy.random import Generator

from islands.algorithms.base import Algorithm, Means, Search, Setup
from islands.algorithms.hybrid.search import Hybrid
from islands.algorithms.hybrid.settings import LocalSearch
from islands.errors import InputError
from islands.models.coarse import Level
from islands.models.island.base import Island
from islands.models.migration import Trade
from islands.models.topology import Edge
from islands.plain_text import counted
from islands.spaces import Space

MAX_ISLANDS = 100_000


@dataclass(frozen=True)
class Arrangement:
    """Every model comes down to this: so many islands, linked so, in step or not."""

    algorithm: Algorithm  # in the form that this model runs
    count: int
    size: int
    start: Callable[[Setup], Search]
    sync: bool
    edges: Sequence[Edge] = ()
    trade: Trade | None = None
    island_class: type[Island] = Island
    is_grid: bool = False  # the islands are its rows, and the edges carry no migrants
    levels: Sequence[Level] = ()  # of coarse islands, finest first, whose numbers come after the others'

    def __post_init__(self) -> None:
        if (kinds := len(self.algorithm.hand())) > self.fine_count:
            raise InputError(
                f"There are {kinds} algorithms to deal round {counted(self.fine_count, 'island')}"
                f"{' besides the coarse' * bool(self.levels)}. Use the island model, with"
                f" {self.count - self.fine_count + kinds} islands or more (count, or --islands)."
            )

    @cached_property
    def fine_count(self) -> int:
        return self.count - sum(level.count for level in self.levels)

    def level_of(self, island: int) -> tuple[Level | None, int]:
        """An island's level if it is coarse, and its number among its own kind."""
        if island < self.fine_count:
            return None, island
        island -= self.fine_count
        for level in self.levels:
            if island < level.count:
                break
            island -= level.count
        return level, island

    def cheap_fun(self, island: int) -> Callable[..., Any] | None:
        level = self.level_of(island)[0]
        return level.fun if level else None

    def search_of(self, setup: Setup) -> Search:
        level, number = self.level_of(setup.island)
        setup = replace(setup, island=number, islands=level.count if level else self.fine_count)
        return level.start(setup) if level else self.start(setup)

    def names(self, space: Space) -> list[str]:
        """Of each island's algorithm."""
        names = []
        for algorithm, own, count in self._kinds(space):
            hand = [each.describe(each.encoding(own))["name"] for each in algorithm.hand()]
            names += [hand[at % len(hand)] for at in range(count)]
        return names

    def is_recoded(self, space: Space) -> bool:
        """Whether any island searches another encoding than the run's."""
        kinds = self._kinds(space)
        return any(
            each.encoding(own) is not space for algorithm, own, _ in kinds for each in algorithm.hand()
        )

    def _kinds(self, space: Space) -> list[tuple[Algorithm, Space, int]]:
        """What the islands of each level run, on what, and how many they are; finest first."""
        coarse = [(level.algorithm, level.space, level.count) for level in self.levels]
        return [(self.algorithm, space, self.fine_count), *coarse]

    def with_local_search(self, settings: LocalSearch) -> "Arrangement":
        if self.island_class is not Island:
            raise InputError(
                "local_search runs between generations, which the asynchronous master-slave model does not"
                " have. Use another model; or auto alone, which has a local search of its own."
            )
        return replace(self, start=lambda setup: Hybrid(self.start(setup), setup, settings))


@dataclass(frozen=True)
class Request:
    """What a model is asked to arrange."""

    algorithm: Algorithm
    space: Space
    population: int | None
    evaluations: float  # how many the run is likely to make
    ranks: int
    rng: Generator
    objectives: int = 1
    earlier: Sequence[int] | None = None  # the count and size of the islands, if the run is resumed

    def default_count(self, coarse: int) -> int:
        return self.earlier[0] if self.earlier else max(self.ranks, coarse + len(self.algorithm.hand()))

    def size(self, algorithm: Algorithm, islands: int, *, sync: bool) -> int:
        if self.earlier:
            return self.population or self.earlier[1]
        means = Means(self.evaluations / islands, 1 if sync else -(-self.ranks // islands))
        return self.population or algorithm.default_size(self.space, means)


class Model(ABC):
    @abstractmethod
    def arrange(self, request: Request) -> Arrangement:
        """Raise InputError if the algorithm cannot run in this model."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """The settings as plain data."""
