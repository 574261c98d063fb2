import threading

import numpy as np
import pytest
import scipy.optimize

import islands
from islands import LocalSearch
from islands.algorithms.hybrid.methods import SCIPY_METHODS
from islands.problems.classic import corana, rastrigin, rosenbrock
from tests.helpers import BOX, FOR_REALS, SPACES, Recorder, displacement, sphere


@pytest.fixture(autouse=True)
def no_thread_is_left():
    before = threading.active_count()
    yield
    assert threading.active_count() == before


def run(fun=sphere, space=BOX, **settings):
    return islands.minimize(fun, space, **{"algorithm": "ga", "seed": 1, "vectorized": True} | settings)


class Starts:
    """A local search that notes where it starts, and goes halfway to the origin."""

    def __init__(self):
        self.seen = []

    def __call__(self, fun, x0, bounds):
        self.seen.append(x0)
        return x0 / 2


@pytest.mark.parametrize("method", SCIPY_METHODS)
def test_it_finishes_what_the_ga_began(method):
    valley = [(-2, 2)] * 3
    assert run(rosenbrock, valley, local_search=method, max_evals=3000).fun < 1e-8
    assert run(rosenbrock, valley, max_evals=3000).fun > 1e-3


@pytest.mark.parametrize("method", SCIPY_METHODS)
@pytest.mark.parametrize("every", [None, 2, "child"])
@pytest.mark.parametrize("sync", [False, True])
def test_its_evaluations_are_counted_and_stay_in_bounds(method, every, sync):
    space = islands.Real([1, -5, 2, 1e-9], [5, -1, 2, 3e-9])
    recorder, local = Recorder(), LocalSearch(method, every=every, max_evals=60)
    model = islands.IslandModel(2, interval=1, move=True, sync=sync)
    result = run(recorder, space, local_search=local, model=model, population=6, max_evals=457)
    space.encode(recorder.seen)
    assert result.nfev == len(recorder.seen) == 457
    assert sum(result.history["nfev"][result.history["island"] == island][-1] for island in (0, 1)) == 457
    assert result.fun == min(recorder.values) == sphere(result.x) < 6.2
    assert np.array_equal(result.population_fun, sphere(result.population))


@pytest.mark.parametrize(
    "limit", [{"max_evals": 3000}, {"max_generations": 30}, {"stall": 6}, {"max_time": 0.3}]
)
def test_by_default_it_runs_late_whatever_ends_the_run(limit):
    starts, generations = Starts(), []
    run(
        lambda x: sphere(np.ceil(np.abs(x) * 8)),
        local_search=starts,
        callback=lambda progress: generations.append(len(starts.seen)),
        **limit,
    )
    assert generations[1] == 0 < generations[-1]


def test_it_starts_from_so_many_of_the_best_every_so_many_generations():
    starts, counts = Starts(), []
    local = LocalSearch(starts, every=5, starts=3)
    result = run(local_search=local, max_generations=5, callback=lambda _: counts.append(len(starts.seen)))
    assert counts == [0, 0, 0, 0, 0, 3]
    assert np.array_equal(starts.seen, run(max_generations=5).population[:3])
    assert np.array_equal(result.population[:3], np.array(starts.seen) / 2)


def test_every_child_is_improved_and_keeps_its_new_genes():
    starts = Starts()
    local = LocalSearch(starts, every="child")
    result = run(algorithm=islands.GA(survival="comma"), local_search=local, max_generations=2)
    assert result.nfev == 2 * len(starts.seen)
    assert {row.tobytes() for row in result.population} <= {(x / 2).tobytes() for x in starts.seen}


def test_gaot_with_slsqp_solves_corana_in_the_middle_of_a_generation():
    result = run(corana, [(-1e4, 1e4)] * 4, algorithm="gaot", local_search="slsqp:every=child", target=1e-6)
    assert (result.reason, result.nit) == ("target", 0) and result.nfev < 3760
    assert result.population_fun[0] == result.fun


