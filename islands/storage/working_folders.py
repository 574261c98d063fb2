"""Where external programs work, in a run that has a folder."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from islands.evaluation.external import program
from islands.evaluation.external.best_folder import BestFolders
from islands.evaluation.objective import Objective
from islands.storage.writer import RunWriter
from islands.util.folders import WORK, folder_of
from islands.util.pinned import by_name


def place_programs(
    objectives: Sequence[Objective],
    writer: RunWriter,
    rank: int,
    trusted: Sequence[Path] | None,
    cleanup: ExitStack,
    *,
    is_remote: bool,
) -> None:
    """On every rank, before any evaluates. The first objective is the true one."""
    own, scorer, is_root = writer.own, objectives[0].scorer, rank == 0
    if is_remote:  # another host has no path through this process
        own = own._replace(path=by_name(own.path))
    work = folder_of(rank, own.path / WORK)
    # Other runs may use a program's own `folder`, and so may a copy of this one.
    run = f"{own.path.stat().st_ino:x}-{writer.stored['seed']:x}"
    for external in filter(None, (objective.scorer.program for objective in objectives)):
        cleanup.callback(program.release, external)
        (area := program.work_area(external)).move_to(work, own, run)
        if is_root:
            program.require_inputs_outside(external)
        if any(writer.start.files):
            program.trust_names(external)
        if writer.checkpoints.job:
            area.clear_leftovers(own.path / WORK if is_root else None)
    if scorer.program and scorer.goals.objectives == 1:
        scorer.best_folders = BestFolders(program.work_area(scorer.program), work, own, trusted)
