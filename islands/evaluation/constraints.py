"""Constraints, in whatever form the user gave them, as functions that measure violation."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from islands.errors import InputError, ScoreError, brief
from islands.evaluation.calls import Call
from islands.evaluation.outputs import Outputs
from islands.evaluation.relations import FORMULA_HAS_NONE, ExpressionFunction, sides_of
from islands.evaluation.returns import as_array
from islands.spaces import Space
from islands.spaces.bounds import HasBounds
from islands.util.arrays import Floats, Genes, Mask, as_row_strings
from islands.util.checks import one_of

ConstraintLike: TypeAlias = str | Callable[[Any], object] | HasBounds | Mapping[str, object]
# The items of a list of several kinds are `object` to a type checker, so those cannot be checked.
Constraints: TypeAlias = ConstraintLike | Sequence[ConstraintLike] | list[object]

MOST_EXCESSES = 200  # of one constraint; of more, only the greatest is kept


@dataclass(frozen=True)
class Constraint:
    """low <= measure <= high, where `measure` is a function, a formula, or the matrix of a linear one."""

    measure: Call | ExpressionFunction | Floats
    low: Any = -np.inf
    high: Any = 0.0

    @property
    def has_equality(self) -> bool:
        return bool(np.any(np.equal(self.low, self.high)))

    @cached_property
    def _bounded(self) -> list[Mask | slice | None]:
        """The values that have a low bound, and those that have a high one."""
        masks = np.isfinite(self.low), np.isfinite(self.high)
        return [slice(None) if mask.all() else mask if mask.any() else None for mask in masks]

    @property
    def outputs(self) -> Sequence[str]:
        """Those that it needs."""
        return self.measure.outputs if isinstance(self.measure, ExpressionFunction) else ()

    def check(
        self, genes: Genes, space: Space, tolerance: float, outputs: Sequence[Outputs] = ()
    ) -> tuple[Floats, Floats]:
        """For each candidate, its violation and a row of excesses.

        The first is the sum of the amounts by which it is outside, where NaN is infinitely far. An excess is
        how far it is beyond one bound, and is negative within.
        """
        below, above = self._beyond(genes, space, tolerance, outputs)
        sides = [
            side[:, columns]
            for side, columns in zip((below, above), self._bounded, strict=True)
            if columns is not None
        ]
        excesses = sides[0] if len(sides) == 1 else np.hstack([below[:, :0], *sides])
        if excesses.shape[1] > MOST_EXCESSES:
            excesses = excesses.max(axis=1, keepdims=True)
        with np.errstate(over="ignore"):
            return _amounts(below, above).sum(axis=1), excesses

    def misses(self, genes: Genes, space: Space, tolerance: float, outputs: Sequence[Outputs]) -> Floats:
        """For each candidate, by how much each of its values is outside."""
        return _amounts(*self._beyond(genes, space, tolerance, outputs))

    def _beyond(
        self, genes: Genes, space: Space, tolerance: float, outputs: Sequence[Outputs]
    ) -> tuple[Floats, Floats]:
        """The low bounds, and the high."""
        if isinstance(self.measure, Call):
            measured = self._measured(self.measure, genes, space)
        elif isinstance(self.measure, ExpressionFunction):
            measured = self.measure.of(space.decode(genes), outputs)
        else:
            measured = np.einsum("ij,kj->ik", space.decode(genes), self.measure)
        if np.size(self.low) > 1 and np.size(self.low) != measured.shape[1]:
            raise ScoreError(
                f"A constraint returned {measured.shape[1]} values for {np.size(self.low)} bounds."
            )
        slack = tolerance * np.equal(self.low, self.high)
        with np.errstate(invalid="ignore", over="ignore"):
            return self.low - slack - measured, measured - self.high - slack

    def _measured(self, call: Call, genes: Genes, space: Space) -> Floats:
        blocks = []
        for answer, count in call.on(genes, space):
            numbers = as_array(answer)
            if numbers is None or numbers.dtype.kind not in "fiu":
                raise ScoreError(
                    f"A constraint returned {brief(answer)}, and not numbers: 0 or less where it is met."
                )
            if len(genes) == 1 or count is None:
                blocks.append(numbers.reshape(1, -1))
            elif numbers.shape == (count, count):  # whose rows could not be told from its columns
                blocks += [self._measured(call, row[None], space) for row in genes]
            elif numbers.shape[:1] == (count,):
                blocks.append(numbers.reshape(count, -1))
            elif numbers.shape[1:] == (count,):  # g1(X), g2(X)
                blocks.append(numbers.T)
            else:
                raise ScoreError(
                    f"A constraint returned shape {numbers.shape} for {count} candidates. If vectorized,"
                    " it gets one candidate a row, and returns one number or one row for each."
                )
        return np.vstack(blocks, dtype=np.float64)

    def describe(self) -> dict[str, Any]:
        measure = self.measure.tolist() if isinstance(self.measure, np.ndarray) else self.measure.name
        return {
            "measure": measure,
            "low": np.asarray(self.low).tolist(),
            "high": np.asarray(self.high).tolist(),
        }


def _amounts(below: Floats, above: Floats) -> Floats:
    """NaN on one side alone is of an infinite value, at an infinite bound."""
    farthest = np.fmax(below, above)
    return np.where(np.isnan(farthest), np.inf, np.maximum(farthest, 0))


def check_all(
    constraints: Sequence[Constraint],
    genes: Genes,
    space: Space,
    tolerance: float,
    outputs: Sequence[Outputs] = (),
) -> tuple[Floats, Genes]:
    """Each candidate's violation, and its excesses as a string of bytes."""
    total, excesses = np.zeros(len(genes)), []
    for constraint in constraints:
        violations, own = constraint.check(genes, space, tolerance, outputs)
        total += np.minimum(violations, 1e300)
        excesses.append(own)
    return np.where(total < 1e300, total, np.inf), as_row_strings(excesses, len(genes))


