"""What strategies share."""

import math
from abc import ABC, abstractmethod
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from islands.algorithms.strategies.threads import one_thread
from islands.arrays import Floats
from islands.scoring import INFEASIBLE
from islands.state import Stateful

RESOLUTION = 1e-14  # of the cube's side: finer differences are rounding
HOPELESS = 10  # times the spread of its recent scores behind the record
MOST_DOUBLINGS, MOST_GENES = 8, 2**22


@dataclass
class Board(Stateful):
    """What the strategies of one island know in common. Scores here are never NaN, but may be infinite."""

    rng: Generator
    variables: int
    width: int  # candidates in a generation
    budget: float  # the island's evaluations, if they are limited
    grains: Floats  # the distance between neighboring values of each variable; 0 if it is real
    best: Floats
    record: float = math.inf  # the score of `best`
    polished: float = math.inf  # the best score that a descent has stood on
    founders: tuple[Floats, Floats] | None = None  # the first population's points and scores, best first
    x0: Floats | None = None  # the best of the user's
    spacing: float = 0.0  # of floats, at its coarsest

    def first_guess(self) -> Floats:
        """`x0`; or else the middle of the better founders, which with many variables beats any."""
        if self.x0 is not None:
            return self.x0
        assert self.founders
        points = self.founders[0]
        return np.asarray(points[: max(len(points) // 2, 1)].mean(axis=0))

    def doubled(self, times: int, most: float = math.inf) -> int:
        """A sample or a population of so many doublings of the width, in whole generations."""
        most = min(most, MOST_GENES / self.variables)
        return max(4, self.width * max(1, int(min(2 ** min(times, MOST_DOUBLINGS), most / self.width))))


class Strategy(Stateful, ABC):
    def __init__(self, board: Board) -> None:
        self.board = board
        self.finished = False

    @abstractmethod
    def ask(self, room: int) -> tuple[Floats, Any]:
        """Up to `room` points, or none while it needs scores; and a memo to be handed back with them."""

    @abstractmethod
    def tell(self, memo: Any, scores: Floats) -> None: ...

    def adopt(self, points: Floats, scores: Floats) -> None:
        """Take in points that were scored elsewhere."""


class Stepwise(Strategy):
    """A strategy that needs all the scores of one step before it can take the next."""

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self.scores = np.empty(0)
        self.dealt = self.scored = 0

    @abstractmethod
    def plan(self) -> int:
        """Prepare the next step, and say how many points it takes."""

    @abstractmethod
    def points(self, start: int, stop: int) -> Floats: ...

    @abstractmethod
    def learn(self, scores: Floats) -> None: ...

    def ask(self, room: int) -> tuple[Floats, int]:
        if self.scored == len(self.scores):
            with one_thread(self._largest_matrix()):
                self.scores, self.dealt, self.scored = np.empty(self.plan()), 0, 0
        start, self.dealt = self.dealt, min(self.dealt + room, len(self.scores))
        return self.points(start, self.dealt), start

    def tell(self, memo: int, scores: Floats) -> None:
        self.scores[memo : memo + len(scores)] = scores
        self.scored += len(scores)
        if self.scored == len(self.scores):
            with one_thread(self._largest_matrix()):
                self.learn(self.scores)

    def _largest_matrix(self) -> int:
        return self.board.variables * max(self.board.variables, len(self.scores))


class Outlook(Stateful):
    """Judges from an attempt's recent scores whether it is worth going on with."""

    def __init__(self, window: int) -> None:
        self.window = window
        self.bests: deque[float] = deque(maxlen=window)
        self.lowest, self.quiet = math.inf, 0

    def is_over(self, best: float, median: float, record: float) -> bool:
        self.bests.append(best)
        self.lowest, self.quiet = (best, 0) if best < self.lowest else (self.lowest, self.quiet + 1)
        if len(self.bests) < self.window:
            return False
        low = min(self.bests)
        spread = max(median, *self.bests) - low
        if low > INFEASIBLE:  # how far that is from the record says nothing
            record = math.inf
        is_flat = not spread > 1e-13 * abs(low)
        return is_flat or low - record > HOPELESS * spread or self.quiet > 8 * self.window
