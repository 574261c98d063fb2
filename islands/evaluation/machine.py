"""Tell an evaluation that the machine has failed, for want of room, descriptors or memory, from a bad one."""

import errno
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from islands.errors import EvaluationError, MachineError

MOST_IN_A_ROW = 10  # failures by a shortage that cannot be confirmed; the last of them stops the run
LEAST_ROOM = 2**16  # bytes, without which a disk counts as full

_OF_FILES = (errno.ENOSPC, errno.EDQUOT, errno.EMFILE, errno.ENFILE)
_OF_PROCESSES = (errno.ENOMEM, errno.EAGAIN)


def shortage_in(error: BaseException) -> int | None:
    """Its error number. Programs and libraries pass on only the system's words for it."""
    if isinstance(error, OSError) and error.errno in (*_OF_FILES, *_OF_PROCESSES):
        return error.errno
    text = str(error)
    return next((number for number in _OF_FILES if os.strerror(number) in text), None)


def shortage_at(folder: str | Path, size: int = LEAST_ROOM) -> OSError | None:
    """What keeps a file of that size from being written there, if it is a shortage."""
    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            file.write(bytes(size))
    except OSError as error:
        return error if error.errno in _OF_FILES else None
    return None


def may_be_cut_short(file: Path) -> bool:
    """A full disk ends a file at the end of a block, and few programs notice."""
    return file.stat().st_size % 512 == 0


def require_room(working_folder: Path, command: str) -> None:
    """Raise OSError if the disk is full; or EvaluationError, if it was this folder that filled it."""
    if shortage := shortage_at(working_folder, 512):
        shutil.rmtree(working_folder, ignore_errors=True)
        raise shortage_at(working_folder.parent) or EvaluationError(
            f"{command} filled the disk, so its folder was removed: {shortage.strerror}."
        )


def unable(what: str, error: BaseException) -> MachineError:
    number = shortage_in(error)
    cause = os.strerror(number) if number else getattr(error, "strerror", None) or error
    return MachineError(f"This machine cannot {what}: {cause}.")


def require_able(error: BaseException, in_a_row: int) -> None:
    """`error` tells of a shortage. Raise MachineError if other candidates would meet it too."""
    if in_a_row >= MOST_IN_A_ROW or _is_lasting(error):
        raise unable("evaluate the objective", error) from error


def _is_lasting(error: BaseException) -> bool:
    if not isinstance(error, OSError):
        return False
    if error.errno in _OF_PROCESSES:
        try:
            subprocess.run([sys.executable, "-I", "-S", "-c", ""], stdin=subprocess.DEVNULL, check=False)
        except OSError:
            return True
        return False
    try:
        is_named = isinstance(error.filename, str | Path)
        places = [Path(error.filename).parent] if is_named else [Path(), Path(tempfile.gettempdir())]
    except OSError:  # there is no room in any of the usual places
        return True
    return any(map(shortage_at, places))
