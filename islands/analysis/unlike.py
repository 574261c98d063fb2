"""Good candidates that are unlike all better ones, for spaces with nothing between two candidates."""

import re
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from islands.analysis.run import AnalyzedRun
from islands.util.arrays import Floats, Genes, Indices

UNLIKE = 0.25  # of how much two random candidates differ
GOOD = 0.1  # of the way from the best value to a typical one
_MOST_TRIED = 300
_MOST_CELLS = 5_000_000
_TOKEN = re.compile(r"([^\W\d]\w*|\*\*\d*|[-+*/])|[\d.]+(?:e[-+]?\d+)?")

Differences = Callable[[int], Floats]  # from one candidate to each: 0 for the same, about 1 for a random one


def unlike_the_better(run: AnalyzedRun, order: Indices) -> Iterator[tuple[int, float]]:
    """The row and the score of each. `order` has the feasible rows, best first."""
    scores, values = run.scores, run.sample.values
    # The first evaluations are the nearest that there is to a random sample.
    best, typical = scores[order[0]], np.median(scores[np.sort(order)[1:31]]) if len(order) > 1 else 0
    allowed = GOOD * (typical - best)
    if not run.variables:  # a random formula is so bad that it is no measure
        allowed = min(allowed, abs(best))
    order = order[: 1 + np.count_nonzero(scores[order[1:]] <= best + allowed)]
    if not run.variables:  # formulas of one value are one function, written in several ways
        is_new = np.diff(scores[order], prepend=-np.inf) > 1e-6 * np.abs(scores[order]) + 1e-12 * (
            typical - best
        )
        order = order[is_new]
    order = order[:: 1 + len(order) * max(values.shape[1], 250) // _MOST_CELLS]
    differences, is_open = _measure(run, values[order]), np.ones(len(order), bool)
    for _ in range(_MOST_TRIED):
        if not is_open.any():
            return
        is_unlike = differences(at := int(is_open.argmax())) >= UNLIKE
        is_open &= is_unlike
        # Formulas shade into each other, so one need only be unlike those that are offered.
        if at and (not run.variables or is_unlike[:at].all()):
            yield int(order[at]), run.sign * run.sample.funs[order[at], 0]


def _measure(run: AnalyzedRun, values: Genes) -> Differences:
    if not run.variables:
        return _of_formulas(values[:, 0].tolist())
    if [each.kind for each in run.variables] == ["permutation"]:
        return _of_orders(values.astype(np.intp))
    random = run.space.decode(run.space.sample(50, np.random.default_rng(0))).astype(np.float64)

    def apart(rows: Floats, row: Floats) -> Floats:
        total = np.zeros(len(rows))
        for each in run.variables:
            own, other = rows[:, each.columns], row[each.columns]
            if each.kind in ("real", "integer"):
                gaps = np.abs(each.place(rows) - each.place(row))
            else:
                gaps = (~np.isin(own, other) if each.kind == "subset" else own != other).mean(axis=1)
            total += np.where(each.is_active(rows) & each.is_active(row), gaps, 0)
        return total

    usual = apart(random[1:], random[0]).mean() or 1
    return lambda at: apart(values, values[at]) / usual


def _of_orders(orders: Indices) -> Differences:
    """By their items' places or by their neighbors, whichever are more alike. A tour may start anywhere."""
    following = np.take_along_axis(np.roll(orders, -1, axis=1), orders.argsort(axis=1), axis=1)

    def differences(at: int) -> Floats:
        parted = (following != following[at]) & (following != following[at].argsort())
        return np.asarray(np.minimum(parted.mean(axis=1), (orders != orders[at]).mean(axis=1)))

    return differences


def _of_formulas(texts: list[str]) -> Differences:
    """By the pairs of symbols in a row, with all constants alike. One that only adds to it is like it."""
    pairs = [set(pairwise(_TOKEN.findall(text))) or {(text, "")} for text in texts]
    return lambda at: np.array([len(pairs[at] - each) / len(pairs[at]) for each in pairs]) / 2
