"""What the PROBLEM on a command line means."""

import re
from dataclasses import replace
from pathlib import Path

from islands.errors import InputError, suggestion, whole_number
from islands.problems.builtin import BUILTINS
from islands.problems.problem import Problem
from islands.problems.tsplib import read_tsplib
from islands.problems.user_code import load_function
from islands.spaces import Permutation, Space, as_space
from islands.spaces.base import within_gene_limit

Bounds = list[tuple[float, float]]


def resolve(
    text: str,
    *,
    dim: int | None = None,
    bounds: str | None = None,
    permutation: int | None = None,
    vectorized: bool = False,
    maximize: bool = False,
) -> Problem:
    pairs = None if bounds is None else _parse_bounds(bounds)
    if dim is not None:
        within_gene_limit(whole_number("--dim", dim, 1))
    path = Path(text).expanduser()
    source, _, function = text.rpartition(":")
    if (name := text.lower().replace("_", "-")) in BUILTINS:
        _refuse(text, {"--permutation": permutation})
        problem = _builtin(name, dim, pairs)
    elif path.suffix.lower() == ".py":
        raise InputError(f"Say which function in {text} to run, as in {text}:cost.")
    elif source and re.fullmatch(r"[\w.]+", function) and not _is_file(path):
        space = _users_space(text, dim, pairs, permutation)
        problem = Problem(text, load_function(source, function), space, vectorized)
    elif _is_file(path) or path.suffix.lower() in (".tsp", ".atsp"):
        _refuse(text, {"--dim": dim, "--bounds": bounds, "--permutation": permutation})
        problem = read_tsplib(path)
    else:
        raise InputError(
            f"There is no problem or file {text!r}.{suggestion(name, BUILTINS)} Give a name from"
            " `islands list`, file.py:function, module:function or a TSPLIB file."
        )
    return replace(problem, maximize=True, optimum=None) if maximize and not problem.maximize else problem


def _is_file(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:  # too long for a name
        return False


def _builtin(name: str, dim: int | None, pairs: Bounds | None) -> Problem:
    builtin = BUILTINS[name]
    default_dim = len(pairs) if pairs and len(pairs) > 1 else builtin.dim
    space = _box(pairs or builtin.bounds, builtin.checked_dim(name, dim or default_dim))
    return Problem(name, builtin.fun, space, vectorized=True, optimum=None if pairs else builtin.optimum)


def _users_space(text: str, dim: int | None, pairs: Bounds | None, permutation: int | None) -> Space:
    if permutation is not None:
        _refuse("a permutation", {"--dim": dim, "--bounds": pairs})
        return Permutation(permutation)
    if pairs is None:
        raise InputError(
            f"Say where to search for {text}: --bounds=-5:5 --dim 10, or --bounds=0:1,0:10 for a range"
            " each, or --permutation 20."
        )
    return _box(pairs, dim or len(pairs))


def _box(pairs: Bounds, dim: int) -> Space:
    if len(pairs) not in (1, dim):
        raise InputError(f"--bounds has {len(pairs)} ranges but --dim is {dim}. Give one range, or {dim}.")
    return as_space(pairs * (dim // len(pairs)))


def _parse_bounds(text: str) -> Bounds:
    try:
        ranges = [part.split(":") for part in text.replace("\N{MINUS SIGN}", "-").split(",")]
        return [(float(low), float(high)) for low, high in ranges]
    except ValueError:
        raise InputError(
            f"--bounds is {text!r}. Write LOW:HIGH, or several with commas, as in --bounds=-5:5,0:1.5."
        ) from None


def _refuse(subject: str, flags: dict[str, object]) -> None:
    for name, value in flags.items():
        if value is not None:
            raise InputError(f"{name} does not apply to {subject}. Leave it out.")
