"""Share an island's evaluations among strategies, by what each has lately achieved."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from islands.algorithms.strategies.base import Board, Strategy
from islands.arrays import Floats, lowest
from islands.scoring import INFEASIBLE
from islands.state import Stateful, stateful

LEAD = 3  # times the weight, for the explorer that has come the farthest
MEMORY = 10  # evaluations for each variable, over which rates of improvement are compared
PATIENCE = 30  # and over which a bonus fades


@dataclass(eq=False)
class Lane(Stateful):
    """One kind of strategy, attempt after attempt."""

    begin: Callable[[Board, int], Strategy | None]  # the next attempt, given how many there have been
    weight: float = 1.0
    bonus: float = 0.0  # added to the weight while it is the one that improves the record fastest
    explores: bool = True  # it starts afresh, and not from the record
    trial: int = 0  # its first evaluations, which get the bonus on trust
    adopts: bool = False  # its first attempt takes in migrants

    strategy: Strategy | None = field(default=None, init=False)
    attempts: int = field(default=0, init=False)
    credit: float = field(default=0.0, init=False)  # evaluations that it is owed
    best: float = field(default=math.inf, init=False)
    gain: float = field(default=0.0, init=False)  # what it has lately taken off the record
    effort: float = field(default=0.0, init=False)  # and in how many evaluations
    idle: int = field(default=0, init=False)  # its evaluations since it last did so


@stateful
class Order(NamedTuple):
    lane: Lane
    strategy: Strategy
    points: Floats
    memo: Any


class Lanes(Stateful):
    def __init__(self, board: Board, lanes: Sequence[Lane]) -> None:
        self.board, self.lanes = board, lanes

    def ask(self, room: int) -> list[Order]:
        """Fill the room from the lanes that are owed the most."""
        shares = self._shares()
        # What a lane cannot use is shared out again, so that the credits keep summing to the room.
        due = room - sum(lane.credit for lane in shares)
        for lane, share in shares.items():
            lane.credit = min(lane.credit + due * share, 2 * self.board.width)
        orders = []
        for lane in sorted(shares, key=lambda lane: -lane.credit):
            assert lane.strategy
            points, memo = lane.strategy.ask(room)
            if len(points):
                orders.append(Order(lane, lane.strategy, points, memo))
                lane.credit -= len(points)
                lane.trial = max(lane.trial - len(points), 0)
                if not (room := room - len(points)):
                    break
        return orders

    def tell(self, orders: Sequence[Order], scores: Floats, record: float) -> None:
        """`record` is as it stood before these scores."""
        keep = math.exp(-len(scores) / (MEMORY * max(self.board.variables, self.board.width / 2)))
        for lane in self.lanes:
            lane.gain, lane.effort = keep * lane.gain, keep * lane.effort
        for lane, strategy, points, memo in orders:
            own, scores = scores[: len(points)], scores[len(points) :]
            strategy.tell(memo, own)
            if strategy.finished and strategy is lane.strategy:
                lane.strategy = None
            best = lowest(own)
            lane.best = min(lane.best, best)
            lane.effort += len(own)
            lane.idle += len(own)
            if best <= INFEASIBLE < record:  # gains in violation do not compare with gains in value
                for other in self.lanes:
                    other.gain = 0.0
            elif 1e-12 * abs(record) < record - best < math.inf:
                lane.gain, lane.idle = min(lane.gain + (record - best), 1e300), 0
                for other in self.lanes:
                    if lane.explores and not other.explores:  # it has been refining the wrong point
                        other.gain = 0.0

    def adopt(self, points: Floats, scores: Floats) -> None:
        for lane in self.lanes:
            # They would pull a later attempt straight back into the basin that the first has left.
            if lane.adopts and lane.attempts == 1 and lane.strategy:
                lane.strategy.adopt(points, scores)

    def _shares(self) -> dict[Lane, float]:
        """Of the lanes that have an attempt under way, or can begin one."""
        rates, leader = {}, None
        for lane in self.lanes:
            if not lane.strategy:
                lane.strategy = lane.begin(self.board, lane.attempts)
                lane.attempts += lane.strategy is not None
            if lane.strategy:
                rates[lane] = lane.gain / lane.effort if lane.gain and lane.effort else 0.0
            if lane.explores and (leader is None or lane.best < leader.best):
                leader = lane
        fastest, patience = max(rates.values()) or 1.0, PATIENCE * self.board.variables
        weights = [
            lane.weight * (LEAD if leader and lane.begin is leader.begin else 1)
            + lane.bonus * (1 if lane.trial else rate / fastest * math.exp(-lane.idle / patience))
            for lane, rate in rates.items()
        ]
        total = sum(weights)
        return {lane: weight / total for lane, weight in zip(rates, weights, strict=True)}
