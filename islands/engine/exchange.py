"""Carry migrants along the edges, between the islands of one rank and those of others."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from islands.engine.mailbox import Mailbox, Tag
from islands.engine.placement import Placement
from islands.models.base import Arrangement
from islands.models.island.base import Island
from islands.models.topology import Edge
from islands.population import Population
from islands.transport.base import Receipt


class Exchange:
    """Each edge holds one batch in flight and one arrived, so memory is bounded whatever the speeds."""

    def __init__(
        self,
        islands: Sequence[Island],
        rngs: Sequence[Generator],
        arrangement: Arrangement,
        placement: Placement,
        mailbox: Mailbox,
    ) -> None:
        self._trade, self._sync = arrangement.trade, arrangement.sync
        self._placement, self._mailbox = placement, mailbox
        self._islands = {island.number: island for island in islands}
        self._rngs = dict(zip(self._islands, rngs, strict=True))
        self._targets: dict[int, list[int]] = {number: [] for number in self._islands}
        self._edges_in = 0
        for source, target in arrangement.edges:
            if source in self._islands:
                self._targets[source].append(target)
            self._edges_in += target in self._islands
        self._owed: dict[int, list[int]] = {number: [] for number in self._islands}
        self._in_flight: dict[Edge, Receipt] = {}
        self._arrived: dict[int, dict[int, Population]] = {number: {} for number in self._islands}
        self._arrivals = 0
        self._cheap_fun = arrangement.cheap_fun
        for island in islands:
            island.accept = self._accept

    def is_due(self, generations: int) -> bool:
        """Whether migrants leave after so many generations, the first population included."""
        if self._trade is None:
            return False
        interval = self._trade.interval
        return interval == 1 or (generations > 1 and (generations - 1) % interval == 0)

    def send(self, island: Island, due: bool) -> None:
        """An edge whose last batch has not been taken is owed one, to be chosen when it is free."""
        source = island.number
        owed = self._targets[source] if due else self._owed[source]
        if not owed or self._trade is None:
            return
        busy = {target for target in owed if not self._is_free((source, target))}
        self._owed[source] = sorted(busy)
        if free := [target for target in owed if target not in busy]:
            batches = self._trade.offer(island.search, len(free), self._rngs[source])
            for target, batch in zip(free, batches, strict=True):
                island.migrants["sent"] += len(batch)
                self._carry(source, target, batch)

    def receive(self) -> None:
        for _, (source, target, genes, scores) in self._mailbox.take(Tag.MIGRANTS):
            self._arrive(source, target, Population.of(genes, scores))

    def all_arrived(self) -> bool:
        """Whether every edge has brought a batch."""
        self.receive()
        return self._arrivals == self._edges_in

    def admit(self, island: Island) -> None:
        arrived = self._arrived[island.number]
        if not arrived or self._trade is None:
            return
        for source, migrants in sorted(arrived.items()):
            genes = island.search.nearest(migrants.genes)
            is_exact = genes is migrants.genes or np.array_equal(genes, migrants.genes)
            if is_exact and self._cheap_fun(source) is self._cheap_fun(island.number):
                island.screen.remember(migrants)
                self._accept(island, source, migrants)
            else:
                island.score_again(source, genes)
        self._arrivals -= len(arrived)
        arrived.clear()

    def _accept(self, island: Island, source: int, migrants: Population) -> None:
        assert self._trade
        island.note_migrants(
            source, self._trade.admit(island.search, source, migrants, self._rngs[island.number])
        )

    def state_of(self, island: Island) -> tuple[Generator, dict[int, Population]]:
        """Its stream, and the migrants that wait to be admitted."""
        return self._rngs[island.number], self._arrived[island.number]

    def restore_arrivals(self, island: Island, arrived: dict[int, Population]) -> None:
        self._arrived[island.number] = arrived
        self._arrivals += len(arrived)

    def _is_free(self, edge: Edge) -> bool:
        # Islands in step have all taken the last batch, even if word of that has not come back.
        return self._sync or edge not in self._in_flight or self._in_flight[edge].arrived

    def _carry(self, source: int, target: int, batch: Population) -> None:
        if target in self._islands:
            self._arrive(source, target, batch)
        else:
            host = self._placement.host_of_island(target)
            content = [source, target, batch.genes, batch.scored()]
            self._in_flight[source, target] = self._mailbox.send(host, Tag.MIGRANTS, content)

    def _arrive(self, source: int, target: int, batch: Population) -> None:
        self._islands[target].migrants["received"] += len(batch)
        self._arrivals += source not in self._arrived[target]
        self._arrived[target][source] = batch
