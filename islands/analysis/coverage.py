"""Where a variable has not been tried, so that the evaluations cannot show what it does there."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from islands.spaces.variables import Variable
from islands.util.arrays import Floats, Indices, Mask

_FINE = 8  # parts of a number's range
_THIRDS = ("low", "middling", "high")


class Parts(NamedTuple):
    """Of the variables' ranges. Each choice is a part."""

    marks: Floats  # for each candidate, 1 in the column of each part that it lies in
    owners: Indices
    numbers: Floats  # among their variable's parts; or the value of a choice
    can_meet: Mask  # for each pair of parts, which a condition may keep apart


def untried(
    variables: Sequence[Variable], values: Floats, is_feasible: Mask | None, uniform: Floats
) -> dict[str, str]:
    """By the name of each variable that `values` leave open, why. `uniform` is a sample of the whole space.

    A variable may matter only beside one choice, or at one end of another's range. So each eighth of its
    range must have been tried with each choice, and each third with each third of every other number.
    Two of the latter pairs may be missing in all, since a search seldom visits every corner. Under
    constraints, which `is_feasible` tells of, a third with no feasible candidate need not have been explored.
    """
    fine, coarse = (_parts(variables, values, uniform, count) for count in (_FINE, len(_THIRDS)))
    unseen = fine.owners[~fine.marks.any(axis=0)]
    found = {variables[at].name: "was not tried over its whole range" for at in unseen}
    found |= {each.name: "was never active" for each in variables if not each.is_active(values).any()}
    are_choices = np.array([_is_choice(each) for each in variables])
    are_numbers = np.array([each.is_scalar for each in variables]) & ~are_choices
    is_open = is_feasible is None or not is_feasible.any() or coarse.marks[is_feasible].any(axis=0)
    for (marks, owners, numbers, can_meet), are_conditions, spared in (
        (fine, are_choices[fine.owners], 0),
        (coarse, are_numbers[coarse.owners] & is_open, 2),
    ):
        is_missing = (marks.T @ marks == 0) & (owners[:, None] != owners) & can_meet
        is_nearly_whole = np.triu(is_missing).sum() <= spared
        for at, variable in enumerate(variables):
            missing = (is_missing[owners == at] & are_conditions).sum(axis=0)
            if missing.max() > is_nearly_whole:
                where = _condition(variables[owners[part := missing.argmax()]], int(numbers[part]))
                found.setdefault(variable.name, f"was tried too little where {where}")
    return found


def _is_choice(variable: Variable) -> bool:
    """An integer of a few values often is one."""
    return variable.kind == "choice" or (variable.kind == "integer" and variable.high - variable.low < _FINE)


def _parts(variables: Sequence[Variable], values: Floats, uniform: Floats, count: int) -> Parts:
    """Only those that the space can reach. An order or a subset goes by its first item."""

    def numbers(each: Variable, rows: Floats) -> Floats:
        is_number = each.is_scalar and not _is_choice(each)
        return np.floor(each.place(rows) * count).clip(0, count - 1) if is_number else each.of(rows)

    def marks(rows: Floats) -> Floats:
        own = [numbers(each, rows)[:, None] == part for each, part in zip(variables, parts, strict=True)]
        return np.hstack(own, dtype=np.float64)

    parts = [np.unique(numbers(each, uniform[each.is_active(uniform)])) for each in variables]
    owners = np.repeat(np.arange(len(parts)), list(map(len, parts)))
    is_plain, drawn = np.array([not each.condition for each in variables])[owners], marks(uniform)
    return Parts(
        marks(values), owners, np.concatenate(parts), (drawn.T @ drawn > 0) | np.outer(is_plain, is_plain)
    )


def _condition(variable: Variable, number: int) -> str:
    if not _is_choice(variable):
        return f"{variable.name} is {_THIRDS[number]}"
    return f"{variable.name} = {variable.labels[number] if variable.labels else number}"
