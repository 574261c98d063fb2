"""What real and integer variables have in common: bounds."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from islands.arrays import Floats, Genes, Indices, highest, lowest
from islands.spaces.base import Space
from islands.spaces.bounds import checked_bounds, require_inside


class Box(Space):
    def __init__(self, low: ArrayLike, high: ArrayLike) -> None:
        self.low, self.high = checked_bounds(low, high)
        self.size = len(self.low)
        self.free = np.flatnonzero(self.high > self.low)
        self._highest_low, self._lowest_high = self.low.max(), self.high.min()
        self._units = np.where(self.high > self.low, self.high - self.low, 1.0)
        # Whole arrays are several times faster to work on than row by row.
        is_cube = (
            (self.low == self.low[0]).all()
            and (self.high == self.high[0]).all()
            and 1e-100 < self._units[0] < 1e100
        )
        self._common_unit = float(self._units[0]) if is_cube else 0.0

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.low.tolist()}, {self.high.tolist()})"

    def from_unit(self, points: Floats, variables: Indices | slice = slice(None)) -> Genes:
        low, high = self.bounds_of(variables)
        return np.minimum(low + points * (high - low), high)

    def bounds_of(self, variables: Indices | slice) -> tuple[Any, Any]:
        """Arrays, or single numbers if all variables have the same bounds."""
        if self._common_unit:
            return self._highest_low, self._lowest_high
        return self.low[variables], self.high[variables]

    def to_unit(self, genes: Genes) -> Floats:
        """Points that `from_unit` turns into `genes`, but for rounding."""
        return np.asarray((genes - self.low) / self._units)

    def grains(self) -> Floats:
        """The distance in the unit cube between neighboring values of each variable."""
        return np.zeros(self.size)

    def repair(self, genes: Genes) -> Genes:
        """Move genes that left the box onto its surface."""
        if genes.size and self._highest_low <= lowest(genes) and highest(genes) <= self._lowest_high:
            return genes.astype(np.float64, copy=False)
        inside: Genes = np.minimum(np.maximum(genes, self.low), self.high)
        return inside

    def moved(self, values: Genes, steps: Floats, variables: Indices) -> Genes:
        """Single genes of `variables` after `steps`, kept inside."""
        low, high = self.bounds_of(variables)
        return np.minimum(np.maximum(values + steps, low), high)

    def diversity(self, genes: Genes) -> float:
        """The root mean square of the standard deviations, each over that of a uniform draw."""
        offsets, scale = np.subtract(genes, genes[0], dtype=np.float64), self._common_unit
        if not scale:
            offsets /= self._units
        center = np.einsum("ij->j", offsets) / len(genes)
        variance = float(np.einsum("ij,ij", offsets, offsets)) / len(genes) - float(center @ center)
        variance /= (scale or 1) ** 2
        return math.sqrt(12 * max(variance, 0) / max(len(self.free), 1))

    def _encode(self, values: Floats, name: str) -> Genes:
        require_inside(values, self.low, self.high, name)
        return values.astype(self.dtype)
