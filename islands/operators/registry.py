"""Every operator that has a name. A new one is a function and a line here."""

from collections.abc import Callable
from typing import Any, NamedTuple

from islands.operators import (
    first_population,
    permutation_crossover,
    permutation_mutation,
    real_crossover,
    real_mutation,
    selection,
    survival,
)
from islands.spaces import Permutation, Real, Space


class Entry(NamedTuple):
    function: Callable[..., Any]
    spaces: tuple[type[Space], ...] = (Space,)
    offspring: float = 1.0  # of a survival rule: a count, or as a float, a multiple of the population
    competitive: bool = False  # of a survival rule: children only ever enter by beating a member


OPERATORS: dict[str, dict[str, Entry]] = {
    "init": {
        "uniform": Entry(first_population.uniform),
    },
    "selection": {
        "tournament": Entry(selection.tournament),
        "random": Entry(selection.uniform),
    },
    "crossover": {
        "sbx": Entry(real_crossover.sbx, (Real,)),
        "order": Entry(permutation_crossover.order, (Permutation,)),
    },
    "mutation": {
        "polynomial": Entry(real_mutation.polynomial, (Real,)),
        "inversion": Entry(permutation_mutation.inversion, (Permutation,)),
    },
    "survival": {
        "plus": Entry(survival.plus, competitive=True),
        "distinct": Entry(survival.distinct, competitive=True),
    },
}
