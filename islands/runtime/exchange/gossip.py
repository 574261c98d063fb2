"""How ranks that never wait for each other learn how the whole run is doing.

Each tells its neighbors in a tree, three at most, the statistics of its own side of the link. So each has a
slightly stale view of the whole run, and any of them may end it. Budget travels in the same messages.
"""

import math
from collections.abc import Sequence
from functools import reduce

from islands.runtime.exchange.mailbox import Mailbox, Tag
from islands.runtime.loop.budget import SharedBudget, Side
from islands.runtime.loop.stats import RunStats
from islands.runtime.loop.tracker import StatsTracker
from islands.runtime.setup.placement import Placement
from islands.storage.resume import ResumePoint

REPORT_SECONDS = 0.1


class Gossip:
    def __init__(
        self,
        mailbox: Mailbox,
        placement: Placement,
        budget: SharedBudget,
        shares: Sequence[float],
        start: ResumePoint,
    ) -> None:
        """`shares` are those of all the islands."""
        self._mailbox, self._budget = mailbox, budget
        self._sides: dict[int, Side] = {}
        for neighbor, islands in placement.sides().items():
            spent, share = (sum(sum(counts[each]) for each in islands) for counts in (start.spent, shares))
            # Until a side reports, all that is known is that it has not finished.
            stats = RunStats(int(spent), stall_count=0, active=1, diversity=math.inf)
            rank = placement.master_of(neighbor)
            self._sides[rank] = Side(rank, share, stats)
        self._others = self._beyond()
        self._next_report = start.elapsed + REPORT_SECONDS
        self._last_state: object = None
        self._has_gift = False  # which may be meant for ranks farther on

    def exchange(self, tracker: StatsTracker, elapsed: float) -> RunStats:
        """Listen, report if that is due, and return the statistics of the whole run."""
        if not self._sides:
            return tracker.stats(elapsed)
        heard = self._listen(tracker)
        if is_routine := elapsed >= self._next_report:
            self._next_report = elapsed + REPORT_SECONDS
        if is_routine or heard or self._budget.is_starved or not tracker.active:
            self._report(
                tracker.stats(rate=self._budget.rate if tracker.active else 0.0), is_routine=is_routine
            )
        return tracker.stats(elapsed).merge(self._others)

    def run_nfev(self, own: int) -> int:
        # The reports may be stale for the whole of a short run, but the budget flows to where it is used.
        used = own / (own + self._budget.balance) if own and self._sides else 0
        return max(own + self._others.nfev, int(used and used * self._budget.total))

    def _listen(self, tracker: StatsTracker) -> bool:
        heard = False
        for rank, (stats, total_received, demand) in self._mailbox.take(Tag.STATS):
            side = self._sides[rank]
            side.stats, side.demand = RunStats(*stats), demand
            self._has_gift |= self._budget.receive(side, total_received)
            tracker.hear(side.stats)
            self._others, heard = self._beyond(), True
        return heard

    def _report(self, own: RunStats, *, is_routine: bool) -> None:
        """Between routine reports, a rank sends only budget and what the end of the run is waiting for."""
        demand = own.rate if self._budget.is_starved else 0.0
        links = [(side.demand, side.received, side.receipt.arrived) for side in self._sides.values()]
        if not is_routine and (own, self._others, demand, links) == self._last_state:
            return
        self._last_state = own, self._others, demand, links
        may_give, self._has_gift = is_routine or self._has_gift or not own.active, False
        for side in self._sides.values():
            if side.receipt.arrived:
                gave = (may_give or side.demand > 0) and self._budget.give(side, own, own.merge(self._others))
                near = own.merge(self._beyond(without=side))
                message = (near, side.given, demand)
                is_new_demand = demand > 0 and demand != side.last_message[2]
                urgent = gave or is_new_demand or not near.active or self._budget.is_spent_but_for(side, near)
                if (is_routine or urgent) and message != side.last_message:
                    side.receipt = self._mailbox.send(side.rank, Tag.STATS, message)
                    side.last_message = message

    def _beyond(self, without: Side | None = None) -> RunStats:
        """Of all the other ranks, or of those that are not on one side."""
        stats = [side.stats for side in self._sides.values() if side is not without]
        return reduce(RunStats.merge, stats) if stats else RunStats()