def read_constraints(
    given: Any, space: Space, vectorized: bool, outputs: Collection[str]
) -> list[Constraint]:
    """`outputs` are those known."""
    if isinstance(given, list | tuple):
        named = {f"constraints[{at}]": each for at, each in enumerate(given)}
    else:
        named = {} if given is None else {"constraints": given}
    context = " ".join(each for each in named.values() if isinstance(each, str))
    return [
        of_formula(each, space, context, outputs)
        if isinstance(each, str)
        else _read(each, name, space, vectorized)
        for name, each in named.items()
    ]


def of_formula(text: str, space: Space, context: str, outputs: Collection[str] | None) -> Constraint:
    left, right, low, high = sides_of(text)
    return Constraint(ExpressionFunction(f"({left}) - ({right})", space, context, outputs, text), low, high)


def _read(given: Any, name: str, space: Space, vectorized: bool) -> Constraint:
    if isinstance(given, Constraint):
        return given
    if hasattr(given, "lb") and hasattr(given, "ub"):
        return _of_scipy_class(given, name, space)
    if isinstance(given, Mapping) and "type" in given and callable(given.get("fun")):
        kind = one_of(f"The type of {name}", given["type"], ("eq", "ineq"))
        function: Callable[..., Any] = given["fun"]
        call = Call.checked(name, function, False, tuple(given.get("args", ())))
        return Constraint(call, 0.0, 0.0 if kind == "eq" else np.inf)
    if not callable(given):
        raise InputError(
            f"{name} is {brief(given)}. Give a function that is 0 or less where it is met,"
            " a formula, or SciPy's LinearConstraint or NonlinearConstraint."
        )
    return Constraint(Call.checked(name, given, vectorized))


def _of_scipy_class(given: Any, name: str, space: Space) -> Constraint:
    try:
        low, high = np.broadcast_arrays(np.asarray(given.lb, float), np.asarray(given.ub, float))
    except (TypeError, ValueError):
        low = high = np.array(np.nan)
    if not (low <= high).all():
        raise InputError(
            f"{name} has lb {brief(given.lb)} and ub {brief(given.ub)}: each lb must be at most its ub."
        )
    if np.any(getattr(given, "keep_feasible", False)):
        raise InputError(
            f"{name} has keep_feasible, but infeasible candidates are evaluated. Use repair= instead."
        )
    if hasattr(given, "fun"):
        return Constraint(Call.checked(name, given.fun, False), low, high)
    if space.kind == "formula":
        raise InputError(f"{name} limits variables, {FORMULA_HAS_NONE}")
    matrix = given.A if hasattr(given, "A") else np.eye(space.variables)  # Bounds have none
    matrix = np.atleast_2d(np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix, float))
    if space.names and space.names.choices():
        raise InputError(f"{name} is linear, which has no meaning for a Categorical. Write it as a function.")
    if matrix.shape[1] != space.variables:
        raise InputError(f"{name} has {matrix.shape[1]} columns, but there are {space.variables} variables.")
    return Constraint(matrix, low, high)
