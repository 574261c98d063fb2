"""The history: a row for each island and generation."""

import math
from collections.abc import Iterable
from typing import Any, TextIO, TypeAlias

import numpy as np
from numpy.typing import NDArray

from islands.population import Population

COLUMNS = np.dtype(
    [
        ("island", np.int64),
        ("generation", np.int64),
        ("nfev", np.int64),
        ("time", np.float64),
        ("best", np.float64),
        ("mean", np.float64),
        ("worst", np.float64),
    ]
)
HEADER = ",".join(COLUMNS.names or ()) + "\n"

ROWS_IN_MEMORY = 10_000
FEWEST_ROWS_PER_ISLAND = 16
_FLUSH_SECONDS = 1.0

Row: TypeAlias = tuple[Any, ...]
# island, generation, nfev, the best so far, the population
Snapshot: TypeAlias = tuple[int, int, int, Population, Population]


class History:
    """Writes every row to `file`, and keeps an evenly thinned sample, so that memory stays flat."""

    def __init__(self, islands: int, sign: float, file: TextIO | None) -> None:
        self._room = max(ROWS_IN_MEMORY // islands, FEWEST_ROWS_PER_ISLAND)
        self._sign, self._file = sign, file
        self._kept: dict[int, list[Row]] = {}
        self._strides: dict[int, int] = {}
        self._latest: dict[int, tuple[Snapshot, float]] = {}
        self._next_flush = 0.0

    def record(self, snapshot: Snapshot, time: float) -> None:
        island, generation = snapshot[:2]
        self._latest[island] = snapshot, time
        keep = generation % self._strides.setdefault(island, 1) == 0
        if not (keep or self._file):
            return
        row = self._row(snapshot, time)
        if self._file:
            self._file.write(",".join("" if cell != cell else repr(cell) for cell in row) + "\n")
            if time >= self._next_flush:
                self._file.flush()
                self._next_flush = time + _FLUSH_SECONDS
        if keep:
            kept = self._kept.setdefault(island, [])
            kept.append(row)
            if len(kept) >= self._room:
                del kept[1::2]
                self._strides[island] *= 2

    def rows(self) -> list[Row]:
        """The sample, with each island's last generation."""
        rows = []
        for island, (snapshot, time) in self._latest.items():
            rows += [row for row in self._kept[island] if row[1] != snapshot[1]]
            rows.append(self._row(snapshot, time))
        return rows

    def _row(self, snapshot: Snapshot, time: float) -> Row:
        island, generation, nfev, best, population = snapshot
        finite = population.scores[np.isfinite(population.scores)]
        mean = worst = math.nan
        if len(finite):
            # Dividing first, the sum of huge scores stays in range.
            worst = float(finite.max())
            mean = min(2 * float((finite / (2 * len(finite))).sum()), worst)
        best_score = float(best.scores[0]) if len(best) else math.nan
        scores = (self._sign * score for score in (best_score, mean, worst))
        return island, generation, nfev, round(time, 6), *scores


def as_table(rows: Iterable[Iterable[Any]]) -> NDArray[np.void]:
    """Rows as a structured array, in order of island and generation."""
    table = np.array([tuple(row) for row in rows], COLUMNS)
    return table[np.lexsort((table["generation"], table["island"]))]


def parse_rows(lines: Iterable[str]) -> NDArray[np.void]:
    return as_table([float(cell or "nan") for cell in line.strip().split(",")] for line in lines)
