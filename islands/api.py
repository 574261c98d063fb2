"""`minimize` and `maximize`."""

import inspect
import os
from collections.abc import Callable, Sequence
from typing import Any, ParamSpec

from numpy.typing import ArrayLike

from islands.algorithms.base import Algorithm
from islands.algorithms.hybrid.settings import LocalSearch
from islands.models.base import Model
from islands.optimize import optimize
from islands.planning.arguments import Arguments
from islands.runs.result import Record, Result
from islands.transport.uncaught import guard_if_launched

P = ParamSpec("P")

guard_if_launched()


def minimize(
    fun: Callable[..., Any],
    space: object,
    args: tuple[Any, ...] = (),
    *,
    vectorized: bool = False,
    algorithm: str | Algorithm | Sequence[str | Algorithm] = "auto",
    model: str | Model = "islands",
    population: int | None = None,
    x0: object = None,
    constraints: object = None,
    tolerance: float = 1e-4,
    repair: Callable[[Any], Any] | None = None,
    objectives: int = 1,
    weights: ArrayLike | None = None,
    reference: ArrayLike | None = None,
    local_search: str | Callable[..., Any] | LocalSearch | None = None,
    cache: bool = False,
    on_error: str = "raise",
    max_evals: float | None = None,
    max_generations: int | None = None,
    max_time: float | None = None,
    target: float | None = None,
    stall: int | None = None,
    min_diversity: float | None = None,
    seed: int | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    checkpoint_every: float = 60.0,
    log_evaluations: bool = False,
    callback: Callable[[Record], object] | None = None,
    progress: bool | str = "auto",
    comm: object = None,
) -> Result:
    """Find the candidate in `space` for which `fun` is least.

    Every rank calls this with the same space and settings, and every rank gets the same result.

    fun: `fun(x, *args)` returns one number; or a `Program`. It is never pickled or sent.
    space: `[(low, high), ...]`, a SciPy Bounds, a space such as `Permutation(n)`, or a dict of named
        spaces, in which case `x` is a dict.
    vectorized: `fun` takes a matrix, one candidate a row, and returns one number for each.
    algorithm: a name (see `islands list`), or a `GA(...)` made of parts; or a list, dealt round the islands.
    model: a name, or an object such as `IslandModel(...)`.
    population: the members of each island.
    x0: one candidate or several to start from, dealt round the islands; or a CSV file, or an earlier run.
    constraints: functions `g(x)` that are 0 or less where they are met, or SciPy's constraint classes.
    tolerance: by how much an equality may be missed.
    repair: `repair(x)` returns the candidate to score in place of `x`.
    objectives: how many numbers `fun` returns. With several, the result is the Pareto front.
    weights: one for each objective, to minimize their weighted sum instead.
    reference: the point from which the history's hypervolume is measured.
    local_search: a local optimizer that improves on what the algorithm finds: "l-bfgs-b", "slsqp",
        "nelder-mead", a function of your own, or a `LocalSearch(...)` that also says when.
    cache: do not evaluate a candidate again.
    on_error: "raise", or "skip" to rank a candidate last if scoring it raises.
    max_evals: evaluations, over all ranks. It is never passed.
    max_generations: generations that each island makes after its first population.
    max_time: seconds.
    target: a value that is good enough.
    stall: generations that every island makes without the run's best improving.
    min_diversity: a spread, from 0 for clones to 1 for a random population, that no island is above.
        The first of these six to be met stops the run. With no limit given, `max_evals` is
        10,000 for each variable (far fewer for a `Tour`), or ten times that if there is a target.
    seed: None draws one, which the result records.
    out: a folder for the result, history, settings and checkpoints. A run in it is never overwritten.
    resume: if `out` holds a run, go on from its checkpoint. The limits above count the whole run.
    checkpoint_every: seconds. SIGUSR1, SIGTERM and Ctrl-C also save, and return the best so far.
    log_evaluations: write every evaluation to that folder as it is made.
    callback: called after each generation of each island, on its rank, with that island's `island`,
        `x`, `fun`, `nit`, `nfev` and `elapsed`. Return True to stop the run.
    progress: show it on standard error: True, False, or "auto" for only if that is a terminal.
    comm: an mpi4py communicator; by default, all the ranks that were launched.
    """
    return optimize(Arguments(maximize=False, **locals()))


def _like(model: Callable[P, Result]) -> Callable[[Callable[..., Result]], Callable[P, Result]]:
    """Give a function the signature of `model`, for `help` and for type checkers."""

    def decorate(function: Callable[..., Result]) -> Callable[P, Result]:
        vars(function)["__signature__"] = inspect.signature(model)
        return function

    return decorate


@_like(minimize)
def maximize(*args: Any, **kwargs: Any) -> Result:
    """Find the candidate in `space` for which `fun` is greatest. The arguments are those of `minimize`."""
    call = inspect.signature(minimize).bind(*args, **kwargs)
    call.apply_defaults()
    return optimize(Arguments(maximize=True, **call.arguments))
