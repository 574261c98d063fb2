"""A program's command line, which no shell reads."""

import os
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from islands.errors import InputError, brief


def anchored(command: Any, base: Path, own_files: Sequence[str | None]) -> list[str]:
    """The arguments, with the files among them made absolute, since the program runs elsewhere."""
    try:
        words = shlex.split(command) if isinstance(command, str) else [os.fspath(word) for word in command]
    except (TypeError, ValueError) as error:
        raise InputError(f"command is {brief(command)}: {error}. Give a list of text arguments.") from None
    if not words:
        raise InputError("command is empty. Give the program and its arguments.")
    for word in words if isinstance(command, str) else ():
        if word in ("|", "<", ">", ">>", "2>", "2>&1", "&&", "||", ";"):
            raise InputError(
                f"command has {word}, but no shell reads it. Put such steps in a script, and run that."
            )
    return [
        str((base / word).absolute()) if word not in own_files and os.path.isfile(base / word) else word  # noqa: PTH113 (pathlib raises on long names)
        for word in words
    ]
