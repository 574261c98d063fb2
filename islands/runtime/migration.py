"""Carry migrants along the edges, between the islands of one rank and those of others."""

from collections.abc import Sequence

from islands.models.base import Layout
from islands.models.graph import Edge
from islands.population import Population
from islands.runtime.island import Island
from islands.runtime.mailbox import Mailbox, Tag
from islands.runtime.placement import Placement
from islands.transport.base import Receipt


class MigrationNetwork:
    """Each edge holds one batch in flight and one arrived, so memory is bounded whatever the speeds."""

    def __init__(
        self, islands: Sequence[Island], layout: Layout, placement: Placement, mailbox: Mailbox
    ) -> None:
        self._interval, self._sync = layout.migration.interval, layout.sync
        self._placement, self._mailbox = placement, mailbox
        self._islands = {island.number: island for island in islands}
        self._edges = layout.edges
        self._edges_in = sum(len(layout.edges.sources_of(number)) for number in self._islands)
        self._owed: dict[int, list[int]] = {number: [] for number in self._islands}
        self._in_flight: dict[Edge, Receipt] = {}

    def is_due(self, generations: int) -> bool:
        """Whether migrants leave after so many generations, the first population included."""
        return self._interval == 1 or (generations > 1 and (generations - 1) % self._interval == 0)

    def send(self, island: Island, due: bool) -> None:
        """An edge whose last batch has not been taken is owed one, to be chosen when it is free."""
        source = island.number
        if not (owed := self._edges.targets_of(source) if due else self._owed[source]):
            return
        busy = {target for target in owed if not self._is_free((source, target))}
        self._owed[source] = sorted(busy)
        if free := [target for target in owed if target not in busy]:
            for target, migrants in zip(
                free, island.migrator.emigrants(island.algorithm, len(free)), strict=True
            ):
                self._carry(source, target, migrants)

    def receive(self) -> None:
        for _, (source, target, columns) in self._mailbox.take(Tag.MIGRANTS):
            self._islands[target].migrator.arrive(source, Population.from_columns(columns))

    def all_arrived(self) -> bool:
        """Whether every edge has brought a batch."""
        self.receive()
        return sum(len(island.migrator.arrived) for island in self._islands.values()) == self._edges_in

    def _is_free(self, edge: Edge) -> bool:
        # Islands in step have all taken the last batch, even if word of that has not come back.
        return self._sync or edge not in self._in_flight or self._in_flight[edge].arrived

    def _carry(self, source: int, target: int, migrants: Population) -> None:
        if target in self._islands:
            self._islands[target].migrator.arrive(source, migrants)
        else:
            rank, content = self._placement.rank_of_island(target), [source, target, migrants.columns()]
            self._in_flight[source, target] = self._mailbox.send(rank, Tag.MIGRANTS, content)
