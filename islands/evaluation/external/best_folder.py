"""Keep the working folder of a run's best candidate.

Each process keeps that of its own best, under a name made from the candidate. At the end the root picks one.
"""

import hashlib
import math
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from islands.evaluation.external import program
from islands.evaluation.external.placeholders import values_of
from islands.util.folders import WORK, of_all_ranks
from islands.util.pinned import OwnFolder

BEST = "best"
MARK = ".candidate"  # which tells our folder from one of the user's
_MOST_TIES = 8


class BestFolders:
    def __init__(self, external: program.Program, work: Path, run_folder: OwnFolder) -> None:
        self._program, self._work, self._run_folder = external, work, run_folder
        self._score, self._kept = math.inf, list[Path]()
        program.hold_folders(external)

    def offer(self, candidate: Any, score: float) -> None:
        """The program has just been run on it."""
        if not (folder := program.take_folder(self._program)):
            return
        beaten = self._kept if score < self._score else []
        place = self._work / _name_of(candidate)
        if (
            score < self._score or (score == self._score and len(self._kept) < _MOST_TIES)
        ) and not place.exists():
            with suppress(OSError):  # a run can do without
                self._run_folder.require_own()
                (folder / MARK).write_text(place.name)
                self._work.mkdir(parents=True, exist_ok=True)
                shutil.move(folder, place)
                self._score, self._kept = score, [place] if beaten else [*self._kept, place]
                for each in beaten:
                    shutil.rmtree(each, ignore_errors=True)
        shutil.rmtree(folder, ignore_errors=True)


def keep_best(run_folder: Path, x: Any) -> None:
    """No rank may be evaluating."""
    best, work, name = run_folder / BEST, run_folder / WORK, _name_of(x)
    with suppress(OSError):
        if (best / MARK).read_text() != name:  # an earlier job's
            shutil.rmtree(best)
    for folder in of_all_ranks(work, f"{BEST}-*"):
        if folder.name == name and not best.exists():
            folder.rename(best)
        elif folder.name != name or (best / MARK).exists():
            shutil.rmtree(folder, ignore_errors=True)


def _name_of(candidate: Any) -> str:
    return f"{BEST}-{hashlib.blake2b(repr(values_of(candidate)).encode(), digest_size=8).hexdigest()}"
