"""What a parallel model decides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from islands.algorithms.base import AlgorithmConfig, PopulationAlgorithm, Setup
from islands.algorithms.hybrid.settings import LocalSearch
from islands.config import Settings
from islands.errors import InputError
from islands.models.coarse import Level
from islands.models.graph import NO_EDGES, Graph
from islands.models.migration import NO_MIGRATION, MigrationPolicy
from islands.spaces import Space
from islands.util.plain_text import counted

MAX_ISLANDS = 100_000


@dataclass(frozen=True)
class Layout:
    """Every model comes down to this: so many islands, linked so, in step or not."""

    algorithm: AlgorithmConfig  # in the form that this model runs
    count: int
    size: int  # of each population; 0 from a model that leaves it to the algorithm
    start: Callable[[Setup], PopulationAlgorithm]
    sync: bool
    edges: Graph = NO_EDGES
    migration: MigrationPolicy = NO_MIGRATION
    is_steady: bool = False  # several small batches are out at once, and a generation is only a count
    cooperates: bool = False  # the fine islands take turns of one batch, and may share after each
    sharing: Graph = NO_EDGES
    is_grid: bool = False  # the islands are its rows, and the edges carry no migrants
    levels: Sequence[Level] = ()  # of coarse islands, finest first, whose numbers come after the others'

    def __post_init__(self) -> None:
        if (kinds := len(self.algorithm.per_island())) > self.fine_count:
            raise InputError(
                f"There are {kinds} algorithms to deal round {counted(self.fine_count, 'island')}"
                f"{' besides the coarse' * bool(self.levels)}. Use the island model, with"
                f" {self.count - self.fine_count + kinds} islands or more (count, or --islands)."
            )

    @cached_property
    def fine_count(self) -> int:
        return self.count - sum(level.count for level in self.levels)

    def default_size(self, space: Space, evaluations: float, ranks: int) -> int:
        """For a run of so many evaluations. In step, it must not depend on the ranks."""
        islands = self.count - sum(level.count for level in self.levels if level.fun)
        return self.algorithm.default_size(
            space, evaluations / islands, 1 if self.sync else -(-ranks // islands)
        )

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

    def pace_of(self, island: int) -> int:
        level = self.level_of(island)[0]
        return level.pace if level and level.fun else 1

    def start_island(self, setup: Setup) -> PopulationAlgorithm:
        level, number = self.level_of(setup.island)
        islands = level.count if level else self.fine_count
        setup = replace(
            setup, island=number, islands=islands, partners=islands if self.sharing and not level else 1
        )
        return level.start(setup) if level else self.start(setup)

    def names(self, space: Space) -> list[str]:
        """Of each island's algorithm."""
        names = []
        for algorithm, own, count in self._kinds(space):
            in_turn = [each.describe(each.encoding(own))["name"] for each in algorithm.per_island()]
            names += [in_turn[at % len(in_turn)] for at in range(count)]
        return names

    def is_recoded(self, space: Space) -> bool:
        """Whether any island searches another encoding than the run's."""
        kinds = self._kinds(space)
        return any(
            each.encoding(own) is not space for algorithm, own, _ in kinds for each in algorithm.per_island()
        )

    def _kinds(self, space: Space) -> list[tuple[AlgorithmConfig, Space, int]]:
        """What the islands of each level run, on what, and how many they are; finest first."""
        coarse = [(level.algorithm, level.space, level.count) for level in self.levels]
        return [(self.algorithm, space, self.fine_count), *coarse]

    def with_resampling(self, space: Space) -> "Layout":
        """For noise, where whole generations are bred, and the algorithm has no way of its own."""
        has_own = any(each.cooperates() for each in self.algorithm.per_island())
        if has_own or self.is_steady or self.is_grid or self.is_recoded(space):
            return self
        from islands.algorithms.resampling import Resampling

        return replace(self, start=lambda setup: Resampling(self.start(setup)))

    def with_local_search(self, settings: LocalSearch) -> "Layout":
        if self.is_steady:
            raise InputError(
                "local_search runs between generations, which the asynchronous master-slave model does not"
                " have. Use another model; or auto alone, which has a local search of its own."
            )
        from islands.algorithms.hybrid.algorithm import Hybrid

        return replace(self, start=lambda setup: Hybrid(self.start(setup), setup, settings))


def steady_batch_size(population: int) -> int:
    """Few, so that parents are fresh; more than one, since breeding costs little more for them."""
    return max(2, population // 8)


class Model(ABC):
    @abstractmethod
    def layout(
        self, algorithm: AlgorithmConfig, space: Space, settings: Settings, usual_count: int
    ) -> Layout:
        """Raise InputError if the algorithm cannot run in this model. `usual_count` is of islands."""

    @abstractmethod
    def describe(self, layout: Layout) -> dict[str, Any]:
        """The settings as plain data."""
