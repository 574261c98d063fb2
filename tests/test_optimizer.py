import numpy as np
import pytest

import islands
from tests.helpers import BOX, FOR_REALS, sphere


@pytest.mark.parametrize("algorithm", FOR_REALS)
def test_a_loop_of_your_own_is_the_run_that_minimize_makes(algorithm):
    settings = {"algorithm": algorithm, "max_evals": 333, "seed": 4}
    optimizer = islands.Optimizer(BOX, maximize=True, **settings)
    while len(candidates := optimizer.ask()):
        assert np.array_equal(optimizer.ask(), candidates)
        optimizer.tell(-sphere(candidates))
    result = islands.maximize(lambda x: -sphere(x), BOX, **settings)
    assert (optimizer.nfev, optimizer.best.fun) == (333, result.fun) and np.array_equal(
        optimizer.best.x, result.x
    )


def test_it_takes_names_several_objectives_and_constraints():
    optimizer = islands.Optimizer({"a": (0, 1), "b": (0, 1)}, objectives=2, max_evals=1000, seed=1)
    while candidates := optimizer.ask():
        optimizer.tell([(x["a"], x["b"]) for x in candidates], [1 - x["a"] - x["b"] for x in candidates])
    assert optimizer.best.violation == 0 and 1 <= optimizer.best.fun.sum(axis=1).mean() < 1.05


def test_a_wrong_tell_loses_nothing():
    optimizer = islands.Optimizer(BOX, population=8)
    with pytest.raises(ValueError, match="Call ask first"):
        optimizer.tell([1])
    candidates = optimizer.ask()
    with pytest.raises(ValueError, match="a value for each of the 8"):
        optimizer.tell([1, 2])
    optimizer.tell([np.nan, *range(7)])
    assert np.array_equal(optimizer.best.x, candidates[1])
