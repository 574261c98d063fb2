"""The run folder. docs/run-folder.md states its format."""

import contextlib
import json
import os
import shutil
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from islands.errors import InputError
from islands.runs import evaluations, history, strict_json
from islands.runs.result import Record, Result, as_dict
from islands.spaces.base import Naming

FORMAT = 2

SETTINGS, RESULT, HISTORY, PARTS = "settings.json", "result.json", "history.csv", "history-parts"
_LOGS = evaluations.LOG, evaluations.PARTS


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._was_made = False

    def create(self, settings: dict[str, Any]) -> None:
        """Claim the folder for a new run. Of two jobs that try at once, one is refused."""
        try:
            self._was_made = not self.path.exists()
            self.path.mkdir(parents=True, exist_ok=True)
            taken = [
                name for name in (SETTINGS, RESULT, HISTORY, PARTS, *_LOGS) if (self.path / name).exists()
            ]
            if taken:
                raise FileExistsError(taken[0])
            with (self.path / SETTINGS).open("x", encoding="utf-8") as file:
                file.write(strict_json.dumps({"format": FORMAT, **settings}))
            (self.path / PARTS).mkdir()
            if settings.get("log_evaluations"):
                (self.path / evaluations.PARTS).mkdir()
        except OSError as error:
            if isinstance(error, FileExistsError) and self.path.is_dir():
                fault = "already holds a run, which is never overwritten. Name another, or remove this one."
            else:
                fault = f"cannot be made: {error.strerror}. Name a folder that you can write to."
            raise InputError(f"The run folder {self.path} {fault}") from None

    def open_part(self, parts: str, rank: int) -> TextIO:
        """A file for one rank's rows, so that no rank waits for another to write."""
        try:
            return self._part(parts, rank).open("x", encoding="utf-8", errors="backslashreplace", newline="")
        except OSError as error:
            raise InputError(
                f"Rank {rank} cannot write to the run folder {self.path}: {error.strerror}."
                " Name a folder on a file system that all the hosts share."
            ) from None

    def finish(self, result: Result, names: Naming | None) -> None:
        """Write the result, and join the ranks' histories. Each file appears whole or not at all."""
        content = {"format": FORMAT, **as_dict(result)}
        del content["history"]
        if names:
            content["x"] = names.labelled(result.x, is_columns=np.ndim(result.fun) > 0)
            content["population"] = names.labelled(result.population, is_columns=True)
            for key in ("improvements", "failures"):
                content[key] = [
                    each | {"x": names.labelled(each.x, is_columns=False)} for each in content[key]
                ]
        draft = self.path / "draft.tmp"
        draft.write_text(strict_json.dumps(content), encoding="utf-8")
        draft.replace(self.path / RESULT)
        for parts, whole in ((PARTS, HISTORY), (evaluations.PARTS, evaluations.LOG)):
            if (self.path / parts).exists():
                with draft.open("wb") as joined:
                    for rank in range(result.ranks):
                        with self._part(parts, rank).open("rb") as part:
                            if rank:
                                part.readline()  # each has the header
                            shutil.copyfileobj(part, joined)
                draft.replace(self.path / whole)
                shutil.rmtree(self.path / parts, ignore_errors=True)
        with contextlib.suppress(OSError):
            (self.path / "work").rmdir()  # a program's, unless a failure is kept there

    def release_if_empty(self) -> None:
        """Take back `create` if the run failed with nothing to keep, so that it can be tried again."""
        if (self.path / RESULT).exists() or any(map(_has_rows, self.path.glob("*-parts/*.csv"))):
            return
        for parts in (PARTS, evaluations.PARTS):
            shutil.rmtree(self.path / parts, ignore_errors=True)
        with contextlib.suppress(OSError):
            (self.path / SETTINGS).unlink()
            if self._was_made:
                self.path.rmdir()

    def _part(self, parts: str, rank: int) -> Path:
        return self.path / parts / f"rank-{rank}.csv"


def _has_rows(part: Path) -> bool:
    with part.open("rb") as file:
        return bool(file.readline() and file.readline())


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
    raise InputError(
        f"The run in {path} has format {version}, and this version reads {FORMAT}. Upgrade islands."
    )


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
