import pickle

import numpy as np
import pandas
import pytest

import islands
from islands.algorithms import ALGORITHMS
from tests.helpers import BOX, FOR_REALS, SPACES, can_search, sphere


@pytest.mark.parametrize("algorithm", FOR_REALS)
def test_a_loop_of_your_own_is_the_run_that_minimize_makes(algorithm):
    settings = {"algorithm": algorithm, "max_evals": 333, "seed": 4}
    if algorithm == "auto":  # or `minimize` would ask for one candidate at a time
        settings["population"] = 8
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


@pytest.mark.parametrize("form", [np.array, list, lambda rows: rows[::-1].astype(np.float32)])
@pytest.mark.parametrize(("variables", "objectives"), [(1, 1), (2, 2), (3, 1)])
def test_telling_the_candidates_too_is_refused_with_the_fix(variables, objectives, form):
    optimizer = islands.Optimizer(BOX[:variables], objectives=objectives)
    candidates = optimizer.ask()
    with pytest.raises(ValueError, match=r"write tell\(values\)"):
        optimizer.tell(form(candidates), candidates[:, :objectives] ** 2)
    optimizer.tell(candidates[:, :objectives], constraints=candidates[:, 0])
    assert optimizer.nfev == len(candidates)


def test_a_shuffled_series_is_not_read_by_position():
    optimizer = islands.Optimizer(BOX, population=8)
    values = pandas.Series(sphere(candidates := optimizer.ask()))
    with pytest.raises(ValueError, match="sort_index"):
        optimizer.tell(values[::-1])
    optimizer.tell(values)
    assert np.array_equal(optimizer.best.x, candidates[values.idxmin()])


def shuffled(genes, space, rng):
    return rng.permuted(genes, axis=1)


PICKLED = [(name, kind, 1) for name in ALGORITHMS for kind in SPACES if can_search(name, SPACES[kind][0])]
PICKLED += [("auto", "real", 2), (islands.GA(mutation=shuffled, crossover_rate=(1, 0)), "bits", 1)]


@pytest.mark.parametrize(("algorithm", "kind", "objectives"), PICKLED)
def test_a_pickled_optimizer_goes_on_as_the_original(algorithm, kind, objectives):
    space, _, fun = SPACES[kind]
    optimizers = [islands.Optimizer(space, algorithm=algorithm, objectives=objectives, population=8)]
    for step in range(6):
        asked = [each.ask() for each in optimizers]
        assert np.array_equal(asked[0], asked[-1])
        if step == 2:
            optimizers.append(pickle.loads(pickle.dumps(optimizers[0])))
        for each in optimizers:
            each.tell(np.column_stack([fun(asked[0]), space.encode(asked[0])[:, 0]])[:, :objectives])
