"""Islands in step: nothing that they compute depends on timing, or on where they run.

A round is a generation of each island, a tally of the whole run, and then any migration. Until the tally
the islands are independent, so the hosts' checkpoints of one round fit together whenever each was written.
"""

from collections.abc import Callable, Sequence
from functools import reduce

from islands.engine.exchange import Exchange
from islands.engine.host import Host
from islands.engine.keeper import Keeper
from islands.engine.mailbox import Mailbox, Tag
from islands.engine.post import Post
from islands.models.island.base import Island
from islands.models.island.cheap import CheapIsland
from islands.models.tally import Tally
from islands.transport.together import share

LONG_ROUND = 0.1  # of the time between checkpoints: a shorter round is saved only at its start


class LockstepHost(Host):
    def __init__(self, post: Post, islands: Sequence[Island], exchange: Exchange, keeper: Keeper) -> None:
        super().__init__(post, islands, exchange, keeper)
        self.rounds = self.tallies = keeper.start.step  # a tally more than rounds, during a migration
        self.total = Tally()
        self._round_began = post.watch.earlier
        self._wants_checkpoint = False

    def run(self) -> None:
        while not self.post.mailbox.ended:
            for island in self.islands:
                if not (island.finished or island.has_moved) and not self._advance(island):
                    return
                if not self.attend():
                    return
            if (total := self._total()) is None:
                return
            self.pass_tally(total)
            if self.exchange.is_due(self.tallies) and not self._wait(self.exchange.all_arrived):
                return
            self.close_round()
            if total.wants_checkpoint and not self.post.mailbox.ended:
                self._wants_checkpoint = False
                self.save()

    def pass_tally(self, total: Tally) -> None:
        self.total, self.tallies = total, self.tallies + 1
        if self.exchange.is_due(self.tallies):
            for island in self.islands:
                self.exchange.send(island, due=True)

    def close_round(self) -> None:
        """Every migrant of the round must have arrived."""
        for island in self.islands:
            self.exchange.admit(island)
            if isinstance(island, CheapIsland):
                island.run_nfev = self.total.nfev
        self._learn_best(self.total.best)
        self._end_round()
        self.rounds, self._round_began = self.tallies, self.post.watch.elapsed()
        if verdict := self.post.rules.verdict(self.total._replace(quiet=self._quiet)):
            self.post.reason, self.post.mailbox.ended = verdict, True

    def _spent(self, island: Island) -> int:
        if isinstance(island, CheapIsland):
            return island.run_nfev
        return island.nfev * (self.post.placement.islands - len(self.post.cheap_objectives))

    def _step(self) -> int | None:
        return self.rounds if self.rounds == self.tallies else None

    def _keep(self) -> None:
        self._wants_checkpoint = True
        if self.post.watch.elapsed() - self._round_began >= LONG_ROUND * self.keeper.interval:
            self.save()

    def _total(self) -> Tally | None:
        """The whole run's tally: up the tree and down again. None if the run ended meanwhile."""
        post = self.post
        parent, children = post.placement.parent(post.team), post.placement.children(post.team)
        below = self._receive(len(children))
        if below is None:
            return None
        total = reduce(Tally.merge, below, self._tally()._replace(wants_checkpoint=self._wants_checkpoint))
        if parent is not None:
            post.mailbox.send(post.host_of(parent), Tag.TALLY, total)
            above = self._receive(1)
            if above is None:
                return None
            (total,) = above
        for child in children:
            post.mailbox.send(post.host_of(child), Tag.TALLY, total)
        return total

    def _receive(self, count: int) -> list[Tally] | None:
        tallies: list[Tally] = []

        def all_in() -> bool:
            tallies.extend(Tally(*content) for _, content in self.post.mailbox.take(Tag.TALLY))
            return len(tallies) == count

        return tallies if self._wait(all_in) else None

    def _wait(self, ready: Callable[[], bool]) -> bool:
        if not ready():
            self.post.watch.lap("communicating")
            self.post.transport.wait_until(lambda: not self.attend() or ready())
            self.post.watch.lap("waiting")
        return not self.post.mailbox.ended


def finish_round(mailbox: Mailbox, host: LockstepHost | None) -> None:
    """The run has ended. If any host had heard the tally of a round, all now finish that round."""
    own = host and [host.tallies, host.rounds, host.total]
    places = [place for place in share(mailbox.transport, own) if place]
    tallies, _, total = max(places, key=lambda place: place[0])
    if all(rounds == tallies for _, rounds, _ in places):
        return
    if host and host.tallies < tallies:
        host.pass_tally(Tally(*total))
    mailbox.drain()
    if host and host.rounds < tallies:
        host.exchange.receive()
        host.close_round()
