"""A result, for a person to read."""

from collections.abc import Sequence

import numpy as np

from islands.plain_text import counted, figure, labelled_lines, table
from islands.problems.problem import Problem
from islands.runs.result import Record, Result
from islands.runs.wording import candidate_text, credit_text, front_rows, place_text, work_text
from islands.stopwatch import ACTIVITIES

_MOST_ISLANDS = 8
_MOST_OF_FRONT = 9


def summary(problem: Problem, result: Result, out: str | None) -> str:
    is_plain = result.violation == 0 and "violation" not in (result.history.dtype.names or ())
    optimum = f"  (known optimum: {problem.optimum:.10g})" if problem.optimum is not None and is_plain else ""
    is_front = np.ndim(result.fun) > 0
    lines = {
        "problem": f"{problem.name}, {counted(problem.space.variables, 'variable')}",
        **(
            {"front": counted(len(result.fun), "candidate")}
            if is_front
            else {
                "maximum" if problem.maximize else "minimum": f"{result.fun:.10g}{optimum}",
                "at x": candidate_text(result.x),
            }
        ),
        "stopped": result.message,
        "work": f"{work_text(result)}, seed {result.seed}",
        "on": place_text(result),
        "time": _time_shares(result.islands),
    }
    if cheap := sum(island.cheap_nfev for island in result.islands):
        lines["cheap"] = f"{counted(cheap, 'evaluation')} besides"
    if credit := credit_text(result):
        lines["found by"] = credit
    if result.cache_hits:
        lines["cache"] = f"saved {counted(result.cache_hits, 'evaluation')}"
    if result.failures and result.failed < result.nfev:
        lines["failed"] = f"first with {result.failures[0].error}"
    if out is not None:
        lines["saved"] = out
    text = labelled_lines(lines)
    if is_front:
        return f"{text}\n{table(front_rows(result, _MOST_OF_FRONT), left=(result.fun.shape[1],))}"
    return text + ("\n" + _islands(result.islands) if 1 < len(result.islands) <= _MOST_ISLANDS else "")


def _time_shares(islands: Sequence[Record]) -> str:
    seconds = {activity: sum(island[activity] for island in islands) for activity in ACTIVITIES}
    return ", ".join(f"{part / sum(seconds.values()):.0%} {activity}" for activity, part in seconds.items())


def _islands(islands: Sequence[Record]) -> str:
    counts = ("sent", "received", "accepted")
    rows = [
        (
            each.island,
            figure(each.best, ".8g"),
            f"{each.cheap_nfev:,} cheap" if each.cheap_nfev else f"{each.nfev:,}",
            *(f"{each[count]:,}" for count in counts),
        )
        for each in islands
    ]
    return table([("island", "best", "evaluations", "migrants sent", "received", "accepted"), *rows])
