"""What a run returns."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from islands.util.arrays import Floats
from islands.util.plain_text import counted

EDGE = np.dtype([("source", np.int64), ("target", np.int64), ("accepted", np.int64)])
NO_EVALUATIONS = np.dtype([("fun", np.float64)])


class Record(dict[str, Any]):
    """A dict whose keys also read as attributes."""

    if not TYPE_CHECKING:  # or a type checker would allow any name

        def __getattr__(self, name):
            try:
                return self[name]
            except KeyError:
                raise AttributeError(f"there is no {name!r}, only {', '.join(self)}") from None


class Answer(Record):
    """The best candidate and its value; or with several objectives, the front."""

    x: Any
    fun: Any
    violation: float
    outputs: dict[str, Any]


class Generation(Answer):
    """What a callback is given: one island's best and its counts."""

    island: int
    nit: int
    nfev: int
    elapsed: float


class RankTime(Record):
    """The seconds that a rank spent on each kind of work."""

    rank: int
    evaluating: float
    breeding: float
    communicating: float
    waiting: float


class IslandFigures(RankTime):
    """What an island found, and what it and its ranks spent."""

    island: int
    algorithm: str
    nfev: int
    cheap_nfev: int
    nit: int
    best: float
    sent: int
    received: int
    accepted: int


class Improvement(Record):
    """A candidate that was the best of its time."""

    generation: int
    island: int
    algorithm: str
    nfev: int
    fun: float
    x: Any


class Failure(Record):
    """An evaluation that raised, and was skipped."""

    rank: int
    x: Any
    error: str
    traceback: str


