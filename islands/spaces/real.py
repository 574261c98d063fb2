"""Real variables in a box."""

from typing import Any

import numpy as np

from islands.spaces.base import Space
from islands.spaces.bounds import describe_bounds, split_bounds
from islands.spaces.box import Box


class Real(Box):
    """Real variables from `low` to `high`, both included: two numbers, or a list of each."""

    dtype = np.float64

    def describe(self) -> dict[str, Any]:
        return {"kind": "real", "bounds": describe_bounds(self.low, self.high)}


def as_space(space: object) -> Space:
    """A space as it is, and bounds as a Real space."""
    return space if isinstance(space, Space) else Real(*split_bounds(space))
