"""What `x0` may be: candidates, a CSV file of them, or an earlier run."""

import os
from pathlib import Path

import numpy as np

from islands.arrays import Genes
from islands.errors import InputError
from islands.operators.pareto import first_front
from islands.problems.candidates_file import read_candidates
from islands.runs import evaluations
from islands.runs.folder import RESULT, RunFolder
from islands.runs.loading import load
from islands.runs.result import Result
from islands.scoring import sign_of
from islands.spaces import Space


def starting_genes(x0: object, space: Space) -> Genes:
    if x0 is None:
        return space.nobody().genes
    if isinstance(x0, Result):
        return space.encode(x0.x)
    if not isinstance(x0, str | os.PathLike):
        return space.encode(x0)
    path = Path(x0).expanduser()
    if not path.is_dir():
        return space.encode_rows(read_candidates(path, space), "x0")
    if (
        not (path / RESULT).exists()
        and evaluations.logs_in(path)
        and (settings := RunFolder(path).settings())
    ):
        return _best_logged(path, space, sign_of(settings["maximize"]))
    return space.encode(load(path).x, f"The best x in {path}")


def _best_logged(folder: Path, space: Space, sign: float) -> Genes:
    """Of a run that was killed."""
    values, figures = evaluations.read_logs(folder, space)
    if not len(values):
        raise InputError(f"The run in {folder} has logged no evaluation, so it has no best to start from.")
    figures[:, :-1] *= sign
    is_single = figures.shape[1] == 2
    rows = np.lexsort((figures[:, 0], figures[:, 1]))[:1] if is_single else first_front(figures)
    return space.encode_rows(values[rows], f"The best x in {folder}")
