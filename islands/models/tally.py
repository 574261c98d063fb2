"""How a run is doing, in the figures that its stop rules look at."""

import math
from typing import NamedTuple


class Tally(NamedTuple):
    """How a group of islands is doing. Two tallies merge into that of both groups."""

    nfev: int = 0
    best: float = math.inf  # the run's best score, as far as the group knows
    quiet: float = math.inf  # generations that each island has made since that best
    active: int = 0  # islands that have not finished
    halted: bool = False  # a callback has asked to stop
    diverse: int = 0  # active islands that have not converged
    rate: float = 0.0  # evaluations a second
    failed: int = 0  # evaluations that raised
    wants_checkpoint: bool = False

    def merge(self, other: "Tally") -> "Tally":
        if other == _NOBODY:
            return self
        return Tally(
            self.nfev + other.nfev,
            min(self.best, other.best),
            min(self.quiet, other.quiet) if self.best == other.best else 0,
            self.active + other.active,
            self.halted or other.halted,
            self.diverse + other.diverse,
            self.rate + other.rate,
            self.failed + other.failed,
            self.wants_checkpoint or other.wants_checkpoint,
        )


_NOBODY = Tally()


class Standing(NamedTuple):
    """The run's best score, and how long it has stood."""

    best: float = math.inf
    quiet: int = 0  # whole rounds without a better one
    improved: bool = False  # in the present round
