"""A generator by the gest-api standard, for libEnsemble, Xopt and optimas. It needs the extra `interop`."""

from keyword import iskeyword as _iskeyword
from numbers import Real as _Number
from typing import Any as _Any

import numpy as _np

from islands import optimizer as _optimizer
from islands import result as _result
from islands import spaces as _spaces
from islands.errors import InputError as _InputError

try:
    import gest_api as _gest
    from gest_api import vocs as _vocs
except ModuleNotFoundError as _error:
    raise ModuleNotFoundError(
        'islands.interop needs gest-api. In a clone of islands: pip install ".[interop]"', name=_error.name
    ) from None

__all__ = ["Generator"]

_RESERVED = ("x", "y", "z", "e", "pi")


class Generator(_gest.Generator):  # type: ignore[misc]
    """An `Optimizer` for the problem that a VOCS states.

    Parameters
    ----------
    vocs : gest_api.vocs.VOCS
        With continuous or discrete variables, and one or more objectives to minimize or maximize. If every
        variable has a default value, those are the first point.
    **settings
        Further arguments of `Optimizer`, such as `max_evals`, `seed` and `out`.

    Examples
    --------
    >>> from gest_api.vocs import VOCS
    >>> generator = islands.interop.Generator(VOCS(variables={"a": [-1, 2]}, objectives={"f": "MAXIMIZE"}))
    >>> for _ in range(10):
    ...     generator.ingest([point | {"f": -(point["a"] ** 2)} for point in generator.suggest(3)])
    >>> abs(generator.result().x["a"]) < 1e-3
    True
    """

    returns_id = True

    def __init__(self, vocs: _vocs.VOCS, **settings: _Any) -> None:
        super().__init__(vocs)
        self.vocs = vocs
        self._constants = {name: each.value for name, each in vocs.constants.items()}
        # A formula can hold only plain names that it has no meaning for.
        self._aliases = {
            name: name if _is_plain(name) else f"constraint_{at}" for at, name in enumerate(vocs.constraints)
        }
        if (
            None
            not in (defaults := {name: each.default_value for name, each in vocs.variables.items()}).values()
        ):
            settings.setdefault("x0", defaults)
        self._optimizer = _optimizer.Optimizer(
            {name: _space_of(each) for name, each in vocs.variables.items()},
            objectives=[
                "-" * isinstance(each, _vocs.MaximizeObjective) + name
                for name, each in vocs.objectives.items()
            ],
            constraints=[
                rule for name, each in vocs.constraints.items() for rule in _rules(self._aliases[name], each)
            ],
            **settings,
        )
        self._withheld: list[dict[str, _Any]] = []  # too few for the call that they were made for

    def _validate_vocs(self, vocs: _vocs.VOCS) -> None:
        if not isinstance(vocs, _vocs.VOCS) or not (vocs.variables and vocs.objectives):
            raise _InputError("vocs must be a VOCS with at least one variable and one objective.")
        for name, each in (*vocs.variables.items(), *vocs.objectives.items()):
            if type(each).__name__ in ("ContextualVariable", "ExploreObjective"):
                raise _InputError(f"{name!r} is a {type(each).__name__}, which this generator cannot take.")

    def suggest(self, num_points: int | None = None) -> list[dict[str, _Any]]:
        """New points, each with the variables, the constants and "_id".

        Parameters
        ----------
        num_points : int, optional
            By default one, or none if the algorithm must first have its results.

        Returns
        -------
        list of dict
            Exactly so many.

        Raises
        ------
        ValueError
            If it cannot give so many: the budget is spent, or the algorithm waits for results.
        """
        count = 1 if num_points is None else num_points
        self._withheld += self._optimizer.suggest(max(count - len(self._withheld), 0))
        if len(self._withheld) < (num_points or 0):
            raise _InputError(
                f"Only {len(self._withheld)} of {num_points} points can be suggested: max_evals is reached,"
                " or the algorithm waits for results."
            )
        rows, self._withheld = self._withheld[:count], self._withheld[count:]
        return [row | self._constants for row in rows]

    def ingest(self, results: list[dict[str, _Any]]) -> None:
        """Give results, in any order.

        Parameters
        ----------
        results : list of dict
            Each has the objectives and the constraints; and "_id", or for a point of your own, the variables.
        """
        rows = []
        for at, given in enumerate(results):
            for name in (each for each in self._aliases if each not in given):
                raise _InputError(f"Result {at} has no {name!r}, so none is taken.")
            row = {name: value for name, value in given.items() if name not in self._constants}
            rows.append(row | {alias: given[name] for name, alias in self._aliases.items()})
        self._optimizer.ingest(rows)

    def result(self) -> _result.Result:
        """The run so far.

        Returns
        -------
        Result
            As `Optimizer.result` gives it.
        """
        return self._optimizer.result()


def _space_of(variable: _vocs.BaseVariable) -> _Any:
    if isinstance(variable, _vocs.DiscreteVariable):
        if not all(isinstance(each, _Number) and not isinstance(each, bool) for each in variable.values):
            return _spaces.Categorical(sorted(variable.values, key=repr))
        values = sorted(variable.values)
        is_range = all(isinstance(each, int) for each in values) and values[-1] - values[0] == len(values) - 1
        return _spaces.Integer(values[0], values[-1]) if is_range else _spaces.Categorical(values)
    kind = _np.dtype(variable.dtype or float)
    low, high = (_np.full(kind.shape, end).ravel() if kind.shape else end for end in variable.domain)
    return (
        _spaces.Integer(_np.ceil(low), _np.floor(high)) if kind.base.kind in "iu" else _spaces.Real(low, high)
    )


def _is_plain(name: str) -> bool:
    return name.isascii() and name.isidentifier() and not (_iskeyword(name) or name in _RESERVED)


def _rules(name: str, constraint: _vocs.BaseConstraint) -> list[str]:
    if isinstance(constraint, _vocs.BoundsConstraint):
        ends = zip((">=", "<="), constraint.range, strict=True)
        return [f"{name} {sign} {end!r}" for sign, end in ends if _np.isfinite(end)]
    return [
        f"{name} {'<=' if isinstance(constraint, _vocs.LessThanConstraint) else '>='} {constraint.value!r}"
    ]
