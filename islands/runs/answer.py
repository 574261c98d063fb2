"""The best of some candidates, in the user's own terms."""

import math

import numpy as np

from islands.arrays import Floats
from islands.operators.pareto import first_front
from islands.population import Population
from islands.runs.result import Record
from islands.scoring import feasible_values
from islands.spaces import Space


def answer(candidates: Population, space: Space, sign: float) -> Record:
    """`x`, `fun` and `violation`: of the best one, or with several objectives, of the front."""
    fun: Floats | float
    if candidates.values is not None and candidates.values.shape[1] > 2:
        best = candidates[first_front(candidates.values)]
        x, fun = space.together(best.genes), funs(best, sign)
    else:
        best = candidates.best()
        x, fun = space.each(best.genes)[0], funs(best, sign).item()
    violation = 0.0 if best.values is None else float(best.values[0, -1])
    return Record(x=x, fun=fun, violation=math.inf if math.isnan(violation) else violation)


def funs(candidates: Population, sign: float) -> Floats:
    """A value for each, or a row of them."""
    if (values := candidates.values) is None:
        return sign * candidates.scores
    return np.asarray(sign * (values[:, 0] if values.shape[1] == 2 else values[:, :-1]))


def shown_scores(candidates: Population) -> Floats:
    """NaN for those whose score is not the value of one objective."""
    return candidates.scores if candidates.values is None else feasible_values(candidates.values)
