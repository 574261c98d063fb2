"""How far apart finite differences are taken, when values may have only a few digits."""

import numpy as np

from islands.util.arrays import Floats
from islands.util.state import saved_as

WIDE, NARROWEST = 2e-3, 1e-7  # of each variable's range
NARROWING = 8


@saved_as("probe-width")
class ProbeWidth:
    """Fine probes of rounded values show no change. They then go wide and to both sides, and narrow again
    whenever a step fails, as in implicit filtering (Kelley, 2011)."""

    def __init__(self) -> None:
        self.wide = 0.0  # for as long as fine ones will do

    def widen(self, width: float = WIDE) -> None:
        self.wide = width

    def narrow(self) -> bool:
        """Return whether there is a narrower width to try."""
        if can_narrow := self.wide > NARROWEST:
            self.wide /= NARROWING
        return can_narrow


def has_few_digits(value: float) -> bool:
    """As when it has been printed, or kept in single precision."""
    return 0 < abs(value) < 1e38 and value in (float(f"{value:.9e}"), float(np.float32(value)))


def are_multiples(changes: Floats, value: float) -> bool:
    """Whether changes of `value` are all whole steps of one size, as when it was rounded and then scaled."""
    sizes = np.unique(np.abs(changes[np.isfinite(changes)]))
    gaps = np.diff(sizes, prepend=0)
    if len(gaps := gaps[gaps > 1e-11 * abs(value)]) < 2 or len(changes) < 8:
        return False
    steps = gaps / gaps.min()
    return bool((np.abs(steps - steps.round()) < 1e-4).all())


def are_tied(changes: Floats) -> bool:
    """Whether most probes show no change at all."""
    return bool(np.count_nonzero(changes) < 0.4 * changes.size)


def central(first: Floats, second: Floats, ratios: Floats) -> Floats:
    """The change over a first probe, freed of curvature by a second that goes `ratios` times as far."""
    return np.asarray((ratios * first - second / ratios) / (ratios - 1))
