"""The report on a run."""

import json
import math
import shlex
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from islands.config import TABLE
from islands.display.frame import frame_of, progress_of
from islands.display.wording import (
    candidate_text,
    credit_text,
    error_lines,
    front_rows,
    island_rows,
    place_text,
    work_text,
)
from islands.errors import InputError
from islands.evaluation.expression import Expression
from islands.plot._history import convergence, diversity
from islands.plot._parallel import grid, rank_times, topology
from islands.plot._solutions import front, landscape, tour
from islands.problems.builtin import BUILTINS, builtin_name
from islands.report.findings import findings
from islands.report.page import Html, Picture, bullets, command, document, facts, pictures, table
from islands.spaces import Real
from islands.storage.stored import StoredRun
from islands.util.plain_text import counted

_MOST_OF_FRONT, _MOST_ISLANDS = 15, 24
_NOT_SETTINGS = ("format", "command", "script", "space", "x0")


def run_report(run: StoredRun) -> str:
    result = run.result
    islands = island_rows(result, _MOST_ISLANDS) if run.state == "finished" else []
    shown = islands or frame_of(progress_of(result), run.settings, result.elapsed, since=(0, 0, 0)).rows
    settings = {
        name: _words(value)
        for name, value in run.settings.items()
        if name not in _NOT_SETTINGS and value not in (None, []) and not _is_usual(name, value)
    }
    sections = {
        "Findings": bullets(findings(run) or ["Nothing stands out."]),
        "Plots": pictures(_pictures(run)),
        "The front": table(
            front_rows(result, _MOST_OF_FRONT, _objective_names(run)) if np.ndim(result.fun) else []
        ),
        "Islands": table(shown),
        "To repeat it": _repeat(run),
        "Settings": facts(dict(settings)),
    }
    return document(f"{'Maximizing' if run.sign < 0 else 'Minimizing'} {run.name}", _answer(run), sections)


def _objective_names(run: StoredRun) -> list[str]:
    objectives = run.settings.get("objectives")
    return [name.removeprefix("-") for name in objectives] if isinstance(objectives, list) else []


def _answer(run: StoredRun) -> Html:
    result, lines = run.result, dict[str, object]()
    when = "" if run.state == "finished" else ", at the last checkpoint"
    if np.ndim(result.fun):
        lines["Front"] = counted(len(result.fun), "candidate") + when
    elif result.x is not None:
        lines |= {"Best value": f"{result.fun:.10g}{when}", "At x": candidate_text(result.x)}
        lines |= {name.capitalize(): text for name, text in error_lines(result).items()}
        if result.outputs:
            lines["Outputs"] = candidate_text(result.outputs)
    else:
        best = run.sign * np.fmin.reduce(run.sign * result.history["best"], initial=math.nan)
        lines["Best value"] = (
            "none yet" if math.isnan(best) else f"{best:.10g}; its x comes with the first checkpoint"
        )
    lines["Stopped" if run.state == "finished" else "Not finished"] = result.message
    lines["Work"] = work_text(result)
    if credit := credit_text(result):
        lines["Found by"] = credit
    lines["On"] = place_text(result)
    return facts(lines)


def _pictures(run: StoredRun) -> list[Picture]:
    result = run.result
    return [
        Picture("Convergence", partial(convergence, result)),
        Picture("The Pareto front", partial(front, result)),
        Picture("The best tour", partial(tour, result, run.cities())),
        Picture("The last population", partial(_landscape, run)),
        Picture("The cells of the grid", partial(grid, result)),
        Picture("Diversity", partial(diversity, result)),
        Picture("Migration", partial(topology, result)),
        Picture("Where each rank's time went", partial(rank_times, result)),
    ]


def _landscape(run: StoredRun, ax: Any) -> None:
    """A report runs none of the user's code, so only a built-in problem or a formula gets its contours."""
    described = run.settings["space"]
    named = described.get("variables", {})
    bounds = [pair for part in named.values() or [described] for pair in part.get("bounds", [None] * 3)]
    if len(bounds) != 2 or len(named) == 1:
        raise InputError("A landscape needs two numbers.")
    fun: Any = None
    if "command" in run.settings and not named:
        with suppress(InputError):
            fun = BUILTINS[name].fun if (name := builtin_name(run.name)) else Expression(run.name)
    space = {name: Real(*pair) for name, pair in zip(named, bounds, strict=True)} if named else bounds
    landscape(run.result, fun, space, ax, vectorized=True)


def _repeat(run: StoredRun) -> Html:
    settings, ranks = run.settings, run.settings["ranks"]
    is_timed = settings["max_time"] or (ranks > 1 and not settings["model"].get("sync", True))
    note = " Its course depends on timing, so the answer may differ." * bool(is_timed)
    if "command" not in settings:
        words = ["mpiexec", "-n", str(ranks)] * (ranks > 1) + [
            "python",
            settings.get("script") or "script.py",
        ]
        return command(shlex.join(words), f"With seed={settings['seed']}, and another out.{note}")
    flags = settings["command"]["flags"] | {"seed": settings["seed"]}
    ranks = 1 if flags.get("workers") == ranks else ranks
    words = [flags["problem"]] if "problem" in flags else []
    if flags.pop("variables", None):  # which only an experiment file can say
        words = [settings["command"].get("experiment", "experiment.toml")]
        flags = flags | {"out": f"{run.path.name}-again"}
    words += ["-n", str(ranks)] * (ranks > 1)
    for name, value in flags.items():
        if name != "problem":
            words += _flag(name, value)
    return command(shlex.join(["islands", "run", *words]), f"In {settings['command']['folder']}.{note}")


def _flag(name: str, value: Any) -> list[str]:
    spelled = "--" + name.replace("_", "-")
    if isinstance(value, bool):
        return [spelled] if value else ["--async"] * (name == "sync")
    if isinstance(value, list):
        return [word for item in value for word in _flag(name, item)]
    text = str(int(value) if isinstance(value, float) and value.is_integer() else value)
    return [f"{spelled}={text}"] if text.startswith("-") else [spelled, text]


def _words(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {_words(part)}" for name, part in value.items() if part is not None)
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _is_usual(name: str, value: object) -> bool:
    return name in TABLE and value == TABLE[name].default
