"""SHADE evolution: current-to-pbest with an archive, whose two rates follow the history of their
successes (Tanabe and Fukunaga, 2013)."""

import math
from typing import NamedTuple

import numpy as np

from islands.algorithms.auto.strategies.base import SharedState, StagnationTest
from islands.algorithms.auto.strategies.violation import Leniency
from islands.algorithms.base import AskTell, Batch
from islands.population import Evaluations, Population
from islands.util.arrays import Floats, Indices, highest, lowest
from islands.util.state import saved_as

MEMORY = 6
ELITE_SHARE = 0.15


@saved_as("shade-trials")
class Trials(NamedTuple):
    members: Indices
    rates: Floats  # the step factors, then the crossover rates


@saved_as("shade")
class SHADE(AskTell):
    max_pending = math.inf

    def __init__(self, shared: SharedState, count: int, initial_population: Population | None = None) -> None:
        self.shared = shared
        self.count = count
        # The members, and after them the archive of members that were beaten.
        self.pool = np.tile(shared.rng.random((count, shared.variables)), (2, 1))
        self.scores = np.full(count, math.inf)
        self.standing = np.full((3, count), math.inf)  # under constraints: true score, value and violation
        self.leniency: Leniency | None = None
        self.memory = np.full((2, MEMORY), 0.5)
        self.asked = self.told = self.lessons = 0
        self.stagnation = StagnationTest(20 + shared.variables)
        if initial_population:
            self.inject(initial_population)
            self.asked = count

    def inject(self, evaluated: Population) -> None:
        points, scores = evaluated.genes, evaluated.scores
        newcomers = scores.argsort()[: self.count]
        members = self.scores.argsort()[::-1][: len(newcomers)]
        wins = scores[newcomers] <= self.scores[members]
        self.pool[members[wins]] = points[newcomers[wins]]
        self.scores[members[wins]] = self.standing[:, members[wins]] = scores[newcomers[wins]]

    def ask(self, count: int | None, progress: float) -> Batch:
        room = count or self.count
        rng, count, pool = self.shared.rng, self.count, self.pool
        is_initial = self.asked < count
        room = min(room, count - self.asked if is_initial else count)
        members = np.arange(self.asked, self.asked + room) % count
        self.asked += room
        parents = pool[members]
        if is_initial:
            return Batch(parents, Trials(members, np.full((2, room), 0.5)))

        draws = rng.random((6, room))
        limits = np.array([MEMORY, max(2, ELITE_SHARE * count), count - 1, 2 * count, self.shared.variables])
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
        return Batch(points, Trials(members, rates))

    def tell(self, batch: Batch, evaluations: Evaluations) -> None:
        memo, scores = batch.memo, evaluations.scores
        if "excesses" in evaluations.details:
            self.leniency = self.leniency or Leniency()
        if self.leniency:
            standing = np.array([scores, evaluations.objectives[:, 0], evaluations.violation])
            scores = self.leniency.scores(*standing)
        before = self.scores[memo.members]
        gains = before - scores
        if len(won := np.flatnonzero((gains > 0) & (gains < math.inf))):
            self._remember(memo.rates[:, won], gains[won])
            archived = self.count + self.shared.rng.integers(self.count, size=len(won))
            self.pool[archived] = self.pool[memo.members[won]]
        stays = scores <= before
        members = memo.members[stays]
        self.pool[members], self.scores[members] = batch.genes[stays], scores[stays]
        if self.leniency:
            self.standing[:, members] = standing[:, stays]
        self.told += len(scores)
        if self.told >= self.count:
            self.told -= self.count
            if self.leniency:
                self.leniency.end_generation(self.standing[2])
                self.scores = self.leniency.scores(*self.standing).copy()
            ranked = np.sort(self.scores)
            self.finished = self.stagnation.is_over(
                float(ranked[0]), float(ranked[self.count // 2]), self.shared.best_score
            )

    def _remember(self, rates: Floats, gains: Floats) -> None:
        weighted = rates * (gains / gains.max())
        lehmer = (weighted * rates).sum(axis=1) / np.maximum(weighted.sum(axis=1), 1e-300)
        self.memory[:, self.lessons % MEMORY] = lehmer
        self.lessons += 1
