"""What points add to a hypervolume, measured along rays from its reference point (Zhang and Golovin, 2020).

Its cost grows only in proportion to the objectives. With one objective, it is the plain improvement.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from islands.util.arrays import Floats

MARGIN = 0.15  # of the front's extent, from its far corner to the reference point
STEEPEST = 0.02  # a point that gains less than this for each unit that it loses does not extend the front


class Rays(NamedTuple):
    directions: Floats  # each of length 1
    reference: Floats
    spans: Floats

    @staticmethod
    def through(front: Floats, count: int, rng: Generator) -> "Rays":
        """With the objectives scaled to the extent of the `front`."""
        objectives, low, spans = front.shape[1], front.min(axis=0), _spans(front)
        if objectives == 2:
            angles = (np.arange(count) + rng.random()) * (np.pi / 2 / count)
            directions = np.column_stack([np.cos(angles), np.sin(angles)])
        else:
            directions = np.abs(rng.standard_normal((count if objectives > 1 else 1, objectives)))
            directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        return Rays(directions.clip(1e-12), low + (1 + MARGIN) * spans, spans)

    def lengths(self, goals: Floats) -> Floats:
        """For each point and each ray, how much of it the point dominates. Below 0 past the reference."""
        margins, slopes = ((self.reference - goals) / self.spans).T, 1 / self.directions.T
        lengths = np.outer(margins[0], slopes[0])
        for margin, slope in zip(margins[1:], slopes[1:], strict=True):
            np.minimum(lengths, np.outer(margin, slope), out=lengths)
        return lengths

    def volumes(self, goals: Floats) -> Floats:
        """The greatest of each column, summed over the columns, is in proportion to the hypervolume."""
        return np.asarray(self.lengths(goals).clip(0, 1e6) ** goals.shape[1])


def _spans(front: Floats) -> Floats:
    """Without the points that are far off in one objective, and win by a hair in another."""
    low, spans = front.min(axis=0), np.ptp(front, axis=0)
    if len(front) > 2 and front.shape[1] > 1:
        import moocore

        for _ in range(2):
            scaled = (front - low) / spans.clip(1e-300)
            is_kept = moocore.is_nondominated(scaled + STEEPEST * scaled.sum(axis=1, keepdims=True))
            spans = np.maximum(front[is_kept].max(axis=0) - low, spans / 20)
    return np.where(spans > 0, spans, np.where(low != 0, np.abs(low), 1))
