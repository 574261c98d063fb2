"""The evaluations that may still be made. They are granted before they are made, so none is made too many."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

from islands.runtime.loop.stats import RunStats
from islands.transport.base import Receipt


class Budget:
    """One island's own, as islands in step have."""

    is_fixed = True

    def __init__(self, balance: float) -> None:
        self.balance = balance

    def grant(self, wanted: int) -> int:
        granted = int(min(wanted, self.balance))
        self.balance -= granted
        return granted

    def settle(self, granted: int, used: int) -> None:
        self.balance += granted - used


@dataclass
class Side:
    """The ranks that lie beyond one link of the tree."""

    rank: int  # the neighbor
    share: float  # of the budget, at the start
    stats: RunStats
    given: int = 0  # these two only grow, so a newer message makes an older one needless
    received: int = 0
    demand: float = 0.0  # the speed of the neighbor itself, while it has no budget
    last_message: tuple[RunStats | None, int, float] = (None, 0, 0.0)
    receipt: Receipt = field(default_factory=lambda: Receipt(0, arrived=True))

    def holds(self) -> float:
        """As of its last report, so too much, which keeps budget from going to and fro."""
        return self.share + self.given - self.received - self.stats.nfev


class SharedBudget(Budget):
    """That of all a rank's islands, in an asynchronous run.

    The run's budget is split at the start, and then only ever changes hands. A rank gives to a side of the
    tree that would run out sooner than the run as a whole.
    """

    is_fixed = False

    def __init__(self, balance: float, total: float, elapsed: Callable[[], float]) -> None:
        super().__init__(balance)
        self.total, self._elapsed = total, elapsed
        self.rate = 0.0  # evaluations a second while there was budget
        self.promised = 0  # to rows of `x0`, which are evaluated before any is given away
        self._used = 0
        self._starved_since: float | None = None
        self._starved_seconds = 0.0

    @property
    def is_starved(self) -> bool:
        return self._starved_since is not None

    def grant(self, wanted: int) -> int:
        if not (granted := super().grant(wanted)) and self._starved_since is None:
            self._starved_since = self._elapsed()
        return granted

    def settle(self, granted: int, used: int) -> None:
        self._used += used
        self.rate = self._used / max(self._elapsed() - self._starved_seconds, 1e-9)
        self._add(granted - used)

    def receive(self, side: Side, total_received: int) -> bool:
        gift, side.received = total_received - side.received, total_received
        self._add(gift)
        return gift > 0

    def is_spent_but_for(self, side: Side, near: RunStats) -> bool:
        """Whether `near`, which is all the ranks that are not on `side`, has nothing left."""
        return math.isfinite(self.total) and near.nfev + side.stats.nfev + side.holds() >= self.total

    def give(self, side: Side, own: RunStats, run: RunStats) -> bool:
        if (
            math.isinf(self.total)
            or not side.stats.rate
            or (own.active and (not own.rate or self._used < self.promised))
        ):
            return False
        seconds_left = (self.total - run.nfev) / run.rate
        lacks = side.stats.rate * seconds_left - side.holds()
        if not own.active:
            gift = min(math.ceil(lacks), self.balance)
        else:
            surplus = self.balance - own.rate * seconds_left
            # Near the end the reports are too stale to go by, so a starved neighbor gets a split by speed.
            split = self.balance * side.demand / (side.demand + own.rate)
            # Keeping one at least means that whoever holds budget makes headway; as does a far faster rank.
            kept = 0 if side.demand > 2 * own.rate else 1
            gift = min(round(max(min(lacks, surplus), split)), self.balance - kept)
        if gift > 0:
            side.given += int(gift)
            self.balance -= gift
            side.demand = 0.0
        return gift > 0

    def _add(self, evaluations: int) -> None:
        self.balance += evaluations
        if evaluations and self._starved_since is not None:
            self._starved_seconds += self._elapsed() - self._starved_since
            self._starved_since = None


def shares_of(total: float, spent: Sequence[int], cheap: Collection[int]) -> list[float]:
    """Each island's part of the budget, which is never less than it has `spent`. The cheap need none."""
    used = {island: count for island, count in enumerate(spent) if island not in cheap}
    shares = _split(total, len(used))
    if any(count > share for count, share in zip(used.values(), shares, strict=True)):
        rest = _split(max(total - sum(spent), 0), len(used))
        shares = [count + more for count, more in zip(used.values(), rest, strict=True)]
    by_island = dict(zip(used, shares, strict=True))
    return [by_island.get(island, 0) for island in range(len(spent))]


def _split(total: float, count: int) -> list[float]:
    if math.isinf(total):
        return [total] * count
    each, extra = divmod(int(total), count)
    return [each + (island < extra) for island in range(count)]
