"""Check the arguments that say how a candidate is scored, and make the objective of them."""

from pathlib import Path
from typing import Any

import numpy as np

from islands.arguments import Options
from islands.arrays import Floats
from islands.errors import InputError, brief, flag, one_of, real_number, whole_number
from islands.evaluation import program
from islands.evaluation.calls import require_callable
from islands.evaluation.constraints import read_constraints
from islands.evaluation.detailed import DetailedObjective
from islands.evaluation.objective import Objective
from islands.scoring import Goals
from islands.spaces import Space

MOST_OBJECTIVES = 30


def count_objectives(options: Options) -> int:
    """Those that the search sees: one, if they are weighted."""
    returns = whole_number("objectives", options.objectives, 1, MOST_OBJECTIVES)
    return returns if options.weights is None else 1


def make_objective(options: Options, space: Space, out: Path | None) -> tuple[Objective, dict[str, Any]]:
    """The objective, and those of its settings that are in use."""
    args = options.args if isinstance(options.args, tuple) else (options.args,)
    require_callable("fun", options.fun, 1 + len(args), "the candidate, then each item of the tuple args")
    sign, vectorized = -1.0 if options.maximize else 1.0, flag("vectorized", options.vectorized)
    objectives, returns = count_objectives(options), int(options.objectives)
    constraints = read_constraints(options.constraints, space, vectorized)
    tolerance = real_number("tolerance", options.tolerance, low=0)
    on_error = one_of("on_error", options.on_error, ("raise", "skip"))
    skips: tuple[type[Exception], ...] = (Exception,) * (on_error == "skip")
    if isinstance(options.fun, program.Program):
        if vectorized:
            raise InputError("A Program takes one candidate at a time. Leave vectorized out.")
        program.prepare(options.fun, space.each(space.sample(1, np.random.default_rng(0)))[0], returns, out)
        skips += (program.ProgramError,)
    if (logs := flag("log_evaluations", options.log_evaluations)) and out is None:
        raise InputError("log_evaluations writes to the run folder. Name one with out.")
    weights = _one_each("weights", options.weights, returns)
    reference = _one_each("reference", options.reference, objectives)
    goals = Goals(objectives, bool(constraints), None if reference is None else tuple(sign * reference))
    settings = {
        "objectives": returns > 1 and returns,
        "weights": weights is not None and weights.tolist(),
        "reference": reference is not None and reference.tolist(),
        "constraints": [constraint.describe() for constraint in constraints],
        "tolerance": bool(constraints) and tolerance,
        "on_error": bool(skips) and on_error,
        "log_evaluations": logs,
    }
    in_use = {name: value for name, value in settings.items() if value is not False and value != []}
    if not in_use:
        return Objective(options.fun, args, space, vectorized, sign, goals), {}
    detailed = DetailedObjective(
        *(options.fun, args, space, vectorized, sign, goals),
        returns=returns,
        weights=weights,
        constraints=constraints,
        tolerance=tolerance,
        skips=skips,
    )
    return detailed, in_use


def _one_each(name: str, given: Any, objectives: int) -> Floats | None:
    if given is None:
        return None
    if objectives == 1:
        raise InputError(f"{name} is for several objectives. Say how many with objectives, or leave it out.")
    if np.ndim(given) != 1 or len(given) != objectives:
        raise InputError(f"{name} is {brief(given)}. Give a number for each of the {objectives} objectives.")
    return np.array([real_number(f"{name}[{at}]", number) for at, number in enumerate(given)])
