"""Islands in step: nothing that they compute depends on timing, or on where they run."""

from collections.abc import Callable
from functools import reduce

from islands.models.host import Host
from islands.models.island import Island
from islands.models.mailbox import Tag
from islands.models.stopping import Tally


class LockstepHost(Host):
    def run(self) -> None:
        generations = 0
        while not self.post.mailbox.ended:
            for island in self.islands:
                if not island.finished and not self._advance(island):
                    return
                if not self.attend():
                    return
            generations += 1
            if self.exchange.is_due(generations) and not self._migrate():
                return
            if total := self._total():
                self._learn_best(total.best)
                self._end_round()
                self.stop(self.post.rules.verdict(total._replace(quiet=self._quiet)))

    def _spent(self, island: Island) -> int:
        return island.nfev * self.post.placement.islands

    def _migrate(self) -> bool:
        for island in self.islands:
            self.exchange.send(island, due=True)
        if not self._wait(self.exchange.all_arrived):
            return False
        for island in self.islands:
            self.exchange.admit(island)
        return True

    def _total(self) -> Tally | None:
        """The whole run's tally: up the tree and down again. None if the run ended meanwhile."""
        post = self.post
        parent, children = post.placement.parent(post.team), post.placement.children(post.team)
        below = self._receive(len(children))
        if below is None:
            return None
        total = reduce(Tally.merge, below, self._tally())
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
