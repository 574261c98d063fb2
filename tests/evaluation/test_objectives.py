"""Objectives as people write them."""

from decimal import Decimal

import numpy as np
import pytest

import islands
from tests.helpers import BOX, Recorder, fingerprint, sphere, strict_loads

both_ways = pytest.mark.parametrize("vectorized", [False, True])
both_directions = pytest.mark.parametrize(
    ("optimize", "sign"), [(islands.minimize, 1), (islands.maximize, -1)]
)


@both_directions
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_nan_and_infinity_rank_last(optimize, sign, bad, tmp_path):
    def fun(x):
        return sign * (bad if x[0] < 1 else sphere(x))

    result = optimize(fun, BOX, max_evals=3000, seed=1, out=tmp_path)
    assert result.success and 1 <= sign * result.fun < 1.2
    assert all(np.isfinite(result.history[column]).all() for column in ("best", "mean", "worst"))
    assert strict_loads((tmp_path / "result.json").read_text())["fun"] == result.fun


@pytest.mark.parametrize(("value", "success"), [(np.nan, False), (np.inf, False), (-np.inf, True)])
def test_a_run_with_no_finite_score_says_so_and_stays_strict(value, success, tmp_path):
    result = islands.minimize(lambda x: value, BOX, max_evals=200, out=tmp_path)
    assert result.success is success
    assert success or "NaN for every candidate" in result.message
    assert strict_loads((tmp_path / "result.json").read_text())["success"] is success
    assert fingerprint(islands.load(tmp_path))[:3] == fingerprint(result)[:3]


@both_directions
@pytest.mark.parametrize(("scale", "shift"), [(1, -1e6), (1e306, 0), (1e-300, 0)])
def test_the_scale_and_sign_of_scores_do_not_matter(optimize, sign, scale, shift):
    result = optimize(lambda x: sign * (scale * sphere(x) + shift), BOX, max_evals=3000, seed=1)
    assert sphere(result.x) < 0.05
    assert np.isfinite(result.history["mean"]).all()


def test_equal_scores_are_no_trouble():
    assert islands.minimize(lambda x: 3, BOX, max_evals=500).fun == 3


@both_ways
def test_writing_into_the_argument_or_reusing_a_buffer_does_no_harm(vectorized):
    buffer = np.empty(1000)

    def rude(x):
        scores = buffer[: len(np.atleast_2d(x))]
        scores[:] = sphere(x)
        x[...] = 99
        return scores

    settings = {"vectorized": vectorized, "max_evals": 600, "seed": 1}
    assert fingerprint(islands.minimize(rude, BOX, **settings)) == fingerprint(
        islands.minimize(sphere, BOX, **settings)
    )


def test_scalar_and_vectorized_objectives_make_the_same_run():
    runs = [islands.minimize(sphere, BOX, vectorized=way, max_evals=777, seed=1) for way in (False, True)]
    assert fingerprint(runs[0]) == fingerprint(runs[1])


@pytest.mark.parametrize(
    "wrap",
    [int, np.float32, np.int8, np.array, Decimal, lambda v: [v], lambda v: (v,), lambda v: np.array([[v]])],
)
def test_any_single_number_is_a_score(wrap):
    result = islands.minimize(lambda x: wrap(7), BOX, max_evals=5)
    assert result.fun == 7 and type(result.fun) is float


@pytest.mark.parametrize("wrap", [list, lambda v: v[:, None], lambda v: v.astype(np.longdouble)])
def test_a_vectorized_objective_may_return_a_list_or_a_column(wrap):
    result = islands.minimize(lambda x: wrap(sphere(x)), BOX, vectorized=True, max_evals=101)
    assert result.fun == sphere(result.x)


@pytest.mark.parametrize(
    ("vectorized", "returned", "message"),
    [
        (False, None, "returned None, but one number was expected"),
        (False, "1.5", r"returned '1.5' \(str\), but one number"),
        (False, 1j, r"returned 1j \(complex\)"),
        (False, np.zeros(4), r"4 values in shape \(4,\), but one number"),
        (True, None, r"returned None for 50 candidates, but shape \(50,\)"),
        (True, 1.0, "a single number for 50 candidates"),
        (True, np.zeros((50, 2)), r"shape \(50, 2\) for 50"),
        (True, [None] * 50, r"returned \[None, "),
    ],
)
def test_a_wrong_return_says_what_came_and_what_was_expected(vectorized, returned, message):
    with pytest.raises(TypeError, match=message):
        islands.minimize(lambda x: returned, BOX, vectorized=vectorized, population=50)


@both_ways
def test_bounds_are_never_crossed_and_a_fixed_variable_stays_fixed(vectorized):
    bounds = np.array([(0.1, 0.3), (0.7, 0.7), (-1e-300, 1e-300), (1e15, 1e15 + 1)])
    recorder = Recorder(lambda x: x[..., 0] - x[..., 2] * 1e300)
    islands.minimize(recorder, bounds, vectorized=vectorized, max_evals=5000, seed=1)
    assert ((bounds[:, 0] <= recorder.seen) & (recorder.seen <= bounds[:, 1])).all()


@pytest.mark.parametrize("args", [(2.0,), 2.0])
def test_args_follow_the_candidate(args):
    result = islands.minimize(lambda x, center: sphere(x - center), BOX, args=args, max_evals=4000, seed=1)
    assert result.x == pytest.approx([2] * 4, abs=0.1)
