"""Carry shared evaluations along the edges of `sharing`."""

from collections import defaultdict, deque
from collections.abc import Sequence

from islands.models.base import Layout
from islands.population import Population
from islands.runtime.island import Island
from islands.runtime.mailbox import Mailbox, Tag
from islands.runtime.placement import Placement
from islands.runtime.sharer import Shared
from islands.transport.base import Receipt

MOST_IN_FLIGHT = 4  # to one rank, for each island here; a slow rank misses the rest


class SharingNetwork:
    """After a turn, an island sends to at most log₂ K of K islands. Any more neighbors wait their turn."""

    def __init__(
        self, islands: Sequence[Island], layout: Layout, placement: Placement, mailbox: Mailbox
    ) -> None:
        self._placement, self._mailbox, self._sync = placement, mailbox, layout.sync
        self._islands = {island.number: island for island in islands}
        self._most_targets = (layout.fine_count - 1).bit_length()
        # By source, for those that are here or that send here.
        sources = {each for number in self._islands for each in (number, *layout.sharing.sources_of(number))}
        self._targets = {source: each for source in sources if (each := layout.sharing.targets_of(source))}
        self._turns = dict.fromkeys(self._islands, 0)
        self._in_flight: dict[int, deque[Receipt]] = defaultdict(deque)  # by rank
        self._arrivals = 0

    def send(self, island: Island, round_: int | None = None) -> None:
        """In a round in step, every edge that is due brings a message, if only an empty one."""
        source, news, algorithm = island.number, None, island.algorithm
        if island.sharer:
            news = island.sharer.take_news(algorithm.are_worth_sharing, algorithm.take_basins())
        if source not in self._targets or not (news or self._sync):
            return
        self._turns[source] += 1
        targets = self._due(source, self._turns[source] if round_ is None else round_)
        self._deliver(source, targets, news)
        ranks = {self._placement.rank_of_island(target) for target in targets if target not in self._islands}
        if free := [rank for rank in sorted(ranks) if self._sync or self._is_free(rank)]:
            content = news and [news.evaluated.columns(), news.searches, news.serials]
            receipts = self._mailbox.send_to_each(free, Tag.SHARED, [source, targets, content])
            for rank, receipt in zip(() if self._sync else free, receipts, strict=False):
                self._in_flight[rank].append(receipt)

    def receive(self) -> None:
        for _, (source, targets, content) in self._mailbox.take(Tag.SHARED):
            self._deliver(
                source, targets, content and Shared(Population.from_columns(content[0]), *content[1:])
            )

    def expect(self, round_: int) -> None:
        """Every island is about to send."""
        due = (target for source in self._targets for target in self._due(source, round_))
        self._arrivals -= sum(target in self._islands for target in due)

    def all_arrived(self) -> bool:
        self.receive()
        return self._arrivals == 0

    def _due(self, source: int, turn: int) -> Sequence[int]:
        targets, most = self._targets[source], self._most_targets
        if len(targets) <= most:
            return targets
        return [targets[(source + turn * most + step) % len(targets)] for step in range(most)]

    def _deliver(self, source: int, targets: Sequence[int], shared: Shared | None) -> None:
        for island in filter(None, map(self._islands.get, targets)):
            self._arrivals += 1
            if shared and island.sharer and not island.finished:
                island.sharer.arrive(source, shared)

    def _is_free(self, rank: int) -> bool:
        receipts = self._in_flight[rank]
        while receipts and receipts[0].arrived:
            receipts.popleft()
        return len(receipts) < MOST_IN_FLIGHT * len(self._islands)
