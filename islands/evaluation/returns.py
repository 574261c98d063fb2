"""Turn what an objective returned into scores, or say what is wrong with it."""

import math
from typing import Any

import numpy as np

from islands.arrays import Floats
from islands.errors import ScoreError, brief


def one_score(value: object) -> float:
    numbers = as_numbers(value)
    if numbers is not None and numbers.size == 1:
        return float(numbers.item())
    hint = " Does it lack a `return`?" if value is None else ""
    if numbers is not None and numbers.size > 1:
        hint = f" If these are separate objectives, set objectives={numbers.size}."
    raise ScoreError(
        f"The objective returned {_describe(value, numbers)}, but one number was expected.{hint}"
    )


def many_scores(value: object, count: int) -> Floats:
    """A new array, since an objective may return the same buffer each time."""
    numbers = as_numbers(value)
    if numbers is not None and (numbers.shape in ((count,), (count, 1)) or numbers.size == count == 1):
        return numbers.reshape(count)
    raise ScoreError(
        f"The objective returned {_describe(value, numbers)} for {count} candidates, but shape ({count},)"
        " was expected. A vectorized objective gets one candidate a row and returns one number for each."
    )


def several_values(value: object, objectives: int, count: int | None) -> Floats:
    """A row for each candidate. `count` is None if the objective was given one, and not a matrix."""
    numbers = as_numbers(value)
    if numbers is not None:
        if count and isinstance(value, tuple | list) and numbers.shape == (objectives, count):
            return numbers.T  # f1(X), f2(X)
        if numbers.shape == (count, objectives) or (not count and numbers.size == objectives):
            return numbers.reshape(-1, objectives)
    expected = f"shape ({count}, {objectives}) was" if count else f"{objectives} numbers were"
    raise ScoreError(f"The objective returned {_describe(value, numbers)}, but {expected} expected.")


def as_numbers(value: object) -> Floats | None:
    try:
        array = np.asarray(value)
        if type(value) is not np.ndarray and np.ma.isMaskedArray(value):
            array = np.where(np.ma.getmaskarray(value), np.nan, array)
        if array.dtype.kind == "O":  # Decimal, Fraction, or an int beyond 64 bits
            return np.array([_to_float(item) for item in array.flat]).reshape(array.shape)
        return array.astype(np.float64) if array.dtype.kind in "fiub" else None
    except (TypeError, ValueError):
        return None


def _to_float(item: Any) -> float:
    if isinstance(item, str | bytes):
        raise TypeError
    try:
        return float(item)
    except OverflowError:
        return math.inf if item > 0 else -math.inf


def _describe(value: object, numbers: Floats | None) -> str:
    if numbers is not None:
        return f"{numbers.size} values in shape {numbers.shape}" if numbers.ndim else "a single number"
    return "None" if value is None else f"{brief(value)} ({type(value).__name__})"
