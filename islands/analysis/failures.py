"""Where evaluations fail: a few conditions on single variables, as in the top of a decision tree."""

from typing import NamedTuple

import numpy as np

from islands.analysis.run import AnalyzedRun
from islands.spaces.variables import Variable
from islands.util.arrays import Floats, Indices, Mask

_LEAST_GAIN = 0.15  # of the Gini impurity of all the evaluations
_LEAST_CHI_SQUARED = 25  # which chance seldom reaches, even at the best of many cuts
_MOST_CONDITIONS, _FEWEST_FAILURES = 2, 5
_MOST_ROWS = 20_000


class Region(NamedTuple):
    conditions: dict[str, Variable]  # in words, each with its variable
    inside: Mask  # for each row of the sample


def failing_region(run: AnalyzedRun) -> Region | None:
    """None if no such region holds the failures much better than the whole space does."""
    sample, scalars = run.sample, [each for each in run.variables if each.is_scalar]
    if not (run.is_logged and scalars and 0 < sample.failed.sum() < len(sample)):
        return None
    failed, inside = sample.failed, np.ones(len(sample), bool)
    conditions: dict[str, Variable] = {}
    for _ in range(_MOST_CONDITIONS):
        rows = np.flatnonzero(inside)[:: (stride := 1 + len(sample) // _MOST_ROWS)]
        cuts = [_best_cut(each, each.of(sample.values), rows, failed) for each in scalars]
        gain, words, holds = cuts[at := int(np.argmax([cut[0] for cut in cuts]))]
        if gain * stride < failed.var() * max(_LEAST_GAIN * len(sample), _LEAST_CHI_SQUARED * stride):
            break
        conditions[words], inside = scalars[at], inside & holds
    is_telling = conditions and failed[inside].sum() >= max(_FEWEST_FAILURES, failed.sum() / 3)
    return Region(conditions, inside) if is_telling else None


def _best_cut(variable: Variable, column: Floats, rows: Indices, failed: Mask) -> tuple[float, str, Mask]:
    """The fall in the sum of squares, and the side that fails more often: in words, and as a mask."""
    is_active = ~np.isnan(column)
    rows = rows[is_active[rows]]
    levels, places = np.unique(column[rows], return_inverse=True)
    if len(levels) < 2:
        return 0.0, "", failed
    counts, surplus = np.bincount(places), np.bincount(places, failed[rows] - failed[rows].mean())
    if variable.kind != "choice":
        counts, surplus = counts.cumsum()[:-1], surplus.cumsum()[:-1]
    gains = surplus**2 * len(rows) / (counts * (len(rows) - counts))
    at = int(gains.argmax())
    if variable.kind == "choice":
        words = f"is {'not ' * bool(surplus[at] < 0)}{variable.labels[int(levels[at])]}"
        return (
            gains[at],
            f"{variable.name} {words}",
            is_active & ((column == levels[at]) == (surplus[at] > 0)),
        )
    if surplus[at] > 0:
        return gains[at], f"{variable.name} <= {levels[at]:.4g}", column <= levels[at]
    return gains[at], f"{variable.name} >= {levels[at + 1]:.4g}", column >= levels[at + 1]
