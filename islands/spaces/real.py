"""Real variables in a box."""

from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from islands.arrays import Floats, Genes
from islands.spaces.base import Space
from islands.spaces.bounds import checked_bounds, describe_bounds, require_inside, split_bounds


class Real(Space):
    """Real variables from `low` to `high`, both included: two numbers, or a list of each."""

    dtype = np.float64

    def __init__(self, low: ArrayLike, high: ArrayLike) -> None:
        self.low, self.high = checked_bounds(low, high)
        self.size = len(self.low)

    def __repr__(self) -> str:
        return f"Real({self.low.tolist()}, {self.high.tolist()})"

    def sample(self, count: int, rng: Generator) -> Genes:
        return self.repair(self.low + rng.random((count, self.size)) * (self.high - self.low))

    def repair(self, genes: Genes) -> Genes:
        """Move genes that left the box onto its surface, in place."""
        return np.minimum(np.maximum(genes, self.low, out=genes), self.high, out=genes)

    def describe(self) -> dict[str, Any]:
        return {"kind": "real", "bounds": describe_bounds(self.low, self.high)}

    def _encode(self, values: Floats, name: str) -> Genes:
        require_inside(values, self.low, self.high, name)
        return values.copy()


def as_space(space: object) -> Space:
    """A space as it is, and bounds as a Real space."""
    return space if isinstance(space, Space) else Real(*split_bounds(space))
