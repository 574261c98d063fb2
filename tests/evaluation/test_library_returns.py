"""What ordinary libraries return: tensors, a pandas Series, and masked residuals."""

import numpy as np
import pandas as pd
import pytest

import islands
from tests.helpers import sphere

SQUARE = [(-5, 5)] * 2


class Tensor:
    """As PyTorch's: NumPy can convert none that tracks gradients, and none of bfloat16."""

    def __init__(self, values, tracks=True, is_bfloat16=False):
        self.values, self.tracks, self.is_bfloat16 = np.asarray(values), tracks, is_bfloat16

    def __array__(self, dtype=None, copy=None):
        if self.tracks:
            raise RuntimeError("Can't call numpy() on Tensor that requires grad.")
        if self.is_bfloat16:
            raise TypeError("Got unsupported ScalarType BFloat16")
        return self.values

    def __iter__(self):
        return (Tensor(each, self.tracks, self.is_bfloat16) for each in self.values)

    def detach(self):
        return Tensor(self.values, False, self.is_bfloat16)

    def tolist(self):
        return self.values.tolist()


def run(fun, **settings):
    return islands.minimize(fun, SQUARE, max_evals=40, seed=1, **settings)


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    "tensor", [Tensor, lambda values: Tensor(values, False, True)], ids=["grad", "bfloat16"]
)
@pytest.mark.parametrize(
    "problem",
    [
        lambda t: {"fun": lambda x: t(sphere(x))},
        lambda t: {"fun": lambda x: [t(sphere(x)), t(sphere(x - 1))], "objectives": 2},
        lambda t: {"fun": lambda x: {"fun": t(sphere(x)), "a": t(x[..., 0])}, "constraints": "a >= 1"},
        lambda t: {"fun": sphere, "constraints": lambda x: t(1 - x[..., 0])},
        lambda t: {"fun": lambda x: t(x - 1), "least_squares": True},
    ],
    ids=["value", "list", "dict", "constraint", "residuals"],
)
def test_a_tensor_counts_as_its_numbers(problem, tensor, vectorized):
    def solved(kind):
        settings = problem(kind)
        solve = islands.least_squares if settings.pop("least_squares", False) else islands.minimize
        return solve(space=SQUARE, max_evals=12, seed=1, vectorized=vectorized, **settings)

    assert np.array_equal(solved(tensor).fun, solved(np.asarray).fun)


@pytest.mark.parametrize(
    ("name", "settings"), [("mass", {"objectives": "mass", "constraints": "sag >= 1"}), ("fun", {})]
)
@pytest.mark.parametrize(("table", "vectorized"), [(pd.Series, False), (pd.DataFrame, True)])
def test_a_series_gives_named_outputs(table, vectorized, name, settings):
    def outputs(x):
        return {"sag": x[..., 0], name: sphere(x)}

    result, expected = (
        run(fun, vectorized=vectorized, **settings) for fun in (lambda x: table(outputs(x)), outputs)
    )
    assert (result.fun, result.outputs) == (expected.fun, expected.outputs)


def test_a_series_is_values_or_residuals_where_no_name_is_asked_for():
    assert run(lambda x: pd.Series({"fun": sphere(x), "b": 1.0}), objectives=2).fun.shape[1] == 2
    fit = islands.least_squares(lambda x: pd.Series(x - 1, ["fun", "b"]), SQUARE, max_evals=60, seed=1)
    assert fit.x == pytest.approx([1, 1])


TIME = np.linspace(0, 5, 40)
LEVEL = 3 * np.exp(-0.7 * TIME) + 0.02 * np.cos(11 * TIME)
IS_GAP = (TIME > 1.2) & (TIME < 1.7)
MEASURED = np.ma.array(LEVEL, mask=IS_GAP)


def decay(p):
    return p[..., :1] * np.exp(-p[..., 1:] * TIME)


def fit(fun, **settings):
    return islands.least_squares(fun, [(0, 10), (0, 5)], **{"max_evals": 80, "seed": 1} | settings)


