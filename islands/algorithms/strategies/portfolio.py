"""A search of a box by strategies in lanes. Its population is the best that it has seen."""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from islands.algorithms.base import Search, Setup
from islands.algorithms.parts.part import Part
from islands.algorithms.parts.variation import as_strings
from islands.algorithms.strategies.base import Board
from islands.algorithms.strategies.lanes import Lane, Lanes, Order
from islands.arrays import Floats, Genes, Indices, lowest
from islands.population import Population
from islands.spaces import Box

LanePlan: TypeAlias = Callable[[Board, Setup], Sequence[Lane]]


class Portfolio(Search):
    """A generation is always `size` candidates, so a strategy's own steps may span several."""

    space: Box

    def __init__(self, setup: Setup, plan_lanes: LanePlan, init: str = "uniform") -> None:
        super().__init__(setup)
        self.founders = setup.first_population(Part("init", init, self.space))
        self._free = self.space.free if len(self.space.free) else np.arange(1)
        grains, anywhere = self.space.grains()[self._free], self._points(self.founders[:1])[0]
        self.board = Board(self.rng, len(self._free), self.size, setup.budget, grains, anywhere)
        ends = np.maximum(np.abs(self.space.low), np.abs(self.space.high))
        self.board.spacing = float(self._points(self.space.low[None] + np.spacing(ends)).max())
        self._x0 = setup.x0
        self.lanes = Lanes(self.board, plan_lanes(self.board, setup))
        self.orders: dict[int, list[Order]] = {}  # what is out for evaluation, by the number of its ask
        self.asks = 0

    def ask(self, progress: float) -> Genes:
        return self.ask_some(len(self.founders) or self.size, progress)

    def ask_some(self, count: int, progress: float) -> Genes:
        self.asks += 1
        if (genes := self.founding(count)) is not None:
            return genes
        if self.board.founders is None:
            self.board.founders = self._points(self.population.genes), _comparable(self.population.scores)
            given = np.isin(as_strings(self.population.genes), as_strings(self._x0))
            self.board.x0 = self.board.founders[0][given.argmax()] if given.any() else None
        # Scores may be huge or infinite, and a strategy that cannot go on with them finishes.
        with np.errstate(all="ignore"):
            orders = self.orders[self.asks - 1] = self.lanes.ask(count)
        points = orders[0].points if len(orders) == 1 else np.concatenate([order.points for order in orders])
        if len(self._free) < self.space.size:
            points, searched = np.zeros((len(points), self.space.size)), points
            points[:, self._free] = searched
        return self.space.from_unit(points)

    def tell(self, evaluated: Population) -> None:
        self.tell_some(self.asks - 1, evaluated)

    def tell_some(self, number: int, evaluated: Population) -> None:
        record, orders = self.board.record, self.orders.pop(number, [])
        if len(evaluated) and (
            len(self.population) < self.size or not lowest(evaluated.scores) >= self._worst
        ):
            self.population = self.population.merged(evaluated, self.size)
            self._post_record()
        if orders:
            scores = _comparable(evaluated.scores)
            if missing := sum(len(order.points) for order in orders) - len(scores):
                scores = np.append(scores, np.full(missing, math.inf))  # or a strategy would wait for them
            with np.errstate(all="ignore"):
                self.lanes.tell(orders, scores, record)

    def set_budget(self, budget: float) -> None:
        self.board.budget = budget

    def immigrate(self, migrants: Population, displaced: Indices) -> None:
        super().immigrate(migrants, displaced)
        # Their senders polish them.
        self.board.polished = np.fmin.reduce(migrants.scores, initial=self.board.polished)
        self._take_note(migrants)

    def upgrade(self, members: Indices, improved: Population) -> None:
        super().upgrade(members, improved)
        self._take_note(improved)

    def _take_note(self, newcomers: Population) -> None:
        self.population = self.population.best(len(self.population))
        if len(newcomers):
            self._post_record()
            self.lanes.adopt(self._points(newcomers.genes), _comparable(newcomers.scores))

    @property
    def _worst(self) -> float:
        return float(self.population.scores[-1])

    def _post_record(self) -> None:
        if len(self.population) and self.population.scores[0] < self.board.record:
            self.board.record = float(self.population.scores[0])
            self.board.best = self._points(self.population.genes[:1])[0]

    def _points(self, genes: Genes) -> Floats:
        return self.space.to_unit(genes)[:, self._free]


def _comparable(scores: Floats) -> Floats:
    """NaN as infinity."""
    return np.fmin(scores, math.inf)
