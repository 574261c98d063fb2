"""One job at a time in a run folder. The system lifts the lock when its process ends, however it ends."""

import contextlib
import errno
import logging
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from islands.errors import InputError

LOCK = "lock"
PATIENCE_SECONDS = 2.0  # a killed job may take a moment to go

_held: set[Path] = set()  # the system's locks do not keep a process from itself


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    path, deadline = folder.resolve() / LOCK, time.monotonic() + PATIENCE_SECONDS
    while path in _held or (descriptor := _take(path)) is None:
        if time.monotonic() > deadline:
            raise InputError(f"Another job is running in {folder}. Wait for it, or name another folder.")
        time.sleep(0.05)
    _held.add(path)
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            path.unlink()
        os.close(descriptor)
        _held.discard(path)


def is_locked(folder: Path) -> bool:
    if (path := folder.resolve() / LOCK) in _held:  # and closing the file here would lift the lock
        return True
    try:
        with path.open("rb") as file:
            if sys.platform != "win32":
                os.lockf(file.fileno(), os.F_TEST, 0)
    except FileNotFoundError:
        return False
    except OSError:  # a lock that cannot be tested is taken at its word
        return True
    return False


def can_lock(folder: Path) -> bool:
    with (folder / LOCK).open("wb") as file:
        try:
            if sys.platform != "win32":
                os.lockf(file.fileno(), os.F_TLOCK, 0)
        except OSError:
            return False
    return sys.platform != "win32"


def _take(path: Path) -> int | None:
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        if sys.platform != "win32":
            os.lockf(descriptor, os.F_TLOCK, 0)
        if os.path.samestat(os.fstat(descriptor), path.stat()):  # or its last holder has just removed it
            return descriptor
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EAGAIN, errno.ENOENT):
            logging.getLogger("islands").warning(
                "%s cannot be locked: %s. See that no other job resumes it.", path.parent, error.strerror
            )
            return descriptor
    os.close(descriptor)
    return None