@pytest.fixture(scope="module")
def of_the_rest():
    return fit(lambda p: (decay(p) - LEVEL)[~IS_GAP])


@pytest.mark.parametrize(
    ("fun", "settings"),
    [
        (lambda p: decay(p) - MEASURED, {}),
        (lambda p: decay(p) - MEASURED, {"vectorized": True, "cache": True}),
        (lambda p: list(decay(p) - MEASURED), {}),
        (
            lambda p: {"a": (decay(p) - MEASURED)[:20], "b": (decay(p) - LEVEL)[20:]},
            {"objectives": ["a", "b"]},
        ),
        (lambda p: decay(p) - MEASURED if p[1] < 3 else np.full(40, np.nan), {}),
        (lambda p: decay(p) - MEASURED, {"comm": islands.SimulatedCluster(3), "max_evals": 180}),
    ],
)
def test_masked_residuals_are_left_out_of_a_fit_and_its_errors(caplog, of_the_rest, fun, settings):
    result = fit(fun, **settings)
    assert result.fun == pytest.approx(of_the_rest.fun)
    assert result.x_error == pytest.approx(of_the_rest.x_error, rel=1e-3)
    assert np.array_equal(np.isnan(result.residuals), IS_GAP)
    assert "left out: 4 of the residuals" in result.message
    assert not caplog.messages


def test_a_fit_with_gaps_is_resumed_and_loaded(tmp_path, of_the_rest):
    for evaluations in (15, 80):
        fit(lambda p: decay(p) - MEASURED, max_evals=evaluations, out=tmp_path, resume=True)
    result = islands.load(tmp_path)
    assert result.fun == pytest.approx(of_the_rest.fun)
    assert np.array_equal(np.isnan(result.residuals), IS_GAP)


def test_most_of_the_data_may_be_missing():
    sparse = np.ma.array(LEVEL, mask=np.arange(40) % 4 > 0)
    assert fit(lambda p: decay(p) - sparse).x == pytest.approx(fit(lambda p: (decay(p) - LEVEL)[::4]).x)


@pytest.mark.parametrize("settings", [{}, {"comm": islands.SimulatedCluster(2), "max_evals": 160}])
@pytest.mark.parametrize("data", [MEASURED, LEVEL], ids=["gaps", "whole"])
def test_a_candidate_never_gains_by_masking_an_outlier(data, settings):
    def residuals(p):
        return np.ma.masked_where(
            (np.arange(40) == 30) & (p[0] > 3.1), decay(p) - data - (np.arange(40) == 30)
        )

    result = fit(residuals, x0=[3.11, 0.7], **settings)
    assert result.x[0] < 3.1
    assert result.fun == pytest.approx(fit(lambda p: np.ma.compressed(residuals(p * [0, 1]) + decay(p))).fun)


def test_a_candidate_that_masks_nearly_all_does_not_reach_the_target():
    def residuals(p):
        return np.ma.log(1 + (p[0] - 9) * TIME * 9) - np.log(1 + TIME)

    result = islands.least_squares(residuals, [(8, 12)], x0=[8], target=1e-12, max_evals=300, seed=1)
    assert result.x[0] == pytest.approx(9 + 1 / 9)


@pytest.mark.parametrize("settings", [{}, {"comm": islands.SimulatedCluster(16)}])
def test_a_residual_that_is_always_nan_is_named_early_and_ends_the_run(caplog, settings):
    calls = []
    with pytest.raises(ValueError, match="indices 10, 11, 12, 13 have been NaN"):
        fit(lambda p: calls.append(p) or decay(p) - MEASURED.filled(np.nan), max_evals=400, **settings)
    assert caplog.text.count("for each of 10 candidates") == 1
    assert len(calls) < 200


def test_a_model_that_is_nan_in_most_of_its_space_is_still_fitted():
    result = fit(
        lambda p: np.where(p[0] * 4 - 10 < TIME, decay(p) - LEVEL, np.nan) if p[0] > 3.5 else decay(p) - LEVEL
    )
    assert result.x == pytest.approx([3, 0.7], abs=0.02)
