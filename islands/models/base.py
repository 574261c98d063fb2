"""What a parallel model decides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from numpy.random import Generator

from islands.algorithms.base import Algorithm, Means, Search, Setup
from islands.algorithms.hybrid.search import Hybrid
from islands.algorithms.hybrid.settings import LocalSearch
from islands.errors import InputError
from islands.models.island import Island
from islands.models.migration import Trade
from islands.models.topology import Edge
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
    earlier: Sequence[int] | None = None  # the count and size of the islands, if the run is resumed

    def default_count(self) -> int:
        return self.earlier[0] if self.earlier else self.ranks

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
