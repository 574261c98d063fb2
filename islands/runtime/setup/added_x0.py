"""Rows of `x0` that a run is given when it is resumed.

The settings list them after those that it began with, and only ever gain more. An island saves how many of
its share it has taken, so each is evaluated once, wherever a job is killed. One that is no longer given is
passed over, so that a row on which the objective raises can be taken back.
"""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from islands.errors import InputError
from islands.result_record import ResultRecord
from islands.runtime.loop.stopping import ALL_FINISHED, StopRules
from islands.spaces import Space
from islands.storage.resume import INTERRUPTIONS, ResumePoint, Standing
from islands.storage.strict_json import plain
from islands.util.arrays import Genes, Mask
from islands.util.notices import warn
from islands.util.plain_text import counted
from islands.util.state import saved_as


class Starts(NamedTuple):
    first: Genes  # which the islands' first populations begin with
    added: Genes
    is_still_given: Mask  # for each that was added
    recorded: dict[str, list[Any]]  # for the settings


def starts_of(given: Genes, space: Space, earlier: Mapping[str, Sequence[Any]] | None) -> Starts:
    """`earlier` is what a run that is resumed has recorded."""
    rows = plain([space.names.labelled(x, is_columns=False) if space.names else x for x in space.each(given)])
    if earlier is None:
        return Starts(given, given[:0], np.empty(0, bool), {"x0": rows})
    places = {json.dumps(row): at for at, row in enumerate(rows)}

    def genes_of(recorded: Sequence[Any]) -> Genes:
        """Those that are given again are taken as they are given, to the last bit."""
        parts = [
            space.encode(row) if (at := places.get(json.dumps(row))) is None else given[at : at + 1]
            for row in recorded
        ]
        return np.concatenate([given[:0], *parts])

    first, added = list(earlier.get("x0", ())), list(earlier.get("added_x0", ()))
    seen = set(map(json.dumps, first + added))
    added += [rows[at] for key, at in places.items() if key not in seen]
    try:
        is_still_given = np.array([json.dumps(row) in places for row in added], bool)
        recorded = {"x0": first} | ({"added_x0": added} if added else {})
        return Starts(genes_of(first), genes_of(added), is_still_given, recorded)
    except InputError:  # the space has changed, which is refused later; or its choices had all one name
        return starts_of(given, space, None)


def recorded_starts(folder: Path, settings: Mapping[str, Any]) -> dict[str, Any] | None:
    """None if the run saved nothing, and so begins again with whatever it is given."""
    from islands.storage.checkpoints import Checkpoints

    if not Checkpoints(folder, settings["islands"], in_step=False).last_written():
        return None
    return {key: settings[key] for key in ("x0", "added_x0") if key in settings}


def reopened(start: ResumePoint, added: int, rules: StopRules) -> ResumePoint:
    """A run that had nothing more to try has something again."""
    is_idle = start.reason in ("stall", "converged", ALL_FINISHED)
    has_room = sum(start.spent) < rules.max_evals and min(start.generations) <= rules.max_generations
    if not (is_idle and has_room and sum(start.added_x0) < added):
        return start
    return start._replace(reason=None, standing=Standing(*start.standing)._replace(stall_count=0))


def warn_of_rows_left(added: int, islands: Sequence[Mapping[str, Any]], result: ResultRecord) -> None:
    if (left := added - sum(each["added_x0"] for each in islands)) and result.reason not in INTERRUPTIONS:
        warn(
            f"The run has ended with {counted(left, 'new row')} of x0 not evaluated. {result.message}"
            " Change that stop rule, and resume it with the same x0."
        )


@saved_as("added-x0")
class AddedX0:
    """One island's share of them."""

    unsaved = ("genes", "_is_still_given")

    def __init__(self, genes: Genes, is_still_given: Mask) -> None:
        self.genes, self._is_still_given = genes, is_still_given
        self.taken = 0
        self._out = np.empty(0, np.intp)  # the rows that are taken and not yet evaluated

    @property
    def done(self) -> int:
        """How many of the first rows have been evaluated or passed over."""
        return int(self._out[0]) if len(self._out) else self.taken

    @property
    def has_withdrawn_rows_out(self) -> bool:
        return not self._is_still_given[self._out].all()

    def take(self) -> Genes:
        rows = self.taken + np.flatnonzero(self._is_still_given[self.taken :])
        self._out, self.taken = np.append(self._out, rows), len(self.genes)
        return self.genes[rows]

    def put_back(self) -> None:
        self.taken, self._out = self.done, self._out[:0]

    def note(self, evaluated: int) -> None:
        self._out = self._out[evaluated:]
