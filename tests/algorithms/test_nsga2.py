import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import islands
from islands.algorithms.base import Batch, Setup
from islands.algorithms.nsga2 import Nsga2
from islands.models.migration import Migration
from islands.operators.pareto import fronts, thinned
from islands.population import Evaluations
from tests.helpers import SPACES, WITHOUT_MODELS, fingerprint

CUBE = [(0, 1)] * 5


def zdt1(x):
    rest = 1 + 9 * x[..., 1:].mean(axis=-1)
    return x[..., 0], rest * (1 - np.sqrt(x[..., 0] / rest))


def beats(one, other):
    return (one <= other).all(axis=-1) & (one < other).any(axis=-1)


def run(fun=zdt1, space=CUBE, **settings):
    usual = {"objectives": 2, "algorithm": WITHOUT_MODELS, "max_evals": 4000, "seed": 1}
    return islands.minimize(fun, space, **usual | settings)


@given(st.lists(st.tuples(*[st.integers(0, 4)] * 3), min_size=1, max_size=20))
def test_each_front_is_beaten_by_the_one_before_and_no_later_one(points):
    goals = np.array(points, float)
    numbers = fronts(goals, np.zeros(len(goals)))
    for point, number in zip(goals, numbers, strict=True):
        assert numbers[beats(goals, point)].max(initial=-1) == number - 1


def test_the_infeasible_follow_by_violation_and_nan_comes_last():
    values = np.array([[np.nan, 0, 0], [0, 0, 2], [9, 9, 0], [0, 0, 1], [np.nan] * 3, [9, 8, 0]])
    assert fronts(values[:, :2], values[:, 2]).tolist() == [4, 3, 1, 2, 4, 0]


def test_thinning_keeps_the_ends_and_one_of_each_cluster():
    along = np.array([0, 0.3, 0.301, 0.302, 0.7, 0.701, 0.702, 1])
    assert sorted(along[thinned(np.column_stack([along, 1 - along]), 4)].round(1)) == [0, 0.3, 0.7, 1]


@pytest.mark.parametrize("vectorized", [False, True])
def test_islands_give_one_front_near_the_true_one(vectorized, tmp_path):
    result = run(
        vectorized=vectorized, model=islands.IslandModel(2, interval=5), reference=[1, 1], out=tmp_path
    )
    assert result.success and np.array_equal(result.fun, np.transpose(zdt1(result.x)))
    assert not beats(result.fun[:, None], result.fun).any() and (np.diff(result.fun[:, 0]) > 0).all()
    assert np.abs(result.fun[:, 1] - (1 - np.sqrt(result.fun[:, 0]))).mean() < 0.01
    assert len(result.fun) > result.history["front"].max() == 40
    assert result.history["hypervolume"][0] < 0.3 and 0.64 < result.history["hypervolume"][-1] < 2 / 3
    loaded = islands.load(tmp_path)
    assert fingerprint(loaded) == fingerprint(result) and np.array_equal(loaded.fun, result.fun)


def test_maximizing_mirrors_it():
    mirrored = islands.maximize(
        lambda x: -np.array(zdt1(x)), CUBE, objectives=2, max_evals=60, reference=[-1, -9], seed=1
    )
    result = run(algorithm="auto", max_evals=60, reference=[1, 9])
    assert np.array_equal(mirrored.fun, -result.fun)
    assert np.array_equal(mirrored.history["hypervolume"], result.history["hypervolume"])


@pytest.mark.parametrize("kind", SPACES)
def test_it_runs_on_every_space_past_nan_and_constraints(kind):
    space, _, fun = SPACES[kind]

    def two(x):
        first, second, _, fourth = space.as_rows(x, "x")[0, :4]
        return fun(x), np.nan if second == fourth else -first

    def excess(x):
        return np.subtract(*space.as_rows(x, "x")[0, [1, 3]])

    result = run(two, space, constraints=excess, max_evals=300)
    assert result.success and np.isfinite(result.fun).all() and max(map(excess, result.x)) < 0


def test_emigrants_are_drawn_from_all_along_the_front():
    rng, sent = np.random.default_rng(1), set()
    along = np.tile(np.linspace(0, 1, 6), 2)
    values = np.column_stack([along, 1 - along + np.repeat([0, 1], 6), np.zeros(12)])
    for _ in range(40):
        search = Nsga2().start(Setup(islands.Real(0, 11), 12, rng, np.empty((0, 1))))
        search.tell(Batch(np.arange(12.0)[:, None]), Evaluations.of(values[:, :-1], values[:, -1]))
        sent |= set(Migration(1, 2, "best", False, "worst").emigrants_of(search, 1, rng)[0].genes.flat)
    assert sent == set(range(6))


def test_weights_make_it_one_objective_for_any_algorithm():
    result = run(weights=[1, 1], algorithm="cma-es", target=0.7501)
    assert result.reason == "target" and result.fun == sum(zdt1(result.x))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"algorithm": "ga"}, "Use nsga2, or give weights"),
        ({"model": "cellular"}, "by one value, and there are 2 objectives"),
        ({"target": 1}, "target needs one best value"),
        ({"stall": 1}, "stall needs one best value"),
        ({"weights": [1, 2, 3]}, "a number for each of the 2"),
        ({"objectives": 1, "weights": [1]}, "is for several objectives"),
        ({"objectives": 3}, "2 values .* but 3 numbers were expected"),
        ({"objectives": 1}, "set objectives=2"),
    ],
)
def test_what_cannot_work_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        run(**settings)


@pytest.mark.parametrize("form", [zdt1, lambda x: [zdt1(row) for row in x], lambda x: list(zdt1(x))])
def test_rows_are_not_taken_for_columns_when_there_are_as_many(form):
    result = run(
        form,
        vectorized=True,
        constraints=lambda x: np.subtract(form(x), 4).tolist(),
        population=2,
        max_evals=60,
    )
    assert np.array_equal(result.population_fun, np.transpose(zdt1(result.population)))
    assert result.violation == np.maximum(result.fun[0] - 4, 0).sum()
