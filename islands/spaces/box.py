"""What real and integer variables have in common: bounds."""

import math

import numpy as np
from numpy.typing import ArrayLike

from islands.arrays import Floats, Genes, Indices
from islands.spaces.base import Space
from islands.spaces.bounds import checked_bounds, require_inside


class Box(Space):
    def __init__(self, low: ArrayLike, high: ArrayLike) -> None:
        self.low, self.high = checked_bounds(low, high)
        self.size = len(self.low)
        self._free_variables = max(int((self.high > self.low).sum()), 1)
        self._units = np.where(self.high > self.low, self.high - self.low, 1.0)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.low.tolist()}, {self.high.tolist()})"

    def from_unit(self, points: Floats, variables: Indices | slice = slice(None)) -> Genes:
        low, high = self.low[variables], self.high[variables]
        return np.minimum(low + points * (high - low), high)

    def repair(self, genes: Genes) -> Genes:
        """Move genes that left the box onto its surface."""
        inside: Genes = np.minimum(np.maximum(genes, self.low), self.high)
        return inside

    def moved(self, values: Genes, steps: Floats, variables: Indices) -> Genes:
        """Single genes of `variables` after `steps`, kept inside."""
        return np.minimum(np.maximum(values + steps, self.low[variables]), self.high[variables])

    def diversity(self, genes: Genes) -> float:
        """The root mean square of the standard deviations, each over that of a uniform draw."""
        offsets = (genes - genes[0]) / self._units
        center = offsets.sum(axis=0) / len(genes)
        variance = float(np.vdot(offsets, offsets)) / len(genes) - float(center @ center)
        return math.sqrt(12 * max(variance, 0) / self._free_variables)

    def _encode(self, values: Floats, name: str) -> Genes:
        require_inside(values, self.low, self.high, name)
        return values.astype(self.dtype)
