"""A table that each rank writes a part of, so that no rank waits for another."""

import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, TextIO

from islands.errors import InputError
from islands.storage.files import replacing
from islands.util.folders import folder_of, of_all_ranks

_BLOCK = 1 << 20


class Parts:
    def __init__(self, folder: Path, name: str) -> None:
        self.whole, self.path = folder / f"{name}.csv", folder / f"{name}-parts"
        self._joined = folder / f"{name}.joined"

    def open(self, rank: int, number: int = 0) -> TextIO:
        """`number` is of the rank's earlier parts."""
        part = folder_of(rank, self.path) / (f"rank-{rank}-{number}.csv" if number else f"rank-{rank}.csv")
        try:
            if part.parent != self.path:
                part.parent.mkdir(exist_ok=True)
            return part.open("x", encoding="utf-8", errors="backslashreplace", newline="")
        except OSError as error:
            raise InputError(
                f"Rank {rank} cannot write to the run folder {self.path.parent}: {error.strerror}."
                " Name a folder on a file system that all the hosts share."
            ) from None

    def files(self) -> list[Path]:
        """All that hold rows, oldest first. Each has the header."""
        if self._joined.exists():
            return [self._joined]
        parts = sorted(
            of_all_ranks(self.path, "rank-*.csv"),
            key=lambda part: list(map(int, re.findall(r"\d+", part.name))),
        )
        return [self.whole] * self.whole.exists() + parts

    def blocks(self) -> Iterator[bytes]:
        """The header, and then the rows, many at a time. A row that is cut off is left out."""
        header = b""
        for path in self.files():
            with path.open("rb") as file:
                if (first := file.readline()).endswith(b"\n") and not header:
                    yield (header := first)
                yield from whole_lines(file)

    def join(self) -> None:
        """Add the parts to the whole. If this is cut short, calling it again finishes it."""
        if self.path.exists() and not self._joined.exists():
            with replacing(self._joined) as joined:
                joined.writelines(self.blocks())
        if self._joined.exists():
            shutil.rmtree(self.path, ignore_errors=True)
            self._joined.replace(self.whole)

    def has_rows(self) -> bool:
        blocks = self.blocks()
        return bool(next(blocks, None) and any(blocks))


def whole_lines(file: BinaryIO) -> Iterator[bytes]:
    rest = b""
    while block := file.read(_BLOCK):
        lines, newline, rest = (rest + block).rpartition(b"\n")
        yield lines + newline
