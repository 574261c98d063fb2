"""Variables of several kinds, searched as one box."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from islands.spaces.base import Space
from islands.spaces.bits import Bits
from islands.spaces.box import Box
from islands.spaces.integer import Integer
from islands.spaces.permutation import Permutation
from islands.spaces.real import Real
from islands.util.arrays import Floats, Genes, Indices, Mask


class Mixed(Box):
    """Bits and choices are whole numbers. A permutation is the order of as many real keys."""

    kind = "mixed"
    dtype = np.float64

    def __init__(self, parts: Sequence[Box | Bits | Permutation], are_choices: Sequence[bool]) -> None:
        boxes = [_box_of(part) for part in parts]
        super().__init__(
            *(np.concatenate(ends) for ends in zip(*((box.low, box.high) for box in boxes), strict=True))
        )
        sizes = [part.size for part in parts]
        self._parts = [
            (part, slice(stop - part.size, stop))
            for part, stop in zip(parts, np.cumsum(sizes).tolist(), strict=True)
        ]
        self.is_whole = np.repeat([isinstance(box, Integer) for box in boxes], sizes)
        self.is_choice = np.repeat(are_choices, sizes)
        self._spans = self.high - self.low + self.is_whole  # a whole number has a cell of width 1

    def from_unit(self, points: Floats, variables: Indices | slice = slice(None)) -> Genes:
        offsets = points * self._spans[variables]
        offsets = np.where(self.is_whole[variables], np.floor(offsets), offsets)
        return np.asarray(np.minimum(self.low[variables] + offsets, self.high[variables]))

    def narrowed(self, low: Floats, high: Floats) -> Self:
        part = super().narrowed(low, high)
        part._spans = high - low + self.is_whole
        return part

    def to_unit(self, genes: Genes) -> Floats:
        return np.asarray((genes - self.low + self.is_whole / 2) / np.where(self._spans > 0, self._spans, 1))

    def resolution(self) -> Floats:
        return np.asarray(self.is_whole / np.maximum(self._spans, 1))

    def quantities(self) -> Mask:
        return np.asarray(super().quantities() & ~self.is_choice)

    def repair(self, genes: Genes) -> Genes:
        inside = super().repair(genes)
        return np.where(self.is_whole, np.rint(inside) + 0.0, inside)  # and -0.0 becomes 0.0

    def moved(self, values: Genes, steps: Floats, variables: Indices) -> Genes:
        outward = np.where(self.is_whole[variables], np.copysign(np.ceil(np.abs(steps)), steps), steps)
        # Choices have no neighbors, so the step's far digits pick any other.
        count = np.maximum(self._spans[variables], 1)
        other = (values + np.ceil(np.abs(steps) * 4099 % 1 * (count - 1))) % count
        return np.where(self.is_choice[variables], other, super().moved(values, outward, variables))

    def decode(self, genes: Genes) -> Genes:
        values = genes.copy()
        for part, columns in self._parts:
            if isinstance(part, Permutation):
                values[:, columns] = genes[:, columns].argsort(axis=1, kind="stable")
            elif isinstance(part, Real):
                values[:, columns] = part.decode(genes[:, columns])
        return values

    def nearest(self, values: Floats) -> Floats:
        return np.hstack([part.nearest(values[:, columns]) for part, columns in self._parts])

    def value_bounds(self) -> list[tuple[float, float]] | None:
        return None

    def describe(self) -> dict[str, Any]:
        return {"kind": "mixed"}

    def _encode(self, values: Floats, name: str) -> Genes:
        genes = np.empty_like(values)
        for part, columns in self._parts:
            own = part.encode(values[:, columns], name)
            genes[:, columns] = (
                (own.argsort(axis=1) + 0.5) / part.size if isinstance(part, Permutation) else own
            )
        return genes


def _box_of(part: Space) -> Box:
    if isinstance(part, Box):
        return part
    return (Integer if isinstance(part, Bits) else Real)(np.zeros(part.size), 1)
