"""An `x0` that is a CSV file of candidates, or an earlier run."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from islands.errors import InputError
from islands.evaluation.outputs import listed
from islands.operators.pareto import first_front
from islands.problems.candidates_file import read_candidates
from islands.result import Result
from islands.scoring import signs_of
from islands.spaces import Space
from islands.storage.evaluation_log import fun_headings
from islands.storage.evaluation_table import candidates_in, logged_in
from islands.storage.folder import RunFolder
from islands.storage.loading import load, unless_damaged
from islands.util.arrays import Floats, Genes
from islands.util.notices import warn


def genes_in(source: Path | Result, space: Space) -> Genes:
    if isinstance(source, Result):
        return from_earlier_run(space.as_rows(source.x, "x0.x"), space, "the result given as x0")
    if not (path := source).is_dir():
        return space.encode_rows(read_candidates(path, space), "x0")
    folder = RunFolder(path)
    if folder.evaluations.files() and (settings := folder.settings()) and not folder.is_finished(settings):
        return _best_logged(path, space, settings)
    return from_earlier_run(space.as_rows(load(path).x, f"The best x in {path}"), space, f"the run in {path}")


def _best_logged(folder: Path, space: Space, settings: Mapping[str, Any]) -> Genes:
    """Of a run that was killed."""
    if not len(log := logged_in(folder, most_bytes=math.inf)):
        raise InputError(f"The run in {folder} has logged no evaluation, so it has no best to start from.")
    signs = signs_of(settings["maximize"], 1 if settings.get("weights") else settings.get("objectives", 1))
    names = log.dtype.names or ()
    if names.index(fun_headings(len(signs))[0]) > space.variables:
        raise InputError(f"The run in {folder} had other variables: its log has {listed(names)}.")
    with unless_damaged(folder):
        values = signs * np.column_stack([log[name].astype(float) for name in fun_headings(len(signs))])
        violations = log["violation"].astype(float)
    best = np.lexsort((values[:, 0], violations))[:1] if len(signs) == 1 else first_front(values, violations)
    rows = [dict(zip(names, row, strict=True)) for row in log[best].tolist()]
    return from_earlier_run(candidates_in(rows, space, f"The run in {folder}"), space, f"the run in {folder}")


def from_earlier_run(values: Floats, space: Space, source: str) -> Genes:
    """The bounds may have been narrowed since."""
    inside = space.nearest(values)
    try:
        genes = space.encode_rows(inside, "x")
    except InputError as error:
        raise InputError(f"The best of {source} does not fit this space. {error}") from None
    for row, variable in np.argwhere(space.without_rounding(values) != inside)[:1]:
        warn(
            f"The best of {source} lies outside this space, and was moved inside:"
            f" {space.headings()[variable]} from {values[row, variable]:.8g} to {inside[row, variable]:.8g}."
        )
    return genes
