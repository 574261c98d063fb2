"""The history: a row for each island and generation."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from islands.arrays import Floats
from islands.events import GenerationEvent
from islands.runs.figures import Extras, Row, Snapshot, rows_of, take_snapshot
from islands.runs.files import to_disk
from islands.scoring import Goals
from islands.spaces import Bits, Space

COLUMNS = ("island", "generation", "nfev", "time", "best", "mean", "worst", "online", "offline", "diversity")
_BIT_COLUMNS = ("lost", "converged", "bias")
_COUNTS = {"island", "generation", "nfev", "lost", "converged", "front"}

ROWS_IN_MEMORY = 10_000
FEWEST_ROWS_PER_ISLAND = 16
_FLUSH_SECONDS = 1.0
_MOST_PENDING_GENES, _ROW_COST = 2**15, 200


def columns_for(space: Space, goals: Goals) -> tuple[str, ...]:
    return COLUMNS + _BIT_COLUMNS * isinstance(space, Bits) + Extras(goals).columns


class History:
    """Writes every row to any file, and keeps an evenly thinned sample, so that memory stays flat.

    Rows are worked out many at a time, which costs a quick generation far less.
    """

    def __init__(self, islands: int, space: Space, goals: Goals, sign: float) -> None:
        self._room = max(ROWS_IN_MEMORY // islands, FEWEST_ROWS_PER_ISLAND)
        self._space, self._sign = space, sign
        self._file: TextIO | None = None
        self._columns, self._extras = columns_for(space, goals), Extras(goals)
        self._kept: dict[int, list[Row]] = {}
        self._strides: dict[int, int] = {}
        self._latest: dict[int, tuple[GenerationEvent, float]] = {}
        self._pending: list[Snapshot] = []
        self._pending_genes = 0
        self._next_flush = 0.0
        self._restored: dict[int, Row] = {}  # the last row of each island, before the run was resumed

    def record(self, event: GenerationEvent, time: float) -> None:
        self._latest[event.island] = event, time
        if self._file or event.generation % self._strides.get(event.island, 1) == 0:
            self._pending.append(snapshot := take_snapshot(event, time, self._space, self._extras))
            self._pending_genes += snapshot.genes.size + _ROW_COST
        if time >= self._next_flush:
            self._work_out()
            if self._file:
                self._file.flush()
            self._next_flush = time + _FLUSH_SECONDS
        elif self._pending_genes > _MOST_PENDING_GENES:
            self._work_out()

    def flush(self) -> None:
        self._work_out()
        if self._file:
            to_disk(self._file)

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

    def write_to(self, file: TextIO) -> None:
        self._file = file
        file.write(",".join(self._columns) + "\n")

    def _last_row(self, island: int) -> Row:
        if island not in self._latest:
            return self._restored[island]
        snapshot = take_snapshot(*self._latest[island], self._space, self._extras)
        return rows_of([snapshot], self._space, self._sign)[0]

    def _array(self, rows: Sequence[Row]) -> Floats:
        return np.array(rows, np.float64).reshape(-1, len(self._columns))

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
            self._file.write("".join(",".join(map(repr, row)) + "\n" for row in rows).replace("nan", ""))


def as_table(rows: Floats, columns: Sequence[str]) -> NDArray[np.void]:
    """Rows as a structured array, in order of island and generation."""
    table = np.empty(len(rows), [(name, np.int64 if name in _COUNTS else np.float64) for name in columns])
    for name, cells in zip(columns, rows.T, strict=True):
        table[name] = cells
    return table[np.lexsort((table["generation"], table["island"]))]


def read_table(lines: Iterable[bytes]) -> NDArray[np.void]:
    """From the header and the rows."""
    header, *rows = lines
    columns = header.decode().strip().split(",")
    cells = [[float(cell or "nan") for cell in row.strip().split(b",")] for row in rows]
    return as_table(np.array(cells).reshape(len(rows), len(columns)), columns)


def thinned(blocks: Iterator[bytes], stride: int) -> Iterator[bytes]:
    """The header, and each island's first few rows, one in `stride` of the rest, and its last."""
    yield (header := next(blocks))
    commas, passed_over = header.count(b","), {}
    for block in blocks:
        for line in block.splitlines():
            cells = line.split(b",", 2)
            if len(cells) < 3 or not cells[1].isdigit():  # a crash may leave a block of zeros
                continue
            if (generation := int(cells[1])) % stride and generation >= FEWEST_ROWS_PER_ISLAND:
                passed_over[cells[0]] = line
            elif line.count(b",") == commas:
                passed_over.pop(cells[0], None)
                yield line
    yield from (line for line in passed_over.values() if line.count(b",") == commas)


def lines_before(lines: Iterator[bytes], generations: Sequence[int]) -> Iterator[bytes]:
    """The header, and the whole rows of each island's first so many generations."""
    header = next(lines, b"")
    yield header
    limits = {b"%d" % island: count for island, count in enumerate(generations)}
    for line in lines:
        if line.count(b",") == header.count(b","):
            island, generation, _ = line.split(b",", 2)
            if generation.isdigit() and int(generation) < limits.get(island, 0):
                yield line
