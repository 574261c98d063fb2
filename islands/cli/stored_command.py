"""The command that a run folder keeps."""

import os
from pathlib import Path
from typing import Any

from islands.errors import InputError
from islands.runs.folder import RunFolder
from islands.specs.run_spec import RunSpec
from islands.studies.stored import is_study


def stored_command(path: Path) -> tuple[RunSpec, dict[str, Any]]:
    settings = RunFolder(path).settings()
    if settings is None and is_study(path):
        raise InputError(f"{path} holds a study. To go on with it, give its command again with --out {path}.")
    if settings is None:
        raise InputError(f"{path} holds no run. Name the --out folder of one.")
    if settings["format"] == 1:
        raise InputError(f"The run in {path} has no checkpoint. Start a new one from its best with --x0.")
    if "command" not in settings:
        raise InputError(
            f"The run in {path} was made from Python, by {settings.get('script') or 'a script'}, and only"
            " that has its objective. Run it again with resume=True."
        )
    try:
        return RunSpec.from_stored(settings["command"]["flags"]), settings["command"]
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"The settings in {path} are damaged: {error}") from None


def require_same_problem(spec: RunSpec, path: Path) -> None:
    """The settings cannot tell one objective from another, but the command can."""
    if "command" in (RunFolder(path).settings() or {}):
        earlier, command = stored_command(path)
        was, now = earlier.problem, spec.problem
        old, new = Path(command["folder"], was), Path(now).absolute()
        if os.path.isfile(_file_of(new)):  # noqa: PTH113 (pathlib raises on a long formula)
            has_moved = old.name == new.name and not os.path.exists(_file_of(old))  # noqa: PTH110
            is_same = (
                has_moved or old.resolve() == new.resolve() or (was == now and not Path(was).is_absolute())
            )
        else:
            is_same = was.replace(" ", "") == now.replace(" ", "")
        if not is_same:
            raise InputError(
                f"The run in {path} is of {was or earlier.command!r},"
                f" and not of {now or spec.command!r}. Name another folder."
            )


def _file_of(problem: Path) -> Path:
    return problem.with_name(problem.name.partition(":")[0] or "_")
