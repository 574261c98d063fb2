"""The history: a row for each island and generation."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, TextIO, TypeAlias

import numpy as np
from numpy.typing import NDArray

from islands.arrays import Floats, Genes, highest
from islands.events import GenerationEvent
from islands.population import summary
from islands.spaces import Bits, Space

_COLUMNS = ("island", "generation", "nfev", "time", "best", "mean", "worst", "online", "offline", "diversity")
_BIT_COLUMNS = ("lost", "converged", "bias")
_COUNTS = {"island", "generation", "nfev", "lost", "converged"}

ROWS_IN_MEMORY = 10_000
FEWEST_ROWS_PER_ISLAND = 16
_FLUSH_SECONDS = 1.0

Row: TypeAlias = tuple[Any, ...]


def columns_for(space: Space) -> tuple[str, ...]:
    return _COLUMNS + _BIT_COLUMNS * isinstance(space, Bits)


class History:
    """Writes every row to `file`, and keeps an evenly thinned sample, so that memory stays flat."""

    def __init__(self, islands: int, space: Space, sign: float, file: TextIO | None) -> None:
        self._room = max(ROWS_IN_MEMORY // islands, FEWEST_ROWS_PER_ISLAND)
        self._space, self._sign, self._file = space, sign, file
        self._kept: dict[int, list[Row]] = {}
        self._strides: dict[int, int] = {}
        self._latest: dict[int, tuple[GenerationEvent, float]] = {}
        self._next_flush = 0.0
        if file:
            file.write(",".join(columns_for(space)) + "\n")

    def record(self, event: GenerationEvent, time: float) -> None:
        self._latest[event.island] = event, time
        keep = event.generation % self._strides.setdefault(event.island, 1) == 0
        if not (keep or self._file):
            return
        row = self._row(event, time)
        if self._file:
            self._file.write(",".join("" if cell != cell else repr(cell) for cell in row) + "\n")
            if time >= self._next_flush:
                self._file.flush()
                self._next_flush = time + _FLUSH_SECONDS
        if keep:
            kept = self._kept.setdefault(event.island, [])
            kept.append(row)
            if len(kept) >= self._room:
                del kept[1::2]
                self._strides[event.island] *= 2

    def rows(self) -> list[Row]:
        """The sample, with each island's last generation."""
        rows = []
        for island, (event, time) in self._latest.items():
            rows += [row for row in self._kept[island] if row[1] != event.generation]
            rows.append(self._row(event, time))
        return rows

    def _row(self, event: GenerationEvent, time: float) -> Row:
        # A run may end before the search has been told of anybody.
        genes = (event.population if len(event.population) else event.best).genes
        best = float(event.best.scores[0]) if len(event.best) else math.nan
        scores = (best, *_mean_and_worst(event.population.scores), event.online, event.offline)
        return (
            *(event.island, event.generation, event.nfev, round(time, 6)),
            *(self._sign * score for score in scores),
            self._space.diversity(genes),
            *(_agreement(genes) if isinstance(self._space, Bits) else ()),
        )


def _mean_and_worst(scores: Floats) -> tuple[float, float]:
    finite, average = summary(scores)
    return average, highest(finite) if len(finite) else math.nan


def _agreement(bits: Genes) -> tuple[int, int, float]:
    """GENESIS's Lost, Conv and Bias."""
    ones = bits.sum(axis=0, dtype=np.int64)
    majorities = np.maximum(ones, len(bits) - ones)
    unanimous, nearly = majorities == len(bits), 20 * majorities >= 19 * len(bits)
    return int(unanimous.sum()), int(nearly.sum()), float(majorities.mean() / len(bits))


def as_table(rows: Iterable[Iterable[Any]], columns: Sequence[str]) -> NDArray[np.void]:
    """Rows as a structured array, in order of island and generation."""
    dtype = np.dtype([(name, np.int64 if name in _COUNTS else np.float64) for name in columns])
    table = np.array([tuple(row) for row in rows], dtype)
    return table[np.lexsort((table["generation"], table["island"]))]


def read_table(file: TextIO) -> NDArray[np.void]:
    columns = file.readline().strip().split(",")
    return as_table(([float(cell or "nan") for cell in line.strip().split(",")] for line in file), columns)
