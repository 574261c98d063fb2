"""Fits, and their standard errors."""

import numpy as np
import pytest
from scipy.optimize import curve_fit

import islands
from tests.helpers import islands_command

T = np.linspace(0, 4, 25)
Y = 2.5 * np.exp(-1.3 * T) + 0.5 + 0.02 * np.random.default_rng(0).standard_normal(25)
BOUNDS = [(0, 10)] * 3


def model(t, height, rate, floor):
    return height * np.exp(-rate * t) + floor


def residuals(p):
    return model(T, *p) - Y


BEST, COVARIANCE = curve_fit(model, T, Y, xtol=1e-14, ftol=1e-14)
ERRORS = np.sqrt(COVARIANCE.diagonal())


def fit(fun=residuals, space=BOUNDS, **settings):
    return islands.least_squares(fun, space, **{"max_evals": 150, "seed": 1} | settings)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"cache": True, "log_evaluations": True},
        {"model": "master-slave", "max_evals": 600},
        {"model": "async-master-slave", "comm": islands.SimulatedCluster(4), "max_evals": 300},
        {"comm": islands.SimulatedCluster(4), "max_evals": 300},
        {"comm": islands.SimulatedCluster(4), "max_evals": None, "max_time": 100},
        {"algorithm": "ga", "local_search": "l-bfgs-b", "max_evals": 2000},
    ],
)
def test_it_agrees_with_scipy_and_counts_every_call(settings):
    calls = []
    result = fit(lambda p: calls.append(p) or residuals(p), **settings)
    assert result.x == pytest.approx(BEST, rel=1e-5) and result.covariance == pytest.approx(
        COVARIANCE, rel=1e-3
    )
    assert result.x_error == pytest.approx(ERRORS, rel=1e-3)
    assert np.array_equal(result.residuals, residuals(result.x))
    assert result.fun == pytest.approx(result.residuals @ result.residuals, rel=1e-14)
    assert len(calls) == result.nfev <= (settings.get("max_evals", 150) or 400)


@pytest.mark.parametrize(
    ("fun", "settings"),
    [
        (lambda p: model(T, *p.T[:, :, None]) - Y, {"vectorized": True}),
        (lambda p: residuals(p).reshape(5, 5).tolist(), {}),
        (lambda p: {"fun": residuals(p), "note": "fine"}, {}),
        (lambda p: {"early": residuals(p)[:9], "late": residuals(p)[9:]}, {"objectives": ["early", "late"]}),
        (lambda p: [float(f"{each:.5e}") for each in model(T, *p)] - Y, {}),
        (lambda p: residuals(p) if p[1] < 5 else 1 / 0, {"on_error": "skip"}),
        (lambda p: residuals(p) if p[1] < 5 else np.nan, {}),
        (residuals, {"constraints": "x1 + x2 <= 8"}),
    ],
)
def test_residuals_in_other_forms(fun, settings):
    result = fit(fun, **settings)
    assert result.x == pytest.approx(BEST, rel=1e-3) and result.x_error == pytest.approx(ERRORS, rel=1e-2)


def test_errors_are_named_and_in_the_users_units(tmp_path):
    space = {
        "height": (0, 10),
        "rate": islands.Real(1e-3, 100, log=True),
        "floor": (0, 1),
        "n": islands.Integer(0, 1),
    }
    result = fit(
        lambda p: residuals([p["height"], p["rate"], p["floor"]]) + p["n"], space, max_evals=400, out=tmp_path
    )
    for each in (result, islands.load(tmp_path)):
        assert list(each.x_error) == list(space) and np.isnan(each.x_error["n"])
        assert list(each.x_error.values())[:3] == pytest.approx(ERRORS, rel=1e-3)
        assert each.covariance.shape == (4, 4) and each.residuals.shape == (25,)


