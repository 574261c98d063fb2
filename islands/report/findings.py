"""Plain statements about a run, each drawn from its own figures."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from islands.runtime.stopwatch import ACTIVITIES
from islands.storage.history_table import by_island
from islands.storage.stored import StoredRun
from islands.util.plain_text import counted, ends_of

FEWEST_GENERATIONS = 10  # to judge a trend by
CLONES = 0.01  # a diversity
ON_A_BOUND = 1e-6  # of a variable's range
_MOST_NAMED = 5
_RESTARTING = ("auto", "cma-es", "de")


def findings(run: StoredRun) -> list[str]:
    checks: tuple[Callable[[StoredRun], Iterator[str]], ...] = (
        _faults,
        _trend,
        _bounds,
        _sameness,
        _migration,
        _time,
    )
    return [finding for check in checks for finding in check(run)]


def _faults(run: StoredRun) -> Iterator[str]:
    result = run.result
    if result.x is not None and result.violation == 0 and not np.isfinite(result.fun).any():
        yield "The objective gave no finite value, so there is no answer. Try it by hand at the x above."
    if result.violation > 0:
        yield (
            "Nothing feasible was found that has a finite value: the answer misses the constraints by"
            f" {result.violation:.6g}."
        )
    if result.failed:
        first = f" The first: {ends_of(result.failures[0].error)}" if result.failures else ""
        yield f"{result.failed:,} of {counted(result.nfev, 'evaluation')} failed.{first}"


def _shares(run: StoredRun) -> Any:
    """How far through its island's evaluations each row of the history stands."""
    totals = np.array([max(island.nfev, 1) for island in run.result.islands])
    return run.result.history["nfev"] / totals[run.result.history["island"]]


def _trend(run: StoredRun) -> Iterator[str]:
    scores = run.sign * run.result.history["best"]
    if run.result.nit < FEWEST_GENERATIONS or not np.isfinite(best := np.fmin.reduce(scores)):
        return
    found = _shares(run)[scores <= best + 1e-9 * abs(best)].min()
    if found > 0.9 and run.result.reason != "target":
        advice = " Resuming with a larger budget may pay." * (run.state == "finished")
        yield f"The best value was still improving in the last tenth of the evaluations.{advice}"
    elif found < 0.5:
        yield (
            f"The best value has not improved since {max(found, 0.01):.0%} of the evaluations."
            " It is the optimum, or the search is stuck: other seeds will tell."
        )


def _bounds(run: StoredRun) -> Iterator[str]:
    x, space = run.result.x, run.settings["space"]
    if x is None or np.ndim(run.result.fun):
        return
    named = space.get("variables", {}) if isinstance(x, dict) else {}
    parts = [(name, each, x[name]) for name, each in named.items()] or [("x", space, x)]
    names = []
    for name, part, values in parts:
        if "bounds" in part:
            low, high = np.array(part["bounds"], float).T
            numbers = np.atleast_1d(values).astype(float)
            is_wide = high - low > (2 if part["kind"] == "integer" else 0)  # a switch is always at an end
            with np.errstate(all="ignore"):
                logs = np.broadcast_to(part.get("log", False), low.shape)
                place = np.where(
                    logs, np.log(numbers / low) / np.log(high / low), (numbers - low) / (high - low)
                )
            for at in np.flatnonzero(is_wide & (np.minimum(place, 1 - place) <= ON_A_BOUND)):
                names.append(f"{name}{f'[{at}]' * (np.ndim(values) > 0)} = {numbers[at]:.6g}")
    if names:
        more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
        yield (
            f"The best x sits on a bound: {', '.join(names[:_MOST_NAMED])}{more}."
            " A better one may lie beyond."
        )


def _sameness(run: StoredRun) -> Iterator[str]:
    """From some moment on, every island has been clones of one and the same value."""
    rows = run.result.history
    parts = by_island(rows)  # a cheap island has no history
    if len(parts) < 2 or run.result.grid is not None or run.result.nit < FEWEST_GENERATIONS:
        return
    shares, moments = _shares(run), np.linspace(0.02, 1, 50)
    seen = rows[np.array([own[(shares[own].searchsorted(moments, "right") - 1).clip(0)] for own in parts])]
    with np.errstate(all="ignore"):
        spread = np.ptp(seen["best"], axis=0)
        reach = np.abs(seen["best"][:, -1] - rows["best"][[own[0] for own in parts]]).max()
        is_same = (spread <= 1e-4 * reach) & (seen["diversity"] < CLONES).all(axis=0)
    if is_same[len(moments) // 2 - 1 :].all():
        since = moments[np.flatnonzero(~is_same).max(initial=-1) + 1]
        advice = " If that is not the optimum, migrate less often, or use a sparser topology."
        if run.settings["algorithm"]["name"] in _RESTARTING:
            advice = " Their searches went on apart, since this algorithm's members are only its best so far."
        yield (
            f"The islands became identical early: from {since:.0%} of the run on,"
            f" all held the same value.{advice}"
        )


def _migration(run: StoredRun) -> Iterator[str]:
    result, model = run.result, run.settings["model"]
    if model["name"] != "islands" or not len(result.edges):
        return
    sent, accepted = (sum(island.get(name, 0) for island in result.islands) for name in ("sent", "accepted"))
    if not sent:
        yield (
            f"No migrant left: they go every {model['interval']} generations, and the run made {result.nit}."
        )
    elif accepted < 0.05 * sent:
        yield f"Only {accepted:,} of {counted(sent, 'migrant')} were accepted, so migration did little."


def _time(run: StoredRun) -> Iterator[str]:
    times = run.result.rank_times
    seconds = np.array([[each[activity] for activity in ACTIVITIES] for each in times]).reshape(-1, 4)
    if not seconds.sum() or run.result.ranks == 1:
        return
    busy = seconds[:, 0].sum() / seconds.sum()
    if idle := int((2 * seconds[:, 3] > seconds.sum(axis=1)).sum()):
        yield (
            f"{idle:,} of {counted(len(times), 'rank')} mostly waited,"
            f" and {busy:.0%} of all the time went to evaluating."
            " A larger population, an asynchronous model or fewer ranks would waste less."
        )
    elif busy < 0.5:
        yield (
            f"Only {busy:.0%} of the time went to evaluating:"
            " the objective is cheap beside breeding and messages."
        )
    else:
        yield f"The ranks were kept busy: {busy:.0%} of their time went to evaluating."
