"""CMA-ES, restarted with samples of twice the size (Auger and Hansen, 2005)."""

from dataclasses import dataclass
from functools import partial

from islands.algorithms.base import Means, Search, Setup
from islands.algorithms.recipe import Recipe
from islands.algorithms.strategies.base import Board, Strategy
from islands.algorithms.strategies.cma import Cma, usual_count
from islands.algorithms.strategies.lanes import Lane
from islands.algorithms.strategies.portfolio import Portfolio
from islands.spaces import Space


@dataclass(frozen=True, kw_only=True)
class CmaEs(Recipe):
    name = "cma-es"

    spread: float = 0.2

    def default_size(self, space: Space, means: Means) -> int:
        return usual_count(space.size)

    def start(self, setup: Setup) -> Search:
        return Portfolio(setup, lambda *_: [Lane(partial(_begin, self.spread), adopts=True)], self.init)


def _begin(spread: float, board: Board, attempt: int) -> Strategy:
    mean = board.rng.uniform(0.1, 0.9, board.variables) if attempt else board.first_guess()
    return Cma(board, mean, spread, board.doubled(attempt))
