"""Folders in which every rank has files. A parallel file system is slow with thousands in one."""

from contextlib import suppress
from pathlib import Path

WORK = "work"  # in the run folder, for an external program
RANKS_IN_A_FOLDER = 100
_SUBFOLDERS = "ranks-*"


def folder_of(rank: int, folder: Path) -> Path:
    """The first hundred use `folder` itself, and each further hundred a subfolder."""
    first = rank // RANKS_IN_A_FOLDER * RANKS_IN_A_FOLDER
    return folder / f"ranks-{first}-{first + RANKS_IN_A_FOLDER - 1}" if first else folder


def make_for_ranks(folder: Path, ranks: int) -> None:
    """The root makes them all, since a host on NFS remembers that a name was missing when it looked."""
    for rank in range(0, ranks, RANKS_IN_A_FOLDER):
        folder_of(rank, folder).mkdir(exist_ok=True)


def of_all_ranks(folder: Path, pattern: str) -> list[Path]:
    return [*folder.glob(pattern), *folder.glob(f"{_SUBFOLDERS}/{pattern}")]


def remove_if_empty(folder: Path) -> None:
    """And any empty subfolder of ranks."""
    for each in [*folder.glob(_SUBFOLDERS), folder]:
        with suppress(OSError):
            each.rmdir()
