"""Differential evolution, restarted with populations of twice the size."""

from dataclasses import dataclass

from islands.algorithms.base import Algorithm, Means, Search, Setup
from islands.algorithms.recipe import Recipe
from islands.algorithms.strategies.base import Board, Strategy
from islands.algorithms.strategies.differential import Differential
from islands.algorithms.strategies.lanes import Lane
from islands.algorithms.strategies.portfolio import Portfolio
from islands.spaces import Space


@dataclass(frozen=True, kw_only=True)
class De(Recipe):
    name = "de"

    def default_size(self, space: Space, means: Means) -> int:
        return min(max(20, 5 * space.size), 100)

    def start(self, setup: Setup) -> Search:
        return Portfolio(setup, lambda *_: [Lane(_begin, adopts=True)], self.init)

    def steady_state(self, space: Space) -> Algorithm | None:
        return self


def _begin(board: Board, attempt: int) -> Strategy:
    return Differential(board, board.doubled(attempt), None if attempt else board.founders)
