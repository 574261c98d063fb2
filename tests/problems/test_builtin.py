import numpy as np
import pytest

from islands.problems import classic
from islands.problems.builtin import BUILTINS
from islands.specs.run_spec import RunSpec

NOISY = ("f9", "dejong4")
OPTIMA = {
    **dict.fromkeys(["rosenbrock", "dejong2", "f4", "onemax", "trap"], 1),
    "schwefel": 420.968746,
    "gaot-demo": 7.856744,
    "guo-demo": (9.501185, 4 + 1 / 24),
    "dejong3": -5.1,
    "dejong5": -31.97833,
    "f6": 9.620351,
    "f7": (9.038992, 8.668189),
    "f8": (9.040005, 8.664519),
    "f13": (-0.20215, 0),
    "f14": (1, 1.660605),
    "f15": (0, 0.768728),
    "f16": (-17.006979, 2.073023),
}


@pytest.mark.parametrize("name", [name for name in BUILTINS if name not in NOISY])
def test_the_known_optimum_is_attained_and_not_beaten(name):
    problem = RunSpec(name).load_problem()
    best = problem.space.encode(np.broadcast_to(OPTIMA.get(name, 0), problem.space.size))
    assert problem.fun(problem.space.decode(best)) == pytest.approx([problem.optimum], abs=1e-6)
    values = problem.fun(problem.space.decode(problem.space.sample(50_000, np.random.default_rng(1))))
    assert ((problem.optimum - values) * (-1 if problem.maximize else 1)).max() <= 1e-6


@pytest.mark.parametrize(
    ("point", "value"),
    [((0.2, 0), 0.003375), ((0.2, 0.1), 10.04), ((0.2, 0.2), 3.378375), ((0.01, 0.01), 0.1001)],
)
def test_corana(point, value):
    assert classic.corana(np.array([point, np.negative(point)])) == pytest.approx([value] * 2)


def test_coranas_best_pocket_in_ten_variables_is_where_annealing_stuck():
    assert classic.corana(0.1 * np.eye(10)[:1]) == pytest.approx(5.40e-4)


def test_the_noise_is_standard_normal():
    points = np.random.default_rng(1).uniform(-1, 1, (5000, 3))
    noise = classic.noisy_quartic(points) - points**4 @ [1, 2, 3]
    assert (noise.mean(), noise.std()) == pytest.approx((0, 1), abs=0.05)


def test_the_trap_deceives():
    assert classic.trap(np.tri(5, 4, -1, dtype=int)).tolist() == [3, 2, 1, 0, 4]
