"""Read a program's result from what it wrote."""

import re
from pathlib import Path

from islands.textfiles import decode

MOST_BYTES = 2**20  # of the end of the output

_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|nan|inf|infinity)", re.IGNORECASE)


def tail(path: Path, size: int = MOST_BYTES) -> str:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - size, 0))
        return decode(file.read(size))


def last_numbers(text: str, count: int, pattern: re.Pattern[str] | None) -> list[float]:
    """The last numbers that stand by themselves, in `text` or in the last match of `pattern`."""
    if pattern:
        matches = list(pattern.finditer(text))
        text = " ".join(filter(None, matches[-1].groups() or [matches[-1][0]])) if matches else ""
    words = (word.rstrip(".") for word in re.split(r"[\s,;:=()\[\]{}\"']+", text))
    return [float(word.lower().replace("d", "e")) for word in words if _NUMBER.fullmatch(word)][-count:]
