"""What a parallel model decides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.random import Generator

from islands.algorithms.base import Algorithm, Search, Setup
from islands.models.island import Island
from islands.models.migration import Trade
from islands.models.topology import Edge
from islands.spaces import Space

MAX_ISLANDS = 100_000


@dataclass(frozen=True)
class Arrangement:
    """Every model comes down to this: so many islands, linked so, in step or not."""

    count: int
    size: int
    start: Callable[[Setup], Search]
    sync: bool
    edges: Sequence[Edge] = ()
    trade: Trade | None = None
    island_class: type[Island] = Island


class Model(ABC):
    @abstractmethod
    def arrange(
        self, algorithm: Algorithm, space: Space, population: int | None, ranks: int, rng: Generator
    ) -> Arrangement:
        """Raise InputError if the algorithm cannot run in this model."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """The settings as plain data."""
