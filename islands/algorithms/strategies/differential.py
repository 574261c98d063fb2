"""Differential evolution: current-to-pbest with an archive, whose two rates follow the history of their
successes (Tanabe and Fukunaga, 2013)."""

import math
from typing import NamedTuple

import numpy as np

from islands.algorithms.strategies.base import Board, Outlook, Strategy
from islands.arrays import Floats, Indices, highest, lowest
from islands.state import stateful

MEMORY = 6
ELITE_SHARE = 0.15


@stateful
class Trials(NamedTuple):
    members: Indices
    points: Floats
    rates: Floats  # the step factors, then the crossover rates


class Differential(Strategy):
    def __init__(self, board: Board, count: int, founders: tuple[Floats, Floats] | None = None) -> None:
        super().__init__(board)
        self.count = count
        # The members, and after them the archive of members that were beaten.
        self.pool = np.tile(board.rng.random((count, board.variables)), (2, 1))
        self.scores = np.full(count, math.inf)
        self.memory = np.full((2, MEMORY), 0.5)
        self.asked = self.told = self.lessons = 0
        self.outlook = Outlook(20 + board.variables)
        if founders:
            self.adopt(*founders)
            self.asked = count

    def adopt(self, points: Floats, scores: Floats) -> None:
        newcomers = scores.argsort()[: self.count]
        members = self.scores.argsort()[::-1][: len(newcomers)]
        wins = scores[newcomers] <= self.scores[members]
        self.pool[members[wins]] = points[newcomers[wins]]
        self.scores[members[wins]] = scores[newcomers[wins]]

    def ask(self, room: int) -> tuple[Floats, Trials]:
        rng, count, pool = self.board.rng, self.count, self.pool
        founding = self.asked < count
        room = min(room, count - self.asked if founding else count)
        members = np.arange(self.asked, self.asked + room) % count
        self.asked += room
        parents = pool[members]
        if founding:
            return parents, Trials(members, parents, np.full((2, room), 0.5))

        draws = rng.random((6, room))
        limits = np.array([MEMORY, max(2, ELITE_SHARE * count), count - 1, 2 * count, self.board.variables])
        slots, places, others, elders, forced = (draws[:5] * limits[:, None]).astype(np.intp)
        rates = self.memory[:, slots]
        # A Cauchy draw, cut off at zero.
        floor = np.arctan(-10 * rates[0])
        rates[0] += 0.1 * np.tan(floor + draws[5] * (math.pi / 2 - floor))
        rates[1] += rng.normal(0, 0.1, room)
        rates = np.minimum(np.maximum(rates, 0), 1)

        steps = pool[self.scores.argsort()[places]] - parents
        steps += pool[(members + 1 + others) % count] - pool[elders]
        crossed = rng.random(parents.shape, np.float32) < rates[1, :, None]
        crossed[np.arange(room), forced] = True
        points = parents + steps * (crossed * rates[0, :, None])
        if lowest(points) < 0 or highest(points) > 1:
            points = np.where(points < 0, parents / 2, np.where(points > 1, (parents + 1) / 2, points))
        return points, Trials(members, points, rates)

    def tell(self, memo: Trials, scores: Floats) -> None:
        before = self.scores[memo.members]
        gains = before - scores
        if len(won := np.flatnonzero((gains > 0) & (gains < math.inf))):
            self._remember(memo.rates[:, won], gains[won])
            archived = self.count + self.board.rng.integers(self.count, size=len(won))
            self.pool[archived] = self.pool[memo.members[won]]
        stays = scores <= before
        members = memo.members[stays]
        self.pool[members], self.scores[members] = memo.points[stays], scores[stays]
        self.told += len(scores)
        if self.told >= self.count:
            self.told -= self.count
            ranked = np.sort(self.scores)
            self.finished = self.outlook.is_over(
                float(ranked[0]), float(ranked[self.count // 2]), self.board.record
            )

    def _remember(self, rates: Floats, gains: Floats) -> None:
        weighted = rates * (gains / gains.max())
        lehmer = (weighted * rates).sum(axis=1) / np.maximum(weighted.sum(axis=1), 1e-300)
        self.memory[:, self.lessons % MEMORY] = lehmer
        self.lessons += 1
