"""With `noisy`, the answer is good and its value is honest."""

import os
import signal

import numpy as np
import pytest

import islands
from tests.helpers import sphere

BOX = [(-5, 5)] * 3


class Noisy:
    def __init__(self, fun=sphere, seed=0):
        self.fun, self.rng, self.calls = fun, np.random.default_rng(seed), 0

    def __call__(self, x):
        self.calls += 1
        return self.fun(x) + self.rng.standard_normal()


def run(fun, space=BOX, **settings):
    return islands.minimize(fun, space, **{"noisy": True, "max_evals": 1500, "seed": 1} | settings)


def test_the_value_is_unbiased_and_its_error_is_true():
    results = [run(Noisy(seed=seed), max_evals=120, algorithm="ga", seed=seed) for seed in range(200)]
    misses = np.array([(each.fun - sphere(each.x)) / each.fun_error for each in results])
    assert abs(misses.mean()) < 0.2 and 0.91 <= (np.abs(misses) < 2).mean() < 0.995


@pytest.mark.parametrize(
    ("settings", "near"),
    [
        ({}, 0.08),
        ({"comm": islands.SimulatedCluster(4)}, 0.15),
        ({"model": "async-master-slave", "comm": islands.SimulatedCluster(4)}, 0.15),
        ({"max_evals": None, "max_time": 1500, "comm": islands.SimulatedCluster(1)}, 0.15),
        ({"max_evals": None, "max_generations": 100}, 0.15),
        ({"algorithm": "ga"}, 0.5),
        ({"algorithm": "pso"}, 1),
        ({"model": "cellular"}, 2),
    ],
)
def test_the_answer_is_near_and_every_call_counts(settings, near):
    result = run(fun := Noisy(), **settings)
    assert sphere(result.x) < near and abs(result.fun - sphere(result.x)) < 3.5 * result.fun_error < 0.6
    assert fun.calls == result.nfev <= (settings.get("max_evals", 1500) or np.inf)
    assert "fresh evaluations" in result.message and result.elapsed < 1503


def test_bits_are_not_held_by_a_lucky_member():
    result = islands.maximize(Noisy(sum), islands.Bits(30), noisy=True, max_evals=5000, seed=1)
    assert result.x.sum() == 30 and result.fun == pytest.approx(30, abs=0.2)


def test_an_answer_under_constraints_is_feasible():
    result = run(Noisy(), constraints=lambda x: 4 - x[0] ** 2)
    assert result.success and 4 <= sphere(result.x) < 4.5


def test_a_function_without_noise_loses_nothing():
    result = run(sphere, max_evals=300)
    assert result.fun < 1e-12 and result.fun_error < 1e-20


def test_a_signal_during_the_confirmation_leaves_a_run_that_resumes(tmp_path):
    noisy = Noisy()

    def fun(x):
        if noisy.calls == 260:
            os.kill(os.getpid(), signal.SIGUSR1)
        return noisy(x)

    stopped = run(fun, max_evals=300, out=tmp_path)
    assert (stopped.reason, stopped.fun_error) == ("signal", None) and "may be a lucky one" in stopped.message
    ended = run(fun, max_evals=300, out=tmp_path, resume=True)
    again = run(fun, max_evals=300, out=tmp_path, resume=True)
    assert ended.reason == "max_evals" and noisy.calls == ended.nfev == 300
    assert (
        (again.fun, again.fun_error)
        == (ended.fun, ended.fun_error)
        == (ended.fun, islands.load(tmp_path).fun_error)
    )


@pytest.mark.parametrize("clash", [{"cache": True}, {"target": 0}, {"objectives": 2}, {"trust_x0": True}])
def test_what_one_lucky_value_would_spoil_is_refused(clash):
    with pytest.raises(ValueError, match=f"noisy cannot go with {next(iter(clash))}"):
        run(Noisy(), **clash)
