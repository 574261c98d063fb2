import inspect

import numpy as np
import pytest
from scipy.optimize import Bounds

import islands
from islands import IslandModel
from tests.helpers import BOX, Recorder, displacement, fingerprint, sphere


def test_a_drawn_seed_repeats_the_run():
    first, other = (islands.minimize(sphere, BOX, model=IslandModel(3), max_evals=900) for _ in range(2))
    again = islands.minimize(sphere, BOX, model=IslandModel(3), max_evals=900, seed=first.seed)
    assert fingerprint(first) == fingerprint(again) != fingerprint(other)


def test_maximize_reports_in_the_users_sign():
    seen = []
    result = islands.maximize(lambda x: 10 - sphere(x), BOX, target=9.9, seed=1, callback=seen.append)
    assert result.reason == "target" and 9.9 <= result.fun == 10 - sphere(result.x)
    assert result.fun == result.history["best"][-1] == result.islands[0].best == seen[-1].fun
    assert result.fun == result.population_fun[0] == result["fun"]
    assert "x" in result and "jac" not in result
    assert (result.history["best"] >= result.history["mean"]).all()
    assert inspect.signature(islands.maximize) == inspect.signature(islands.minimize)


@pytest.mark.parametrize("space", [Bounds([-5] * 4, [5] * 4), Bounds([-5] * 4, 5), islands.Real(-5, [5] * 4)])
def test_ways_to_write_a_box(space):
    runs = [islands.minimize(sphere, each, max_evals=200, seed=1) for each in (space, BOX)]
    assert fingerprint(runs[0]) == fingerprint(runs[1])


@pytest.mark.parametrize("rows", [1, 3, 30])
def test_each_x0_is_evaluated_first_and_once(rows):
    x0, recorder = np.random.default_rng(1).random((rows, 4)), Recorder()
    islands.minimize(recorder, BOX, x0=x0, population=5, model=IslandModel(2), max_generations=0)
    assert all(sum(np.array_equal(x, seen) for seen in recorder.seen) == 1 for x in x0)
    assert islands.minimize(sphere, BOX, x0=x0, max_evals=1).x.tolist() == x0[0].tolist()


@pytest.mark.parametrize("max_evals", [4, 150])
def test_a_small_budget_still_reaches_every_islands_x0(max_evals):
    x0 = [[1] * 4] * 3 + [[0] * 4]
    assert islands.minimize(sphere, BOX, x0=x0, model=IslandModel(4), max_evals=max_evals).fun == 0


def test_the_budget_is_the_reason_only_if_it_was_all_used():
    for seed in range(10):
        settings = {"population": 5, "max_evals": 60, "max_generations": 4, "seed": seed}
        result = islands.minimize(
            displacement, islands.Permutation(8), model=IslandModel(4, sync=True), **settings
        )
        assert result.reason == ("max_evals" if result.nfev == 60 else "max_generations")


def test_default_budgets():
    assert islands.minimize(sphere, BOX[:2], vectorized=True).nfev == 20_000
    missed = islands.minimize(
        lambda x: x[:, 0] ** 2 + np.sin(1e9 * x[:, 0]), BOX[:1], vectorized=True, target=-9
    )
    assert missed.nfev == 100_000 and "was not reached" in missed.message


def test_stall_counts_generations_since_the_last_improvement():
    result = islands.minimize(lambda x: np.ceil(sphere(x)), BOX, algorithm="ga", stall=6, seed=1)
    best = result.history["best"]
    assert result.reason == "stall" and best[-8] > best[-7] == best[-1]


def stop_iteration(progress):
    raise StopIteration


@pytest.mark.parametrize(
    ("callback", "nit"),
    [(lambda p: p.nit == 2, 2), (lambda p: np.True_, 0), (stop_iteration, 0), (lambda p: 12, 5)],
)
def test_only_true_or_stop_iteration_stops(callback, nit):
    assert islands.minimize(sphere, BOX, callback=callback, max_generations=5).nit == nit


def test_the_shortest_time_limit_still_gives_an_answer():
    result = islands.minimize(sphere, BOX, max_time=1e-12)
    assert result.reason == "max_time" and result.fun == sphere(result.x)


def test_a_result_prints_its_answer():
    text = str(islands.minimize(displacement, islands.Permutation(3), target=0, seed=4))
    assert "fun: 0\n" in text and "x: [0, 1, 2]" in text and "seed: 4" in text


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (
            {"space": [(0, 1), (5, 1)]},
            r"bounds\[1\] is \(5.0, 1.0\): low is above high. Write it as \(1.0, 5.0\)",
        ),
        ({"space": [(0, 1), (0, np.nan)]}, r"bounds\[1\] is \(0.0, nan\)"),
        ({"space": [(0, None)]}, r"bounds\[0\].*finite"),
        ({"space": [(-np.inf, 0)]}, r"bounds\[0\] is \(-inf, 0.0\)"),
        ({"space": [(-1e308, 1e308)]}, "distance between them"),
        ({"space": []}, "empty"),
        ({"space": (0, 1)}, r"as in \[\(0.0, 1.0\)\]"),
        ({"space": [(0, 1), (0,)]}, "one .low, high. pair for each"),
        ({"fun": 3.0}, "fun is 3.0: it must be a function"),
        ({"fun": lambda a, b: 0}, r"fun takes \(a, b\), but it will be called with 1"),
        ({"callback": lambda: 0}, "callback takes"),
        ({"x0": [0, 0]}, "a candidate has length 4"),
        ({"x0": [[0] * 4, [0, 0, 9, 0]]}, r"x0\[1\]\[2\] is 9.0, outside its bounds"),
        ({"x0": [0, 1, 1], "space": islands.Permutation(3)}, "each of 0 to 2 once"),
        ({"population": 1}, "population is 1: it must be a whole number, 2 or more"),
        ({"population": 10**10}, "the limit is"),
        ({"max_evals": 0}, "max_evals is 0"),
        ({"max_evals": 2.5}, "max_evals is 2.5"),
        ({"max_generations": True}, "max_generations is True"),
        ({"max_time": -1}, "max_time is -1"),
        ({"target": np.nan}, "target is nan"),
        ({"stall": "5"}, "stall is '5'"),
        ({"seed": -1}, "seed is -1"),
        ({"algorithm": "gaa"}, "Did you mean 'ga'"),
        ({"model": "island"}, "Did you mean 'islands'"),
        ({"model": IslandModel(2, [(0, 2)])}, "names island 2.*count=3"),
        ({"out": 3}, "out is 3"),
        ({"vectorized": "no"}, "True or False"),
    ],
)
def test_bad_input_is_named_before_any_work(wrong, message, tmp_path):
    recorder = Recorder()
    with pytest.raises(ValueError, match=message):
        islands.minimize(**{"fun": recorder, "space": BOX, "out": tmp_path / "run"} | wrong)
    assert not recorder.seen and not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    "wrong",
    [
        {"count": 0},
        {"topology": "rng"},
        {"topology": [(1, 1)]},
        {"topology": [1, 2]},
        {"interval": 0},
        {"replace": "x"},
    ],
)
def test_bad_island_settings_are_refused(wrong):
    with pytest.raises(ValueError, match=r"is |itself"):
        IslandModel(**wrong)