def test_a_program_prints_its_residuals_by_name():
    result = fit(
        islands.Program("echo r = {a} 3, s = 4"), {"a": (-1, 2)}, objectives=["r", "s"], max_evals=20
    )
    assert result.fun == pytest.approx(25) and result.x_error["a"] == pytest.approx((25 / 2) ** 0.5)


def test_a_tiny_parameter_is_not_taken_to_be_on_its_bound():
    units = np.array([1e-9, 1, 1])
    result = fit(lambda p: residuals(p / units), [(0, 1e20), (0, 10), (0, 10)], x0=units)
    assert result.x_error == pytest.approx(ERRORS * units, rel=1e-3)


def test_a_parameter_on_a_bound_is_held_there():
    result = fit(space=[(0, 10), (0, 10), (0.6, 1)])
    _, covariance = curve_fit(lambda t, *p: model(t, *p, 0.6), T, Y, [1, 1])
    assert result.x_error[:2] == pytest.approx(np.sqrt(covariance.diagonal()), rel=1e-3)
    assert np.isnan(result.x_error[2]) and "on a bound: x3" in result.message


def test_a_bound_that_the_data_do_not_press_on_is_no_measurement():
    times = 1 + T / 4
    line = 2 * times - 0.005 + 0.1 * (Y - model(T, *BEST))
    result = fit(lambda p: p[0] * times + p[1] - line, [(0, 10), (-0.0045, 1)])
    _, covariance = curve_fit(lambda t, a, b: a * t + b, times, line)
    assert result.x_error[0] == pytest.approx(covariance[0, 0] ** 0.5, rel=0.03)
    assert np.isnan(result.x_error[1]) and "do not hold x2 there" in result.message


@pytest.mark.parametrize("space", [[(1, 90), (1, 900)], islands.Real([1, 1], [900, 900], log=True)])
def test_a_fit_that_slides_to_a_bound_leaves_the_other_parameter_open(space):
    result = fit(lambda p: p[0] * T / (p[1] + T) - 0.5 * T * (1 + T / 50) - Y / 50, space, max_evals=400)
    assert np.isnan(result.x_error).sum() == 1 and np.nanmax(result.x_error / result.x) > 0.5


def peak(offset, center, width):
    return 1 / (1 + ((offset - center) / width) ** 2)


def edge(offset, center, width):
    return np.tanh((offset - center) / width)


@pytest.mark.parametrize(
    ("shape", "place", "width", "is_log"),
    [(peak, 7e9, 300, False), (peak, 7e9, 300, True), (peak, 5e14, 2e3, False), (edge, 1.7e9, 8, False)],
)
def test_steps_suit_a_feature_that_is_narrow_beside_its_place(shape, place, width, is_log):
    offsets = np.linspace(-4, 4, 41) * width
    data = shape(offsets, 0, width) + np.random.default_rng(1).normal(0, 0.02, 41)
    best, covariance = curve_fit(shape, offsets, data, [width / 9, width])
    space, start = islands.Real([place / 2, 1], [2 * place, 1e4], log=is_log), best + np.array([place, 0])
    result = fit(lambda p: shape(place + offsets, *p) - data, space, x0=start, max_evals=80)
    assert result.x_error == pytest.approx(np.sqrt(covariance.diagonal()), rel=0.01)


@pytest.mark.parametrize(
    ("fun", "lacking", "why"),
    [
        (lambda p: residuals([p[0] + p[3] - 1, p[1], p[2]]), [0, 3], "cannot tell apart x1, x4"),
        (lambda p: residuals([p[0], p[1] / p[3], p[2]]), [1, 3], "cannot tell apart x2, x4"),
        (lambda p: model(T, p[0], p[1] / p[3], p[2]).round(5) - Y, [1, 3], "cannot tell apart x2, x4"),
        (lambda p: residuals(p[:3]), [3], "do not depend on x4"),
    ],
)
def test_what_the_data_fix_keeps_its_error_when_the_rest_has_none(fun, lacking, why):
    result = fit(fun, [(0, 10)] * 3 + [(0.5, 2)], x0=[*BEST, 1], max_evals=160)
    expected = np.append(ERRORS, np.nan)
    expected[lacking] = np.nan
    assert result.x_error == pytest.approx(expected, rel=0.01, nan_ok=True) and why in result.message


