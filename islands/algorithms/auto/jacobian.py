"""The slopes of all the responses at one point, by probes that are evaluated together."""

import numpy as np

from islands.algorithms.auto.linearization import Responses
from islands.algorithms.auto.region import Region
from islands.algorithms.differences import are_tied, central
from islands.util.arrays import Floats, Mask
from islands.util.state import saved_as


@saved_as("probes")
class Probes:
    def __init__(self, region: Region, x: Floats, width: float, *, is_central: bool) -> None:
        moves = region.probes(x, width)
        self.ratios = np.where(region.contains(x - moves), -1.0, 2.0)[:, None] if is_central else None
        self.points = x + (moves if self.ratios is None else np.vstack([moves, self.ratios * moves]))
        self._moves = moves @ region.directions.T

    def slopes(self, at: Responses, probed: Responses) -> Responses:
        """NaN where probes have failed."""
        count, inverse, slopes = len(self._moves), np.linalg.inv(self._moves), []
        for own, theirs in zip(at, probed, strict=True):
            changes = theirs - own
            if self.ratios is not None:
                first, second = changes[:count], changes[count:]
                changes = central(first, second, self.ratios)
                changes = np.where(np.isfinite(changes), changes, _either(first, second / self.ratios))
            has_failed = ~np.isfinite(changes)
            slopes.append(np.where(has_failed, np.nan, inverse @ np.where(has_failed, 0, changes)))
        return Responses(*slopes)


def _either(first: Floats, second: Floats) -> Floats:
    return np.where(np.isfinite(first), first, second)


def unmoved(at: Responses, probed: Responses) -> Mask:
    """For the objective and for each constraint: whether the probes leave it as it was."""
    if at.residuals.size:
        objective = are_tied((probed.residuals != at.residuals).sum(axis=0) * 1.0)
    else:
        objective = bool((probed.value == at.value).all())
    return np.append(objective, (probed.excesses == at.excesses).all(axis=0))
