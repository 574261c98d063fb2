"""A quasi-Newton descent on finite differences, whose probes are evaluated together."""

import math
from collections import deque

import numpy as np

from islands.algorithms.strategies.base import Board, Stepwise
from islands.algorithms.strategies.curvature import Curvature
from islands.algorithms.strategies.line import Line
from islands.arrays import Floats

WIDE_PROBE, FINE_PROBE = 1e-4, 1e-9
HOPELESS = 30  # times its last three gains behind the record


class Descent(Stepwise):
    """It probes on both sides at first, to learn each variable's scale, and after that on one."""

    def __init__(self, board: Board, start: Floats, score: float = math.nan) -> None:
        super().__init__(board)
        self.x, self.score = start, score
        self.offsets = np.empty((0, len(start)))  # a row for each side
        self.curvature: Curvature | None = None
        self.line: Line | None = None
        self.gains: deque[float] = deque([math.inf], maxlen=3)

    def plan(self) -> int:
        if math.isnan(self.score):
            return 1
        if self.line:
            return len(self.line.lengths)
        self.board.polished = min(self.board.polished, self.score)
        # Far from zero, a probe must be long enough for its rounding not to matter.
        size = min(max(FINE_PROBE if self.curvature else WIDE_PROBE, 1e4 * self.board.spacing), 0.1)
        self.offsets = first = np.where(self.x <= 1 - size, size, -size)[None]
        if not self.curvature:  # next to a bound, both probes go inward
            has_room = (self.x >= size) & (first > 0)
            self.offsets = np.concatenate([first, np.where(has_room, -first, 2 * first)])
        return self.offsets.size

    def points(self, start: int, stop: int) -> Floats:
        if self.line:
            return self.line.points()[start:stop]
        probes = self.x[None].repeat(stop - start, axis=0)
        if self.offsets.size:
            variables = np.arange(start, stop) % len(self.x)
            probes[np.arange(stop - start), variables] += self.offsets.flat[start:stop]
        return probes

    def learn(self, scores: Floats) -> None:
        if math.isnan(self.score):
            self.score = float(scores[0])
            self.finished = not math.isfinite(self.score)
        elif not self.line:
            self._aim((scores.reshape(self.offsets.shape) - self.score) / self.offsets)
        elif self.line.learn(scores):
            self._move(*self.line.best())

    def _aim(self, slopes: Floats) -> None:
        offsets = self.offsets
        if not self.curvature:
            self.curvature = Curvature(2 * (slopes[0] - slopes[1]) / (offsets[0] - offsets[1]), slopes[0])
        gradient = slopes[0] - self.curvature.diagonal * offsets[0] / 2
        free = np.where(gradient > 0, self.x > 0, self.x < 1)
        direction = self.curvature.newton_step(self.x, gradient, free)
        longest = float(np.abs(direction).max())
        if 0 < longest < math.inf:
            self.line = Line(self.x, self.score, direction / max(longest, 1), gradient)
        else:
            self.finished = True

    def _move(self, x: Floats, score: float) -> None:
        self.gains.append(self.score - score)
        self.finished = not score < self.score or score - self.board.record > HOPELESS * sum(self.gains)
        self.x, self.score, self.line = x, score, None
