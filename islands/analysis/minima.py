"""Whether the evaluations around a candidate show that it is at a strict local minimum.

That parts it from all better ones, even where the pass between them is too narrow and too low to model.
"""

import numpy as np

from islands.util.arrays import Floats
from islands.util.geometry import farthest_first

MOST_COORDINATES = 12
_CLEAR = 15  # times the misfit, by which the value must rise in the flattest direction
_RADII = 0.5 * 3.0 ** -np.arange(10)  # of the way to the nearest better candidate


def is_minimum(points: Floats, scores: Floats, row: int, nearest: int) -> bool:
    """It is if, within some radius, the scores fit a quadratic that rises on every side of it."""
    offsets, stride = points - points[row], points[nearest] - points[row]
    gaps = np.where(np.isfinite(scores), np.linalg.norm(offsets, axis=1), np.inf)
    for radius in _RADII * np.linalg.norm(stride):
        if not len(near := np.flatnonzero(gaps < radius)):
            break
        # Those in which neither it nor its neighbors differ, such as a choice, cannot lead to the other.
        varying = (stride != 0) | offsets[near].any(axis=0)
        if (count := varying.sum()) > MOST_COORDINATES:
            continue
        near = near[:: 1 + len(near) // 2000]
        own = offsets[near][:, varying] / radius
        chosen = farthest_first(own, 5 * (count + 1) * (count + 2), closest=1e-7)
        if _rises_all_round(own[chosen], scores[near[chosen]] - scores[row]):
            return True
    return False


def _rises_all_round(offsets: Floats, rises: Floats) -> bool:
    count, size = offsets.shape
    one, other = np.triu_indices(size)
    if (spare := count - len(one) - size - 1) < size + 3:
        return False
    # In these units the points spread alike in all directions, however narrow their valley.
    offsets, spreads, _ = np.linalg.svd(offsets, full_matrices=False)
    if spreads[-1] < 1e-6 * spreads[0]:
        return False

    def terms(at: Floats) -> Floats:
        return np.column_stack([np.ones(len(at)), at, at[:, one] * at[:, other]])

    solver = np.linalg.pinv(design := terms(offsets), rcond=1e-13)
    weights, hessian = solver @ rises, np.zeros((size, size))
    hessian[one, other] = weights[1 + size :]
    bends, axes = np.linalg.eigh(hessian + hessian.T)
    misfit = max(np.linalg.norm(design @ weights - rises) / spare**0.5, 1e-9 * np.abs(rises).max())
    rim = terms(0.5 * np.vstack([axes.T, -axes.T]))
    rim[:, 0] = 0
    errors = misfit * np.maximum(np.linalg.norm(rim @ solver, axis=1), 1)
    # Half of the rise from its curvature must be left on each side, or the minimum lies elsewhere.
    return bool((rim @ weights > np.maximum(_CLEAR * errors, np.tile(bends, 2) / 16)).all())
