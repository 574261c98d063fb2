"""The island model's settings."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from islands.checks import flag, one_of, whole_number
from islands.errors import InputError
from islands.models.base import MAX_ISLANDS, Arrangement, Model, Request
from islands.models.coarse import Coarse, Level, as_sequence, feeding_edges
from islands.models.migration import EMIGRANTS, REPLACEMENTS, Migration
from islands.models.topology import Edge, checked_topology, edges_of


@dataclass
class IslandModel(Model):
    """Populations that evolve apart, and now and then trade members.

    count: the number of islands; by default one for each rank.
    topology: a name (see `islands list`), or (from, to) pairs of island numbers.
    interval: the generations between migrations.
    migrants: how many leave along each edge.
    sync: keep the islands in step, so that a seed gives one result on any number of ranks.
    emigrants: who leaves: "best", "tournament" or "random".
    move: take emigrants out of their island, instead of sending copies.
    replace: whom migrants displace: "worst", "random", or "if-better" (the worst, if they beat them).
    coarse: islands that feed the others from a cheaper objective or a coarser encoding; if a list, coarsest
        first. `count` includes them.
    """

    count: int | None = None
    topology: str | Iterable[Edge] = "ring"
    interval: int = 20
    migrants: int = 2
    sync: bool = False
    _: KW_ONLY
    emigrants: str = "best"
    move: bool = False
    replace: str = "worst"
    coarse: Coarse | Sequence[Coarse] = ()

    def __post_init__(self) -> None:
        if self.count is not None:
            self.count = whole_number("The number of islands", self.count, 1, MAX_ISLANDS)
        self.topology = checked_topology(self.topology)
        self.interval = whole_number("interval", self.interval, 1)
        self.migrants = whole_number("migrants", self.migrants, 0)
        self.sync = flag("sync", self.sync)
        self.emigrants = one_of("emigrants", self.emigrants, EMIGRANTS)
        self.move = flag("move", self.move)
        self.replace = one_of("replace", self.replace, REPLACEMENTS)
        self.coarse = as_sequence(self.coarse)

    def arrange(self, request: Request) -> Arrangement:
        self.__post_init__()  # a field may have been set since
        levels = [
            Level.of(each, request.space, request.objectives) for each in as_sequence(self.coarse)[::-1]
        ]
        coarse = sum(level.count for level in levels)
        algorithm, count = request.algorithm, self.count or request.default_count(coarse)
        if not coarse < count <= MAX_ISLANDS:
            raise InputError(
                f"count is {count:,}, and {coarse:,} of the islands are coarse."
                f" Make it from {coarse + 1:,} to {MAX_ISLANDS:,}."
            )
        edges = edges_of(checked_topology(self.topology), count - coarse, request.rng, coarse)
        edges += feeding_edges([count - coarse, *(level.count for level in levels)])
        return Arrangement(
            algorithm,
            count,
            request.size(
                algorithm, count - sum(level.count for level in levels if level.fun), sync=self.sync
            ),
            algorithm.start,
            self.sync,
            edges if self.migrants else (),
            Migration(self.interval, self.migrants, self.emigrants, self.move, self.replace),
            levels=levels,
        )

    def describe(self) -> dict[str, Any]:
        return {"name": "islands", **{name: value for name, value in vars(self).items() if name != "coarse"}}
