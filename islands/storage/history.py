"""The history: a row for each island and generation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from islands.scoring import Goals
from islands.spaces import Bits, Space
from islands.storage.history_rows import (
    Extras,
    GenerationEvent,
    Row,
    Snapshot,
    completed,
    rows_of,
    take_snapshot,
)
from islands.storage.history_table import FEWEST_ROWS_PER_ISLAND, as_text
from islands.util.arrays import Floats

if TYPE_CHECKING:
    from islands.storage.files import GrowingFile

COLUMNS = ("island", "generation", "nfev", "time", "best", "mean", "worst", "online", "offline", "diversity")
_BIT_COLUMNS = ("lost", "converged", "bias")

ROWS_IN_MEMORY, MOST_ROWS = 10_000, 32_768  # usually, and with thousands of islands
_FLUSH_SECONDS = 1.0
_MOST_PENDING_GENES, _ROW_COST = 2**18, 200


def columns_for(space: Space, goals: Goals) -> tuple[str, ...]:
    return COLUMNS + _BIT_COLUMNS * isinstance(space, Bits) + Extras(space, goals).columns


class History:
    """Writes every row to any file, and keeps an evenly thinned sample, so that memory stays flat.

    Rows are worked out many at a time, which costs a quick generation far less.
    """

    def __init__(self, islands: int, space: Space, goals: Goals, sign: float) -> None:
        fewest = min(max(MOST_ROWS // islands, 2), FEWEST_ROWS_PER_ISLAND)
        self._room = max(ROWS_IN_MEMORY // islands, fewest)
        self._space, self._sign = space, sign
        self._file: GrowingFile | None = None
        self._columns, self._extras = columns_for(space, goals), Extras(space, goals)
        self._kept: dict[int, list[Row]] = {}
        self._strides: dict[int, int] = {}
        self._latest: dict[int, GenerationEvent] = {}
        self._pending: list[Snapshot] = []
        self._pending_genes = 0
        self._unwritten: list[Row] = []
        self._next_flush = 0.0
        self._restored: dict[int, Row] = {}  # the last row of each island, before the run was resumed

    def record(self, event: GenerationEvent) -> None:
        self._latest[event.island], time = event, event.elapsed
        if self._file or event.generation % self._strides.get(event.island, 1) == 0:
            self._pending.append(snapshot := take_snapshot(event, self._extras))
            self._pending_genes += snapshot.genes.size + _ROW_COST
        if time >= self._next_flush:
            self._write()
            if self._file:
                self._file.flush()
            self._next_flush = time + _FLUSH_SECONDS
        elif self._pending_genes > _MOST_PENDING_GENES:
            self._work_out()

    def flush(self) -> None:
        self._write()
        if self._file:
            self._file.sync()

    def rows(self) -> Floats:
        """The sample, with each island's last generation. Call `flush` first."""
        rows = []
        for island in self._restored.keys() | self._latest.keys():
            last = self._last_row(island)
            rows += [row for row in self._kept.get(island, ()) if row[1] != last[1]] + [last]
        return self._array(rows)

    def saved(self, island: int) -> dict[str, Any] | None:
        if island not in self._restored and island not in self._latest:
            return None
        self._work_out()
        return {
            "rows": self._array([*self._kept.get(island, ()), self._last_row(island)]),
            "stride": self._strides.get(island, 1),
            "reference": self._extras.references.get(island),
        }

    def restore(self, island: int, saved: dict[str, Any] | None) -> None:
        if saved:
            *kept, self._restored[island] = map(tuple, saved["rows"].tolist())
            self._kept[island], self._strides[island] = kept, saved["stride"]
            if saved["reference"] is not None:
                self._extras.references[island] = saved["reference"]

    def write_to(self, file: GrowingFile) -> None:
        self._file = file
        file.write(",".join(self._columns) + "\n")

    def _last_row(self, island: int) -> Row:
        if island not in self._latest:
            return self._restored[island]
        snapshot = take_snapshot(self._latest[island], self._extras)
        return rows_of([snapshot], self._space, self._sign)[0]

    def _array(self, rows: Sequence[Row]) -> Floats:
        return np.array([completed(row, self._sign) for row in rows], np.float64).reshape(
            -1, len(self._columns)
        )

    def _work_out(self) -> None:
        rows = rows_of(self._pending, self._space, self._sign)
        self._pending, self._pending_genes = [], 0
        for row in rows:
            island, generation = row[:2]
            if generation % self._strides.setdefault(island, 1) == 0:
                kept = self._kept.setdefault(island, [])
                kept.append(row)
                if len(kept) >= self._room:
                    del kept[1::2]
                    self._strides[island] *= 2
        if self._file:
            self._unwritten += rows

    def _write(self) -> None:
        self._work_out()
        rows, self._unwritten = [completed(row, self._sign) for row in self._unwritten], []
        if self._file:
            self._file.write(as_text(rows))
