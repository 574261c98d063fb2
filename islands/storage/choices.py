"""Stored candidates hold labels. The space's description turns those back into the choices themselves."""

from collections.abc import Mapping
from typing import Any, Protocol, TypeAlias

import numpy as np

from islands.spaces.categorical import Categorical, array_of, described_choices, is_absent, with_blanks
from islands.spaces.formula.space import Formula

Described: TypeAlias = Mapping[str, Any]  # a space, as `settings.json` has it


class Reader(Protocol):
    def __call__(self, stored: Any, *, is_columns: bool = False) -> Any:
        """One candidate from its JSON, or several."""


def reader_of_candidates(space: Described) -> Reader:
    formulas = Formula.from_description(space) if space.get("kind") == "formula" else None
    choices = {
        name: described_choices(part)
        for name, part in space.get("variables", {}).items()
        if "choices" in part
    }

    def variable(name: str, stored: Any, is_columns: bool) -> Any:
        has_blanks = is_columns and name in conditional_names(space)
        if not (own := choices.get(name)):
            if has_blanks:
                return np.array(stored, np.float64)
            return array_of(stored) if isinstance(stored, list) else stored
        numbers = _numbers(own, stored, name, is_columns + bool(own.size))
        if isinstance(numbers, int):
            return own.choices[numbers]
        column = own.column(numbers := np.array(numbers, np.intp))
        return with_blanks(column, numbers < 0) if has_blanks else column

    def read(stored: Any, *, is_columns: bool = False) -> Any:
        if formulas:
            return np.fromiter(map(formulas.parse, stored), object) if is_columns else formulas.parse(stored)
        if isinstance(stored, dict):
            return {name: variable(name, each, is_columns) for name, each in stored.items()}
        return variable("x", stored, is_columns)

    return read


def conditional_names(space: Described) -> list[str]:
    return [name for name, part in space.get("variables", {}).items() if "when" in part]


def choices_by_column(space: Described) -> dict[int, Categorical]:
    """By their places in a row of the log."""
    found: dict[int, Categorical] = {}
    start = 0
    for part in space.get("variables", {}).values():
        width = len(part["bounds"]) if "bounds" in part else part.get("k") or part.get("n", 1)
        if "choices" in part:
            found |= dict.fromkeys(range(start, start + width), described_choices(part))
        start += width
    return found


def without_literals(space: Described) -> dict[str, Any]:
    """For comparing two spaces, since earlier releases recorded none."""
    return {
        key: without_literals(part) if isinstance(part, dict) else part
        for key, part in space.items()
        if key != "literals" or isinstance(part, dict)  # a variable may have that name
    }


def _numbers(choices: Categorical, stored: Any, name: str, depth: int) -> Any:
    if depth:
        return [_numbers(choices, each, name, depth - 1) for each in stored]
    return -1 if is_absent(stored, choices) else choices.number_of(stored, name)
