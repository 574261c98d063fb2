"""`auto` on numbers: strategies that explore, beside strategies that refine the best so far."""

import math
from typing import Any

from islands.algorithms.base import Algorithm, Means, Search, Setup
from islands.algorithms.ga import GA
from islands.algorithms.strategies.base import Board, Strategy
from islands.algorithms.strategies.cma import Cma, usual_count
from islands.algorithms.strategies.coordinates import Coordinates
from islands.algorithms.strategies.descent import Descent
from islands.algorithms.strategies.differential import Differential
from islands.algorithms.strategies.lanes import Lane
from islands.algorithms.strategies.portfolio import Portfolio
from islands.spaces import Space

KINDS_OF_ISLAND = 4
AWAY = 1 / 16  # a lane's weight on an island that specializes in others


class Mixture(Algorithm):
    def default_size(self, space: Space, means: Means) -> int:
        # Wide generations cost less to breed, and narrow ones make more of a small budget.
        size = 8 * math.ceil(min(max(16, 4 * space.size), math.sqrt(means.evaluations) / 4, 128) / 8)
        return math.ceil(size / means.ranks) * means.ranks

    def start(self, setup: Setup) -> Search:
        return Portfolio(setup, _lanes)

    def describe(self, space: Space) -> dict[str, Any]:
        return {"name": "auto"}

    def steady_state(self, space: Space) -> Algorithm | None:
        return self

    def cellular(self, space: Space) -> Algorithm | None:
        return GA()


def _lanes(board: Board, setup: Setup) -> list[Lane]:
    def on(*homes: int) -> float:
        kinds = min(setup.islands, KINDS_OF_ISLAND)
        return 1 if setup.island % kinds in {home % kinds for home in homes} else AWAY

    # A normal distribution makes little of variables that have only a few values.
    coarse = float((board.grains >= 1 / 16).mean())
    lanes = [
        Lane(_opening, 30 * on(0)),
        Lane(_wide, 5 * on(0, 2)),
        Lane(_differential, 1.5 * on(1) + 40 * coarse),
        Lane(_coordinates, 0.7 * on(1) + 60 * coarse, bonus=10 * on(1), explores=False),
        Lane(_nearby, 0.7 * on(3), bonus=10 * on(3), explores=False),
    ]
    if board.grains.any() or board.budget < 6 * board.variables:  # no slope to find, or no time to
        return lanes
    # One descent cannot fill a wide generation.
    scouts = min(max(1, board.width // (board.variables + 1)), 3)
    polish = Lane(_polish, 15, bonus=100, explores=False, trial=2 * board.variables + 6)
    return [polish, *lanes, *(Lane(_scout, on(3) / scouts) for _ in range(scouts))]


def _opening(board: Board, attempt: int) -> Strategy | None:
    """The best bet for a small budget, made once."""
    return None if attempt else Cma(board, board.first_guess(), 0.15, _narrow(board))


def _wide(board: Board, attempt: int) -> Strategy:
    """Large samples see the trend beneath many small minima. Two in three look round the best so far."""
    count = max(_narrow(board), board.doubled(1 + attempt // 2, most=board.budget / 150))
    if attempt % 3:
        return Cma(board, board.best, 0.07, count)
    return Cma(board, board.rng.uniform(0.1, 0.9, board.variables), 0.1, count)


def _differential(board: Board, attempt: int) -> Strategy:
    return Differential(board, board.doubled(attempt // 2, most=board.budget / 100))


def _coordinates(board: Board, attempt: int) -> Strategy:
    return Coordinates(board)


def _nearby(board: Board, attempt: int) -> Strategy:
    sigma = max(10 ** board.rng.uniform(-2.5, -1), float(board.grains.mean()))
    return Cma(board, board.best, sigma, _narrow(board))


def _polish(board: Board, attempt: int) -> Strategy | None:
    return Descent(board, board.best, board.record) if board.record < board.polished else None


def _scout(board: Board, attempt: int) -> Strategy:
    """The cheapest way to try one basin after another."""
    return Descent(board, board.rng.random(board.variables))


def _narrow(board: Board) -> int:
    return max(board.width, usual_count(board.variables))