@pytest.mark.parametrize("algorithm", FOR_REALS)
@pytest.mark.parametrize("every", [3, "child"])
def test_your_own_optimizer_works_with_every_algorithm_even_if_it_leaves_the_box(algorithm, every):
    def powell(fun, x0, bounds):
        assert bounds == [(1, 5)] * 2
        return scipy.optimize.minimize(fun, x0, method="Powell")

    recorder = Recorder(lambda x: -sphere(x))
    local = LocalSearch(powell, every=every)
    result = islands.maximize(recorder, [(1, 5)] * 2, algorithm=algorithm, local_search=local, max_evals=700)
    assert result.fun == -2 and np.min(recorder.seen) == 1 and result.nfev == len(recorder.seen)


def test_your_own_moves_work_on_permutations():
    def best_swap(fun, order, bounds):
        swaps = np.tile(order, (len(order) - 1, 1))
        for place, row in enumerate(swaps):
            row[place : place + 2] = order[place + 1], order[place]
        return swaps[fun(swaps).argmin()]

    settings = {"fun": displacement, "space": SPACES["permutation"][0], "population": 6, "max_generations": 4}
    assert run(local_search=LocalSearch(best_swap, every="child"), **settings).fun < run(**settings).fun


@pytest.mark.parametrize("every", [2, "child"])
def test_it_works_on_a_cellular_grid(every):
    local = LocalSearch(every=every)
    result = run(rastrigin, model=islands.Cellular((3, 4)), local_search=local, max_generations=2)
    assert result.population.shape == (12, 4) and result.fun == pytest.approx(
        0.99496 * round(result.fun), 1e-4
    )


@pytest.mark.parametrize("method", SCIPY_METHODS)
def test_it_backs_away_from_nan(method):
    local = LocalSearch(method, every=1)
    result = run(lambda x: np.where(x[:, 0] < 1, np.nan, sphere(x)), local_search=local, max_evals=1500)
    assert 1 <= result.fun < 3


def test_a_function_that_never_stops_is_stopped():
    def endless(fun, x0, bounds):
        while True:
            fun(x0)

    plain = run(max_generations=2).nfev
    assert run(local_search=LocalSearch(endless, every=2, max_evals=30), max_generations=2).nfev == plain + 30


@pytest.mark.parametrize(
    "settings", [{"algorithm": "auto"}, {"local_search": "slsqp"}, {"local_search": "l-bfgs-b"}]
)
def test_slopes_are_found_far_from_zero(settings):
    assert run(lambda x: rosenbrock(x - 1e7), [(1e7 - 2, 1e7 + 2)] * 3, max_evals=2000, **settings).fun < 1e-6


def test_an_error_in_either_function_reaches_the_user():
    def broken(fun, x0, bounds):
        fun(x0 / 2)
        raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        run(local_search=LocalSearch(broken, every=1))
    with pytest.raises(ZeroDivisionError):
        run(lambda x: sphere(x) + 1 / (len(x) - 4), local_search="slsqp:every=1")
    with pytest.raises(
        ValueError, match=r"local search returned.* is \[1, 2\], but a candidate has length 4"
    ):
        run(local_search=LocalSearch(lambda fun, x0, bounds: [1, 2], every=1))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"local_search": "slsq"}, "Did you mean 'slsqp'"),
        ({"local_search": "slsqp:evry=2"}, "Did you mean 'every'"),
        ({"local_search": "slsqp:every=0"}, "every is 0"),
        ({"local_search": "slsqp:every=often"}, "a number of generations, or 'child'"),
        ({"local_search": "slsqp:every=child:starts=2"}, "starts has no meaning"),
        ({"local_search": "slsqp:max_evals=4"}, "max_evals is 4.*5 or more"),
        ({"local_search": scipy.optimize.minimize}, "call it from a function"),
        ({"local_search": True}, r"a function of \(fun, x0, bounds\)"),
        ({"local_search": lambda x: x}, r"a function of \(fun, x0, bounds\)"),
        ({"local_search": "slsqp", "algorithm": "genesis"}, "searches Encoded genes"),
        ({"local_search": "slsqp", "model": "async-master-slave"}, "between generations"),
    ],
)
def test_bad_settings_are_refused_before_any_work(settings, message):
    with pytest.raises(ValueError, match=message):
        run(lambda x: 1 / 0, **settings)