class Importance(dict[str, float]):
    """Each variable's share, and how far the shares can be trusted.

    Attributes
    ----------
    r2 : float
        The part of the variance that the model predicts at isolated candidates, each left out of its fit.
    total : dict
        Sobol's total indices, which the shares are in proportion to.
    evaluations : int
        How many the model was fitted to.
    is_logarithmic : bool
        Whether the model is of the value's logarithm, because a few values dwarfed the rest.
    unsettled : dict
        The variables with a share under 0.1% that may matter all the same, each with the reason.
    """

    r2: float
    total: dict[str, float]
    evaluations: int
    is_logarithmic: bool
    unsettled: dict[str, str]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The outcome of a run, the same on every rank, in the user's own sign and units.

    Attributes
    ----------
    x : array or dict
        The best candidate; with several objectives, those on the front.
    fun : float or array
        Its value; or a row of values for each candidate on the front.
    violation : float
        By how much `x` misses the constraints.
    outputs : dict
        The objective's named outputs at `x`; along a front, a column of each.
    fun_error : float or None
        With `noisy`, the standard error of `fun`.
    residuals : array or None
        Of a fit: those at `x`.
    x_error, covariance : array, dict or None
        Of a fit: the standard errors, in the form of `x`, and the matrix that they come from. NaN stands for
        a parameter that is not real, is on a bound, or is not fixed by the data.
    nfev, nit : int
        The evaluations of all ranks, and the most generations that an island made.
    failed, cache_hits : int
        The evaluations that raised and were skipped, and those that the cache saved.
    success : bool
        Whether there is a feasible answer with a value, and the run did not fail.
    message, reason : str
        Why the run ended, as a sentence and as one word.
    seed : int
        The one that was given, or drawn.
    elapsed : float
        Seconds.
    ranks : int
        How many took part.
    islands, rank_times, improvements, failures : list
        Records, whose fields read as attributes or as keys: of each island, of each rank's time, of each new
        best, and of the first few failures.
    population, population_fun : array
        The last members of all islands, best first, and their values. Past a million genes, only the best.
    history : structured array
        A row for each island and generation, thinned evenly in a long run.
    evaluations : structured array
        With `log_evaluations`, a row for each: its variables, `fun`, `violation`, `error` and outputs.
    edges : structured array
        The migrants that were accepted along each edge.
    grid : array or None
        The value of each cell, in the cellular model.

    Examples
    --------
    >>> result = islands.minimize(lambda x: x @ x, [(-1, 1)] * 2, max_evals=100)
    >>> result.reason, result["nfev"], result.islands[0].nfev
    ('max_evals', 100, 100)
    """

    x: Any
    fun: Any  # a float; or with several objectives, a row for each candidate on the front
    violation: float = 0.0
    outputs: dict[str, Any] = field(default_factory=dict)
    fun_error: float | None = None
    x_error: Any = None
    covariance: Floats | None = None
    residuals: Floats | None = None
    nfev: int
    nit: int
    failed: int = 0
    cache_hits: int = 0
    success: bool
    message: str
    reason: str
    seed: int
    elapsed: float
    ranks: int
    islands: list[IslandFigures]
    failures: list[Failure] = field(default_factory=list)
    population: Any
    population_fun: Floats
    improvements: list[Improvement]
    history: NDArray[np.void]
    evaluations: NDArray[np.void] = field(default_factory=lambda: np.empty(0, NO_EVALUATIONS))
    edges: NDArray[np.void] = field(default_factory=lambda: np.empty(0, EDGE))
    rank_times: list[RankTime] = field(default_factory=list)
    grid: Floats | None = None

    def __getitem__(self, name: str) -> Any:
        return as_dict(self)[name]

    def __iter__(self) -> Iterator[str]:
        return iter(as_dict(self))

    def keys(self) -> list[str]:
        """The names of the fields, so that `dict(result)` works."""
        return list(self)

    def importance(self, of: str | None = None) -> Importance:
        """Which variables matter, over the whole of their ranges. The objective is not called.

        A share is the variable's total Sobol index, which counts its interactions too, over the sum of them
        all. It comes from a model of the evaluations, so the run should have `log_evaluations=True`.

        Parameters
        ----------
        of : str, optional
            The name of an output, or of one objective of a front, such as ``"fun[1]"``. By default it is of
            the value; and for a front, the mean over the objectives.

        Returns
        -------
        dict
            From each variable's name, as in `evaluations`, to its share. Its attribute `r2` is the model's
            cross-validated R², and `total` has the indices themselves. Below 0.9, a warning is logged.
            So it is if a variable with a tiny share was tried too little to tell; `unsettled` has those.

        Raises
        ------
        ValueError
            If R² is below 0.5 or cannot be measured, or the space is a permutation, a subset or a formula.

        Examples
        --------
        >>> space = {"a": (0, 1), "b": (0, 1), "idle": (0, 1)}
        >>> result = islands.minimize(
        ...     lambda x: 3 * x["a"] + x["b"], space, max_evals=500, log_evaluations=True, seed=1
        ... )
        >>> {name: round(share, 1) for name, share in result.importance().items()}
        {'a': 0.9, 'b': 0.1, 'idle': 0.0}
        """
        from islands.analysis import methods

        return methods.importance(self, of)

    def alternatives(self, n: int = 5) -> list[Answer]:
        """The answer, and the best feasible candidates of other basins. The objective is not called.

        They are among those that the run evaluated, so it should have `log_evaluations=True`. Of a front,
        they are a compromise and then the members that differ most from it and from each other.

        Parameters
        ----------
        n : int
            The most that are wanted, the answer included.

        Returns
        -------
        list
            Best first, each with `x`, `fun` and `outputs`. It is empty if nothing feasible was found.

        Examples
        --------
        >>> result = islands.minimize(
        ...     lambda x: (x[0] ** 2 - 1) ** 2, [(-2, 2)], max_evals=500, log_evaluations=True, seed=1
        ... )
        >>> sorted(round(each.x[0]) for each in result.alternatives(5))
        [-1, 1]
        """
        from islands.analysis import methods

        return methods.alternatives(self, n)

    def report(self, path: str | os.PathLike[str] = "report.html") -> Path:
        """Write the page that `islands report` writes. It needs no run folder. Only the root rank writes.

        Parameters
        ----------
        path : path
            The file, which is replaced; or a folder that exists, for `report.html` in it.

        Returns
        -------
        Path
            Of the file.

        Examples
        --------
        >>> result = islands.minimize(lambda x: x @ x, [(-1, 1)] * 2, max_evals=100, log_evaluations=True)
        >>> result.report("sphere.html").name
        'sphere.html'
        """
        from islands.report.writing import write_report

        return write_report(self, path)

    def __repr__(self) -> str:
        lines = self._lines()
        width = max(map(len, lines))
        indent = "\n" + " " * (width + 2)
        return "\n".join(f"{name:>{width}}: " + text.replace("\n", indent) for name, text in lines.items())

    def _repr_html_(self) -> str:
        from html import escape

        left = "text-align: left; vertical-align: top"
        cell = f'<td style="{left}; white-space: pre-wrap; font-family: monospace">'
        rows = (
            f'<tr><th style="{left}">{name}</th>{cell}{escape(text)}</td></tr>'
            for name, text in self._lines().items()
        )
        return f"<table>{''.join(rows)}</table>"

    def _lines(self) -> dict[str, str]:
        extras = {"violation": self.violation, "failed": self.failed, "cache_hits": self.cache_hits}
        lines = {
            "message": self.message,
            "success": self.success,
            "fun": _shown(self.fun) if np.ndim(self.fun) else f"{self.fun:.10g}",
            **({} if self.fun_error is None else {"fun_error": f"{self.fun_error:.3g}"}),
            "x": _shown(self.x),
            **({} if self.x_error is None else {"x_error": _shown(self.x_error)}),
            **({"outputs": _shown(self.outputs)} if self.outputs else {}),
            **{name: f"{figure:.10g}" for name, figure in extras.items() if figure},
            "nfev": self.nfev,
            "nit": self.nit,
            "islands": f"{len(self.islands)} on {counted(self.ranks, 'rank')}",
            "elapsed": f"{self.elapsed:.2f} s",
            "seed": self.seed,
        }
        return {name: str(value) for name, value in lines.items()}


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return "\n".join(f"{name} = {_shown(part)}" for name, part in value.items())
    if isinstance(value, np.ndarray):
        return np.array2string(
            value, max_line_width=70, threshold=120 if value.ndim == 1 else 20, separator=", "
        )
    return f"{value:.10g}" if isinstance(value, float) else repr(value)


def as_dict(result: Result) -> dict[str, Any]:
    return {each.name: getattr(result, each.name) for each in fields(result)}
