"""Mutation of the island's best, one variable at a time."""

from typing import NamedTuple

import numpy as np

from islands.algorithms.strategies.base import RESOLUTION, Board, Strategy
from islands.arrays import Floats, Indices, Mask
from islands.state import stateful

FINE_SHARE, ANYWHERE_SHARE = 0.25, 0.35  # of the steps; the rest are hops
HOP = 0.12


@stateful
class Changes(NamedTuple):
    variables: Indices
    values: Floats
    is_fine: Mask
    record: float


class Coordinates(Strategy):
    """Fine steps adapt to their variable. Changes that each helped alone are next tried together."""

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self.turn = 0
        self.reach = np.full(board.variables, HOP)
        self.helpful: tuple[Indices, Floats] | None = None

    def ask(self, room: int) -> tuple[Floats, Changes]:
        board, rng = self.board, self.board.rng
        variables = np.arange(self.turn, self.turn + room) % board.variables
        self.turn += room
        kinds, anywhere = rng.random((2, room))
        before, is_fine = board.best[variables], kinds < FINE_SHARE
        steps = rng.standard_normal(room) * np.where(is_fine, self.reach[variables], HOP)
        steps = np.copysign(np.maximum(np.abs(steps), board.grains[variables]), steps)
        values = np.minimum(np.maximum(before + steps, 0), 1)
        values = np.where((kinds > 1 - ANYWHERE_SHARE) | (values == before), anywhere, values)
        points = board.best[None].repeat(room, axis=0)
        if self.helpful:
            points[0, self.helpful[0]] = self.helpful[1]
            values[0], is_fine[0], self.helpful = points[0, variables[0]], False, None
        points[np.arange(room), variables] = values
        return points, Changes(variables, values, is_fine, board.record)

    def tell(self, memo: Changes, scores: Floats) -> None:
        helped = scores < memo.record
        self.reach[memo.variables[memo.is_fine]] *= np.where(helped[memo.is_fine], 2.0, 0.7)
        self.reach[(self.reach < RESOLUTION) | (self.reach > 0.5)] = HOP
        if len(rows := helped.nonzero()[0]) > 1:
            rows = rows[scores[rows].argsort(kind="stable")]
            variables, firsts = np.unique(memo.variables[rows], return_index=True)
            self.helpful = variables, memo.values[rows[firsts]]
