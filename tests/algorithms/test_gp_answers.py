"""A formula that is found has no idle term, and its inner encoding is not the user's to constrain."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint

import islands

SPACE = islands.Formula(["q", "r"])
CHARGE, DISTANCE = np.random.default_rng(1).uniform(1, 9, (2, 20)) * [[1e20], [1e3]]
FIELD = 3.7 * CHARGE / DISTANCE**2
NOISE = np.random.default_rng(2).normal(0, 0.01, 20)


def error(formula, noise=0):
    return np.mean((formula(CHARGE, DISTANCE) / FIELD - 1 + noise) ** 2)


@pytest.mark.parametrize("start", ["3.7*(q + 0.5*r)/r**2", "3.7*q/r**2 - 2", "3.7*(r - q)/(1e-15 - r**2)"])
@pytest.mark.parametrize(
    "settings", [{}, {"comm": islands.SimulatedCluster(2), "model": "async-master-slave"}]
)
def test_a_term_that_changes_no_prediction_is_dropped(start, settings):
    result = islands.minimize(error, SPACE, x0=start, population=8, max_evals=120, seed=1, **settings)
    assert f"{result.x:.6g}" == "3.7*q/r**2" and result.fun == error(result.x) < 1e-28


def test_it_is_dropped_from_a_fit_to_noisy_data_and_from_a_front():
    settings = {"x0": "3.7*(q + 0.5*r)/r**2", "population": 8, "max_evals": 30, "seed": 1}
    assert islands.minimize(lambda x: error(x, NOISE), SPACE, **settings).x.size == 6
    front = islands.minimize(lambda x: (error(x), x.size), SPACE, objectives=2, **settings)
    assert front.x[front.fun[:, 0].argmin()].size == 6


def test_it_is_dropped_by_an_optimizer_too():
    optimizer = islands.Optimizer(SPACE, x0="3.7*q/r**2 - 2", population=8, max_evals=40, seed=1)
    while len(formulas := optimizer.ask()):
        optimizer.tell([error(each) for each in formulas])
    assert optimizer.best.x.size == 6


def test_a_small_term_that_the_data_show_is_kept():
    law = SPACE.parse("3.7*q/r**2 + 50")
    result = islands.least_squares(
        lambda x: x(CHARGE, DISTANCE) / law(CHARGE, DISTANCE) - 1, SPACE, x0=law, max_evals=200, seed=1
    )
    assert result.x == law


@pytest.mark.parametrize(
    "constraint",
    ["x2 >= 0", "sum(x) <= 9", "y + size <= 1", Bounds(0, 9), LinearConstraint(np.ones(80), 0, 9)],
)
def test_a_constraint_on_the_encoding_is_refused_before_any_evaluation(constraint):
    with pytest.raises(ValueError, match="a Formula has none"):
        islands.minimize(lambda x: 1 / 0, SPACE, constraints=constraint)


@pytest.mark.parametrize("constraint", ["size <= 3", lambda x: x.size - 3])
def test_a_constraint_on_the_formula_or_an_output_holds(constraint):
    result = islands.minimize(
        lambda x: {"fun": error(x), "size": x.size}, SPACE, constraints=constraint, max_evals=150, seed=1
    )
    assert result.success and result.x.size <= 3