@pytest.mark.parametrize(
    ("fun", "settings", "why"),
    [
        (lambda p: residuals(p)[::12], {}, "3 parameters need more residuals than 3"),
        (lambda p: residuals([p[0] + p[1], 1.3, 0.5]), {"space": [(1, 1.5)] * 2}, "cannot tell apart x1, x2"),
        (lambda p: Y, {"x0": [2.5, 1.3, 5], "max_evals": 30}, "do not depend on x1, x2, x3"),
        (residuals, {"constraints": "x1 + x2 <= 3"}, "a constraint binds"),
        (residuals, {"constraints": lambda p: p[0] * p[1] - 2}, "a constraint binds"),
        (residuals, {"max_evals": 10, "space": [(2, 3), (1, 2), (0, 1)]}, "the budget had no room"),
        (residuals, {"space": islands.Integer([0] * 3, 5)}, "no parameter is a real number"),
        (residuals, {"repair": abs}, "repair may move"),
        (residuals, {"noisy": True}, "the residuals are noisy"),
    ],
)
def test_it_says_why_there_are_no_errors(fun, settings, why):
    result = fit(fun, **settings)
    assert result.success and result.x_error is result.covariance is None and why in result.message


@pytest.mark.parametrize(
    ("fun", "settings", "message"),
    [
        (lambda p: None, {}, "returned None, but residuals were expected"),
        (lambda p: residuals(p) * 1j, {}, "real and imaginary parts"),
        (lambda p: np.zeros(100_001), {}, "100,001 residuals: the limit is 100,000"),
        (
            lambda p: np.zeros((25, len(p))),
            {"vectorized": True, "population": 8},
            "a row of residuals for each",
        ),
        (lambda p: residuals(p)[p[2] / 3 < T], {}, "Return as many each time"),
        (islands.Program("echo {x1} {x2} {x3}"), {}, "residuals need names"),
        (residuals, {"objectives": 25}, "the residuals are not counted"),
        (residuals, {"weights": np.ones(25)}, "Divide each residual by its own error"),
        (residuals, {"objectives": "-gap"}, "a sum of squares is minimized"),
    ],
)
def test_what_is_no_fit_is_refused(fun, settings, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit(fun, **settings)


def test_a_finished_fit_is_not_evaluated_again_and_a_longer_one_keeps_its_budget(tmp_path):
    calls = []

    def run(max_evals):
        return fit(lambda p: calls.append(p) or residuals(p), max_evals=max_evals, out=tmp_path, resume=True)

    first, again = run(150), run(150)
    assert np.array_equal(first.x_error, again.x_error) and len(calls) == first.nfev == again.nfev
    longer = run(250)
    assert 200 < len(calls) == longer.nfev <= 250 and longer.x_error == pytest.approx(ERRORS, rel=1e-3)


def test_ranks_make_a_jacobian_together():
    matrix = np.random.default_rng(0).standard_normal((40, 10))

    def seconds(ranks):
        cluster = islands.SimulatedCluster(ranks)
        result = fit(
            lambda p: np.sinh(matrix @ (p - 1) / 9),
            [(-3, 3)] * 10,
            target=1e-8,
            max_evals=10_000,
            comm=cluster,
        )
        assert result.reason == "target"
        return result.elapsed

    assert seconds(16) < seconds(1) / 4


def test_the_command_line_prints_the_errors(tmp_path):
    (tmp_path / "line.py").write_text("def gaps(p):\n    return [p[0] - 1, p[0] - 2, p[0] - 3]\n")
    flags = "--least-squares", "--bounds=0:5", "--dim=1", "--max-evals=50"
    assert "errors   0.57735" in islands_command("run", "line.py:gaps", *flags, cwd=tmp_path).stdout
