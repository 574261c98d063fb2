"""Tell the bottoms of other basins from the best's neighbors, and from points on a slope.

A bottom has no better candidate near it, though the search has looked there (nearest-better clustering:
Preuss, 2010). And something parts it from the better ones: worse values, broken constraints, or failures.
"""

from collections.abc import Iterator

import numpy as np

from islands.analysis.hills import Terrain
from islands.analysis.minima import is_minimum
from islands.analysis.run import AnalyzedRun
from islands.analysis.unlike import GOOD
from islands.storage.strict_json import number
from islands.util.arrays import Floats, Indices
from islands.util.geometry import distances, leaders

NEAREST = 0.01  # of each variable's range: candidates that are closer count as one
_MOST_LEADERS = 2000
_MOST_TRIED = 25  # of the best, and as many of the most isolated, beyond the number that is wanted
_MOST_RIVALS = 3
_BLOCK = 50  # of rows whose distances are taken in one pass over the log


def other_basins(run: AnalyzedRun, order: Indices, wanted: int) -> Iterator[tuple[int, float]]:
    """The row and the score of each one's best. `order` has the feasible rows, best first."""
    points, sample, scores = run.points, run.sample, run.scores
    best, typical = scores[order[0]], float(np.median(scores[run.spread[:100]]))
    if typical > best:
        scores = np.minimum(scores, typical + 20 * (typical - best))  # or a penalty would dwarf every hill
    # Every straight path leaves a curved equality, whether or not that has a gap.
    has_equality = any(
        np.equal(*map(number, (each["low"], each["high"]))).any()
        for each in run.settings.get("constraints") or ()
    )
    violation = np.where(np.isfinite(sample.violation) & (not has_equality), sample.violation, np.nan)
    barriers: list[Floats] = [
        each for each in (violation, sample.failed.astype(np.float64)) if (each > 0).any()
    ]
    if not sample.violation.any():  # or what is feasible may be worse than what is typical
        order = order[: 1 + np.count_nonzero(scores[order[1:]] < typical)]
    found = [int(order[0])]
    for row, nearest in _bottoms(run, order, best + GOOD * (typical - best), wanted + _MOST_TRIED):
        rivals = np.array(found)[distances(points[[row]], points[found])[0].argsort()[:_MOST_RIVALS]]
        if is_minimum(points, run.scores, row, nearest) or all(
            _are_parted(run, [scores, *barriers], row, each) for each in dict.fromkeys([nearest, *rivals])
        ):
            found.append(row)
            yield (
                _without_luck(run, scores, row, nearest)
                if run.settings.get("noisy")
                else (row, run.sign * sample.funs[row, 0])
            )


def _bottoms(run: AnalyzedRun, order: Indices, good: float, most: int) -> Iterator[tuple[int, int]]:
    """Rows that may be one, best first, each with the nearest that is better.

    The search must have looked around a row, unless its score is `good` anyway.
    """
    points, dimensions = run.points, len(run.variables)
    places = leaders(points[order], NEAREST * dimensions**0.5, _MOST_LEADERS)
    between = distances(points[order[places]], points[order[places]])
    isolation = np.where(np.tri(len(places), k=-1, dtype=bool), between, np.inf).min(axis=1)
    # A leader on a slope has a better one about as near as any.
    np.fill_diagonal(between, np.inf)
    stands_out = (isolation > 1.5 * between.min(axis=1)) | (isolation > 4 * NEAREST * dimensions**0.5)
    candidates = np.flatnonzero(stands_out)[1:]
    looked_at: dict[int, int] = {}
    for ranking in (candidates, candidates[np.argsort(-isolation[candidates])]):
        enough, own = len(looked_at) + most, places[ranking[: 10 * most]]
        for block in np.array_split(own, 1 + len(own) // _BLOCK):
            if len(looked_at) >= enough:
                break
            for place, gaps in zip(block.tolist(), distances(points[order[block]], points), strict=True):
                nearest = order[gaps[order[:place]].argmin()]
                neighbors = np.count_nonzero((gaps > 1e-7) & (gaps < gaps[nearest] / 2))
                is_likely = neighbors > dimensions or run.scores[order[place]] <= good
                if is_likely and gaps[nearest] > NEAREST and len(looked_at) < enough:
                    looked_at[place] = int(nearest)
    return ((int(order[place]), looked_at[place]) for place in sorted(looked_at))


def _are_parted(run: AnalyzedRun, heights: list[Floats], row: int, other: int) -> bool:
    return any(Terrain(run.points, each, run.owners, row, other).has_hill() for each in heights)


def _without_luck(run: AnalyzedRun, scores: Floats, row: int, nearest: int) -> tuple[int, float]:
    """Under noise a basin's lowest value is its luckiest, so the model gives the row and its score."""
    terrain = Terrain(run.points, scores, run.owners, row, nearest)
    gaps = distances(run.points[[row]], run.points[[nearest, *terrain.rows]])[0]
    is_own = (gaps[1:] < gaps[0] / 2) & run.sample.feasible[terrain.rows]
    smoothed = np.where(is_own, terrain.smoothed(), np.inf)
    return int(terrain.rows[smoothed.argmin()]), float(smoothed.min())
