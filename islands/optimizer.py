"""Ask and tell, for users who own their loop."""

import functools
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec

import numpy as np
from numpy.typing import ArrayLike

from islands.algorithms import OneAlgorithm, choose_algorithm
from islands.algorithms.base import Setup
from islands.algorithms.front_archive import thinned_front
from islands.config import Settings
from islands.errors import InputError, ScoreError, brief
from islands.evaluation.constraints import MOST_EXCESSES
from islands.evaluation.returns import as_numbers, many_scores, several_values
from islands.evaluation.units import Units
from islands.population import Evaluations
from islands.result_record import Answer
from islands.runtime.finish.answer import answer
from islands.runtime.loop.core import MOST_EMPTY_ASKS, Core
from islands.runtime.loop.stopping import StopRules
from islands.runtime.setup.x0 import Start, starting_genes
from islands.scoring import sign_of
from islands.spaces import as_space
from islands.spaces.building import SpaceLike
from islands.util.arrays import Floats, Genes
from islands.util.checks import whole_number
from islands.util.notices import shown_once
from islands.util.streams import ALGORITHM_STREAM, draw_seed, random_stream

P = ParamSpec("P")


def _refusing_candidates(
    tell: Callable[Concatenate["Optimizer", P], None],
) -> Callable[Concatenate["Optimizer", P], None]:
    """pycma's `tell(X, values)` would be read as values and constraints whenever the shapes fit."""

    @functools.wraps(tell)
    def checked(self: "Optimizer", /, *args: P.args, **kwargs: P.kwargs) -> None:
        if (len(args) == 2 or (args and "values" in kwargs)) and self._has_asked_for(args[0]):
            raise InputError(
                "tell was given the candidates first. It remembers them, so write tell(values)."
                " If these really are the values, write tell(values, constraints=...)."
            )
        tell(self, *args, **kwargs)

    return checked


class Optimizer:
    """One island's algorithm, in this process, whose candidates you evaluate yourself.

    Parameters
    ----------
    space, algorithm, population, x0, objectives, seed
        As for `minimize`.
    maximize : bool
        Seek the greatest value.
    max_evals : int, optional
        The algorithm is sized for this many evaluations, and asks for no more.

    Examples
    --------
    >>> optimizer = islands.Optimizer([(-1, 1)] * 2, max_evals=300, seed=1)
    >>> while len(candidates := optimizer.ask()):
    ...     optimizer.tell([x @ x for x in candidates])
    >>> optimizer.nfev, optimizer.best.fun < 1e-6
    (300, True)
    """

    def __init__(
        self,
        space: SpaceLike,
        *,
        algorithm: OneAlgorithm = "auto",
        population: int | None = None,
        x0: Start | None = None,
        objectives: int = 1,
        maximize: bool = False,
        max_evals: float | None = None,
        seed: int | None = None,
    ) -> None:
        given = {"population": population, "objectives": objectives, "maximize": maximize, "seed": seed}
        settings = Settings.checked(given | {"fun": None, "space": space, "max_evals": max_evals})
        self._objectives, self._sign = (
            whole_number("objectives", settings.objectives, 1),
            sign_of(settings.maximize),
        )
        chosen = choose_algorithm(algorithm, plain_space := as_space(space), self._objectives)
        if len(chosen.per_island()) > 1:
            raise InputError(f"algorithm is {brief(algorithm)}, but an Optimizer is one island. Name one.")
        self._space, rules = chosen.encoding(plain_space), StopRules(settings)
        self._budget = rules.max_evals
        self.seed = draw_seed() if settings.seed is None else settings.seed
        self.nfev = 0
        size = settings.population or chosen.default_size(
            self._space, rules.likely_evals(self._space.variables), 1
        )
        with shown_once(rank=0):
            rng, starts = random_stream(self.seed, ALGORITHM_STREAM), starting_genes(x0, self._space)
        self._core = Core(
            chosen.start(Setup(self._space, size, rng, starts, sign=self._sign, budget=self._budget))
        )
        self._best, self._units = self._space.empty(), Units()

    @property
    def _asked(self) -> Genes:
        return self._core.pending[0].genes if self._core.pending else self._best.genes[:0]

    def ask(self) -> Any:
        """The next candidates; the same ones until they have been told.

        Returns
        -------
        array or list of dict
            A candidate a row. There are none once the budget is spent, or there is nothing new to try.
        """
        core = self._core
        for _ in range(MOST_EMPTY_ASKS):
            if core.pending or self.nfev >= self._budget:
                break
            batch = core.algorithm.ask(None, self.nfev / self._budget)
            if not len((pending := core.put_out(batch, room=self._budget - self.nfev)).genes):
                core.close(pending)
        return self._space.each(self._asked)

    @_refusing_candidates
    def tell(self, values: ArrayLike, constraints: ArrayLike | None = None) -> None:
        """Give the results of the candidates that `ask` returned.

        Parameters
        ----------
        values : array_like
            A number for each, in order, or a row with several objectives. NaN marks a failure.
        constraints : array_like, optional
            A number or a row for each candidate, which is feasible if all are 0 or less.
        """
        if not (count := len(self._asked)):
            raise InputError("There are no candidates to tell the values of. Call ask first.")
        try:
            goals = self._sign * self._rows(self._units.converted(values, "fun", count), count)
        except ScoreError:
            each = "a value" if self._objectives == 1 else f"a row of {self._objectives} values"
            raise InputError(
                f"values is {brief(values)}. Give {each} for each of the {count} candidates."
            ) from None
        constraints = self._units.converted(constraints, "constraints", count)
        pending = self._core.record(self._core.pending[0].first_id, _evaluations(goals, constraints))
        self._best = self._best.merged(self._core.close(pending), 1)
        self.nfev += count

    @property
    def best(self) -> Answer:
        """`x`, `fun` and `violation`, as in a result."""
        if not self.nfev:
            raise InputError("There is no best yet. Call ask, and then tell.")
        algorithm = self._core.algorithm
        if self._objectives == 1:
            return answer(algorithm.plainest(self._best), self._space, self._sign)
        front = algorithm.front()
        return answer(thinned_front(front) if front else algorithm.population, self._space, self._sign)

    def _has_asked_for(self, given: object) -> bool:
        """In whatever order, and perhaps in single precision."""
        try:
            rows, asked = self._space.as_rows(given, ""), self._space.decode(self._asked)
        except InputError:
            return False
        return rows.shape == asked.shape and np.allclose(
            np.sort(rows, axis=0), np.sort(asked, axis=0), 1e-6, 0, equal_nan=True
        )

    def _rows(self, values: Any, count: int) -> Floats:
        if self._objectives > 1:
            return several_values(as_numbers(values), self._objectives, count)
        return many_scores(values, count)[:, None]


def _evaluations(goals: Floats, constraints: ArrayLike | None) -> Evaluations:
    count = len(goals)
    if constraints is None:
        return Evaluations.of(goals, np.zeros(count))
    numbers = as_numbers(constraints)
    if numbers is None or numbers.shape[:1] != (count,):
        raise InputError(
            f"constraints is {brief(constraints)}. Give a number or a row for each of {count} candidates."
        )
    excesses = numbers.reshape(count, -1)
    made = Evaluations.of(goals, np.where(np.isnan(excesses), np.inf, excesses).clip(0, 1e300).sum(axis=1))
    if excesses.shape[1] > MOST_EXCESSES:
        return made
    return Evaluations(made.scores, {**made.details, "excesses": np.array(excesses, np.float64, order="C")})
