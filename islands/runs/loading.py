"""Read the result in a run folder."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from islands.errors import InputError
from islands.runs import history, strict_json
from islands.runs.folder import FORMAT, HISTORY, RESULT, SETTINGS, too_new
from islands.runs.result import Record, Result


def load(folder: str | os.PathLike[str]) -> Result:
    """The result that a run left in its folder, with its whole history."""
    path = Path(folder)
    if not (path / RESULT).is_file():
        state = "a run that has not finished" if (path / SETTINGS).is_file() else "no run"
        raise InputError(f"{path} holds {state}: there is no {RESULT}.")
    try:
        content = json.loads((path / RESULT).read_bytes())
        version = content.pop("format")
        if version <= FORMAT:
            return _result(content, path)
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"The run in {path} is damaged: {type(error).__name__}: {error}") from None
    raise too_new(path, version)


def _result(content: dict[str, Any], path: Path) -> Result:
    number = strict_json.number
    with (path / HISTORY).open(encoding="utf-8") as file:
        rows = history.read_table(file)
    decoded: dict[str, Any] = {
        "x": _candidates(content["x"]),
        "fun": number(content["fun"]),
        "islands": [Record(island, best=number(island["best"])) for island in content["islands"]],
        "population": _candidates(content["population"]),
        "population_fun": number(content["population_fun"]),
        "improvements": [
            Record(step, x=_candidates(step["x"]), fun=number(step["fun"]))
            for step in content["improvements"]
        ],
        "history": rows,
        "violation": number(content.get("violation", 0)),
        "failures": [Record(each, x=_candidates(each["x"])) for each in content.get("failures", [])],
    }
    return Result(**content | decoded)


def _candidates(stored: Any) -> Any:
    if not isinstance(stored, dict):
        return np.array(stored)
    return {name: _array(value) if isinstance(value, list) else value for name, value in stored.items()}


def _array(items: list[Any]) -> Any:
    """Choices may be of mixed types and lengths."""
    shapes = {(type(item), len(item) if isinstance(item, list) else 0) for item in items}
    return np.array(items) if len(shapes) <= 1 else np.fromiter(items, object)
