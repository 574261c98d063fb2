"""The residuals of a fit that are masked, or NaN, for every candidate.

Those that are always masked are gaps in the data, and are left out. But `np.ma` also masks what a model
cannot compute, so a candidate that masks any others has no value. One that was counted before that could be
known ranks after all that mask fewer: see `Population.best`.
"""

from typing import NamedTuple

import numpy as np

from islands.evaluation.records import Record, Report
from islands.population import Evaluations
from islands.util.arrays import Floats, Mask
from islands.util.notices import warn

ENOUGH_CANDIDATES = 10  # to take what they have in common for the data's
LEAST_PATIENCE = 100  # candidates, before a run with no value ends


class Holes(NamedTuple):
    """In one candidate's residuals. The first two have a bit for each residual."""

    masked: int = 0
    nan: int = 0
    size: int = 0

    @staticmethod
    def of(masked: Mask, nan: Mask) -> "Holes":
        return Holes(_bits(masked), _bits(nan), len(masked))

    def masked_row(self, size: int) -> Mask:
        bits = np.frombuffer(self.masked.to_bytes(-(-size // 8), "little"), np.uint8)
        return np.unpackbits(bits, count=size, bitorder="little").astype(bool)


def _bits(mask: Mask) -> int:
    return int.from_bytes(np.packbits(mask, bitorder="little").tobytes(), "little")


def residuals_of(candidate: Evaluations) -> Floats:
    """Those of one candidate, with NaN where they are masked."""
    residuals: Floats = candidate.residuals[0].copy()
    residuals[np.flatnonzero(candidate.masked[0])] = np.nan
    return residuals


class Gaps(Record):
    def __init__(self, budget: float) -> None:
        self._masked = self._nan = -1  # a bit for each that has been so for every candidate; at first, all
        self._left_out = self._ever_nan = 0  # of some sum that has counted; and for some candidate
        self._candidates = 0  # that had something to report
        self._patience = max(LEAST_PATIENCE, budget / 4) if budget < np.inf else 10 * LEAST_PATIENCE
        self._early = min(ENOUGH_CANDIDATES, budget)
        self._has_warned = False
        self._newly_masked, self._in_this_job = -1, 0  # by every candidate here, though not by earlier ones
        self.fault: str | None = None  # for which the run should end

    def admits(self, holes: Holes) -> bool:
        """Whether a candidate's sum of squares counts."""
        if (holes.masked | holes.nan).bit_count() == holes.size > 0:  # which says nothing of the data
            return False
        self._watch_for_new_gaps(holes)
        # A few residuals may fit by chance, and reach a target before a candidate shows that there are more.
        is_early = self._candidates + 1 < ENOUGH_CANDIDATES and 2 * holes.masked.bit_count() > holes.size
        counts = not (is_early or holes.nan or holes.masked & ~self._masked)
        is_news = self._masked & ~holes.masked or (counts and holes.masked & ~self._left_out)
        if is_early or is_news or self._nan:
            self.note({"masked": hex(holes.masked), "nan": hex(holes.nan), "counts": counts})
        return counts

    def _watch_for_new_gaps(self, holes: Holes) -> None:
        self._newly_masked &= holes.masked & ~self._masked
        self._in_this_job += 1
        if self._newly_masked and self._in_this_job == ENOUGH_CANDIDATES and self.is_root:
            warn(
                f"The residuals at {_listed(self._newly_masked)} are masked now, and were not before the"
                " run was resumed. So no new candidate counts. To fit other data, name another folder."
            )

    def hear(self, report: Report) -> None:
        masked, nan = int(report["masked"], 16), int(report["nan"], 16)
        self._masked &= masked
        self._left_out |= masked if report["counts"] else 0
        self._nan &= nan
        self._ever_nan |= nan
        self._candidates += 1
        if self.is_root:
            self._speak()

    def _speak(self) -> None:
        if (extra := self._left_out & ~self._masked) and not self._has_warned:
            self._has_warned = True
            warn(
                f"The residuals at {_listed(extra)} are masked for some candidates only. Those rank after all"
                " that mask fewer, but the log and the history show a sum of squares for the first of them."
            )
        # Where other residuals are NaN at times, the model is the cause, and may yet give them all.
        is_hopeless = self._candidates >= self._patience and self._nan == self._ever_nan
        if self._nan and (self._candidates == self._early or is_hopeless):
            text = (
                f"The residuals at {_listed(self._nan)} have been NaN for each of {self._candidates:,}"
                " candidates, so none has a sum of squares. If data are missing there, leave them out, or"
                " mask them with np.ma.masked_invalid(data)."
            )
            if is_hopeless:
                self.fault = text
            else:
                warn(text)

    def state(self) -> Report:
        if self._masked < 0:
            return {}
        return {
            "masked": hex(self._masked),
            "has_value": not self._nan,
            "is_known": self._candidates >= ENOUGH_CANDIDATES,
        }

    def adopt(self, state: Report) -> None:
        if state.get("has_value"):  # otherwise the data may have been mended since
            self._masked, self._nan = self._masked & int(state["masked"], 16), 0
            self._candidates = max(self._candidates, ENOUGH_CANDIDATES * state["is_known"])


def _listed(bits: int) -> str:
    places = [str(at) for at, bit in enumerate(reversed(f"{bits:b}")) if bit == "1"]
    more = f" and {len(places) - 10:,} more" * (len(places) > 10)
    return f"{'index' if len(places) == 1 else 'indices'} {', '.join(places[:10])}{more}"
