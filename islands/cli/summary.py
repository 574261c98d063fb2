"""A result, for a person to read."""

import textwrap
from collections.abc import Sequence

from islands.cli.table import table
from islands.models.stopwatch import ACTIVITIES
from islands.problems.problem import Problem
from islands.runs.result import Record, Result, counted

_MOST_VALUES = 120
_MOST_ISLANDS = 8


def summary(problem: Problem, result: Result, out: str | None) -> str:
    optimum = "" if problem.optimum is None else f"  (known optimum: {problem.optimum:.10g})"
    lines = {
        "problem": f"{problem.name}, {counted(problem.space.variables, 'variable')}",
        "maximum" if problem.maximize else "minimum": f"{result.fun:.10g}{optimum}",
        "at x": _values(result.x.tolist()),
        "stopped": result.message,
        "work": f"{counted(result.nfev, 'evaluation')} and {counted(result.nit, 'generation')}"
        f" in {result.elapsed:.2f} s, seed {result.seed}",
        "on": f"{counted(len(result.islands), 'island')}, {counted(result.ranks, 'rank')}",
        "time": _time_shares(result.islands),
    }
    if out is not None:
        lines["saved"] = out
    text = "".join(
        textwrap.fill(
            value, 80, initial_indent=f"{name:<9}", subsequent_indent=" " * 9, break_on_hyphens=False
        )
        + "\n"
        for name, value in lines.items()
    )
    return text + ("\n" + _islands(result.islands) if 1 < len(result.islands) <= _MOST_ISLANDS else "")


def _values(values: Sequence[float]) -> str:
    words = [f"{value:.8g}" if isinstance(value, float) else str(value) for value in values[:_MOST_VALUES]]
    more = f" ... and {len(values) - len(words):,} more (see --json)" if len(values) > len(words) else ""
    return " ".join(words) + more


def _time_shares(islands: Sequence[Record]) -> str:
    seconds = {activity: sum(island[activity] for island in islands) for activity in ACTIVITIES}
    return ", ".join(f"{part / sum(seconds.values()):.0%} {activity}" for activity, part in seconds.items())


def _islands(islands: Sequence[Record]) -> str:
    counts = ("sent", "received", "accepted")
    rows = [
        (each.island, f"{each.best:.8g}", f"{each.nfev:,}", *(f"{each[count]:,}" for count in counts))
        for each in islands
    ]
    return table([("island", "best", "evaluations", "migrants sent", "received", "accepted"), *rows])
