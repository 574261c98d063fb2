"""With `noisy` and constraints, the answer is feasible if any candidate was."""

import numpy as np
import pytest

import islands

PLANE = [(-3, 3)] * 2


def run(seed, *, radius_noise=0.0, **settings):
    rng = np.random.default_rng(seed)

    def fun(x):
        return {"fun": x @ x + rng.normal(0, 0.05), "radius": np.hypot(*x) + rng.normal(0, radius_noise)}

    usual = {"constraints": "radius >= 2", "max_evals": 25, "log_evaluations": True}
    return islands.minimize(fun, PLANE, noisy=True, seed=seed, **usual | settings)


@pytest.mark.parametrize(
    "settings",
    [
        {"comm": islands.SimulatedCluster(4)},
        {"model": islands.IslandModel(3), "max_evals": 9},
        {"model": islands.IslandModel(4), "constraints": "x1^2 + x2^2 == 4", "tolerance": 0.5},
        {"model": islands.IslandModel(4), "algorithm": "cma-es"},
        {"model": "cellular"},
    ],
)
def test_the_answer_is_feasible_if_any_candidate_was(settings):
    for seed in range(6):
        result = run(seed, **settings)
        assert result.success == (result.evaluations["violation"] == 0).any()


def test_an_estimate_that_is_turned_away_leaves_its_confirmation_to_another():
    settings = {
        "comm": islands.SimulatedCluster(4),
        "constraints": "x1^2 + x2^2 >= 4",
        "skip_infeasible": True,
    }
    assert all(run(seed, **settings).fun_error for seed in range(6))


def test_what_only_the_confirmation_found_feasible_outlasts_a_resume(tmp_path):
    # Only the middle of the two islands' best candidates is feasible.
    x0 = [[-1, 0], [1, 0], [-3, 3], [3, 3]]
    settings = {
        "model": islands.IslandModel(2, "isolated"),
        "x0": x0,
        "constraints": "radius <= 0",
        "out": tmp_path,
    }
    assert run(1, max_evals=6, **settings).success
    assert run(1, max_evals=24, resume=True, **settings).success


def test_a_constraint_that_was_met_only_by_luck_is_named_as_the_cause():
    result = run(1, constraints="radius <= -0.5", radius_noise=1, max_evals=150, algorithm="ga")
    assert not result.success and "on average" in result.message and "NaN" not in result.message
