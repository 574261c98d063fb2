"""What a run returns."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from islands.arrays import Floats


class Record(dict[str, Any]):
    """A dict whose keys also read as attributes."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"there is no {name!r}, only {', '.join(self)}") from None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The outcome of a run, the same on every rank, in the user's own sign and units."""

    x: Any
    fun: float
    nfev: int
    nit: int
    success: bool
    message: str
    reason: str
    seed: int
    elapsed: float
    ranks: int
    islands: list[Record]
    population: NDArray[Any]
    population_fun: Floats
    improvements: list[Record]
    history: NDArray[np.void]

    def __getitem__(self, name: str) -> Any:
        return as_dict(self)[name]

    def __iter__(self) -> Iterator[str]:
        return iter(as_dict(self))

    def __repr__(self) -> str:
        x = np.array2string(np.asarray(self.x), max_line_width=70, threshold=120, separator=", ")
        lines = {
            "message": self.message,
            "success": self.success,
            "fun": f"{self.fun:.10g}",
            "x": x.replace("\n", "\n" + " " * 9),
            "nfev": self.nfev,
            "nit": self.nit,
            "islands": f"{len(self.islands)} on {counted(self.ranks, 'rank')}",
            "elapsed": f"{self.elapsed:.2f} s",
            "seed": self.seed,
        }
        return "\n".join(f"{name:>7}: {value}" for name, value in lines.items())


def as_dict(result: Result) -> dict[str, Any]:
    return {field.name: getattr(result, field.name) for field in fields(result)}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
