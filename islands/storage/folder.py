"""The run folder. docs/run-folder.md states its format."""

import contextlib
import json
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from islands.errors import InputError
from islands.result import Result, as_dict
from islands.spaces.base import Naming
from islands.storage import checkpoints, crashes, history_table, strict_json
from islands.storage.evaluation_table import LogParts
from islands.storage.files import replacing
from islands.storage.lock import locked
from islands.storage.parts import Parts
from islands.storage.upgrade import FORMAT
from islands.util.arrays import Floats
from islands.util.checks import whole_number
from islands.util.folders import WORK, remove_if_empty

SETTINGS, RESULT, HISTORY = "settings.json", "result.json", "history.csv"
CITIES = "tour-cities.csv"


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.history, self.evaluations = Parts(path, "history"), LogParts(path)

    def settings(self) -> dict[str, Any] | None:
        """Those of the run that it holds, if it holds one."""
        try:
            settings: dict[str, Any] = json.loads((self.path / SETTINGS).read_bytes())
            if (version := settings["format"]) <= FORMAT:
                for key in ("seed", "islands", "population"):
                    whole_number(key, settings[key], 0)
                return settings
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
            raise InputError(f"{self.path / SETTINGS} is damaged: {type(error).__name__}: {error}") from None
        raise too_new(self.path, version)

    @contextlib.contextmanager
    def claimed(self, *, is_new: bool) -> Iterator[None]:
        """Hold the folder. A new run that fails with nothing to keep leaves it free for another try."""
        with contextlib.ExitStack() as cleanup:
            try:
                if not self.path.is_dir():
                    self.path.mkdir(parents=True, exist_ok=True)
                    cleanup.callback(remove_if_empty, self.path)
                if is_new:
                    self._require_free()  # without waiting for the lock
                cleanup.enter_context(locked(self.path))
            except OSError as error:
                raise InputError(
                    f"The run folder {self.path} cannot be made or written to: {error.strerror}."
                    " Name a folder that you can write to."
                ) from None
            if is_new:
                self._require_free()
                cleanup.callback(self._clear_if_barren)
            yield

    def begin(self, settings: dict[str, Any], cities: Floats | None) -> None:
        self._write(SETTINGS, settings)
        if cities is not None:
            with replacing(self.path / CITIES) as file:
                np.savetxt(file, cities, "%.17g", ",", header="x,y", comments="")
        self.history.path.mkdir(exist_ok=True)
        if settings.get("log_evaluations"):
            self.evaluations.path.mkdir(exist_ok=True)

    def rewind(self, generations: Sequence[int]) -> None:
        """Take back what the islands did after so many generations, to make way for a resumed run."""
        (self.path / RESULT).unlink(missing_ok=True)
        self.evaluations.join()
        self.history.join()
        if self.history.whole.exists():
            with replacing(self.history.whole) as kept, self.history.whole.open("rb") as lines:
                kept.writelines(history_table.lines_before(lines, generations))

    def finish(self, result: Result, names: Naming | None) -> None:
        """Join the ranks' tables, and write the result."""
        content = as_dict(result)
        del content["history"], content["evaluations"]
        if names:
            content["x"] = names.labelled(result.x, is_columns=np.ndim(result.fun) > 0)
            content["population"] = names.labelled(result.population, is_columns=True)
            for key in ("improvements", "failures"):
                content[key] = [
                    each | {"x": names.labelled(each.x, is_columns=False)} for each in content[key]
                ]
        try:
            self.history.join()
            self.evaluations.join()
        finally:  # the disk may have room for this much
            self._write(RESULT, content)
        remove_if_empty(self.path / WORK)  # a program's, unless a failure is kept there

    def _write(self, name: str, content: dict[str, Any]) -> None:
        with replacing(self.path / name) as file:
            file.write(strict_json.dumps({"format": FORMAT, **content}).encode())

    def _require_free(self) -> None:
        tables = [path for each in (self.history, self.evaluations) for path in (each.whole, each.path)]
        own = [self.path / name for name in (SETTINGS, RESULT, CITIES, checkpoints.FOLDER)]
        if any(path.exists() for path in [*tables, *own]):
            raise InputError(
                f"The run folder {self.path} already holds a run, which is never overwritten."
                " Name another, remove this one, or resume it."
            )

    def _clear_if_barren(self) -> None:
        if (self.path / RESULT).exists() or self.history.has_rows() or self.evaluations.has_rows():
            return
        for path in (self.history.path, self.evaluations.path, self.path / checkpoints.FOLDER):
            shutil.rmtree(path, ignore_errors=True)
        crashes.clear_blameless(self.path)
        for name in (CITIES, SETTINGS):
            (self.path / name).unlink(missing_ok=True)


def too_new(path: Path, version: int) -> InputError:
    return InputError(
        f"The run in {path} has format {version}, and this version reads {FORMAT}. Upgrade islands."
    )
