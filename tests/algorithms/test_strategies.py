"""Each strategy of `auto` alone, since in the portfolio the others would hide its failure."""

import numpy as np
import pytest

from islands.algorithms.auto.portfolio.allocation import Arm
from islands.algorithms.auto.portfolio.search import Portfolio
from islands.algorithms.auto.strategies.cma import Cma
from islands.algorithms.auto.strategies.coordinates import Coordinates
from islands.algorithms.auto.strategies.descent import Descent
from islands.algorithms.auto.strategies.guided import GuidedCma
from islands.algorithms.auto.strategies.shade import SHADE
from islands.algorithms.base import Setup
from islands.population import Evaluations
from islands.spaces import Real

RNG = np.random.default_rng(0)
CENTER, ROTATION = RNG.uniform(-3, 3, 40), np.linalg.qr(RNG.normal(size=(8, 8)))[0]

STRATEGIES = {
    "cma": lambda shared, _: Cma(shared, shared.first_guess(), 0.15, 12),
    "descent": lambda shared, _: Descent(shared, shared.best, shared.best_score),
    "coordinates": lambda shared, _: Coordinates(shared),
    "shade": lambda shared, _: SHADE(shared, 40),
    "guided": lambda shared, _: GuidedCma(shared, shared.first_guess(), 0.15, follows=True),
}


def kinked_ridge(x):
    return np.abs((x - CENTER[:8]) @ ROTATION) @ np.logspace(0, 3, 8)


def curved_valley(x):
    z = (x - CENTER[:8]) / 2 + 1
    return (100 * (z[:, 4:] - z[:, :4] ** 2) ** 2 + (z[:, :4] - 1) ** 2).sum(axis=1)


def rugged_by_variable(x):
    z = x - CENTER
    return (z * z + 10 - 10 * np.cos(2 * np.pi * z)).sum(axis=1)


def rugged_by_pair(x):
    z = x - CENTER[:8]
    z = np.hstack([z[:, :4] + z[:, 4:], z[:, :4] - z[:, 4:]]) / 2
    return (z * z + 10 - 10 * np.cos(2 * np.pi * z)).sum(axis=1)


def rippled_bowl(x):
    z = (x - CENTER[:8]) @ ROTATION
    return (z * z * (1 + np.sin(20 * np.log(np.abs(z) + 1e-300)) / 10)) @ np.logspace(0, 5, 8)


# The function, its variables, the budget and the value that counts as solved.
PROBLEMS = {
    "cma": (kinked_ridge, 8, 6000, 1e-4),
    "descent": (curved_valley, 8, 1500, 1e-6),
    "coordinates": (rugged_by_variable, 40, 16_000, 1.0),
    "shade": (rugged_by_pair, 8, 30_000, 0.5),
    "guided": (rippled_bowl, 8, 800, 1e-6),
}


def best_of(strategy, fun, variables, budget, seed):
    space = Real([-5] * variables, [5] * variables)
    setup = Setup(space, 12, np.random.default_rng(seed), space.empty().genes, budget=budget)
    alone = Portfolio(setup, lambda *_: {strategy: Arm(STRATEGIES[strategy])}, cost="costly")
    for spent in range(0, budget, 12):
        batch = alone.ask(None, spent / budget)
        alone.tell(batch, Evaluations(fun(batch.genes)))
    return alone.population.scores[0]


# The guided search is a CMA-ES and a descent too, and too dear for the long runs.
@pytest.mark.parametrize(
    ("strategy", "problem"),
    [(one, other) for one in STRATEGIES for other in PROBLEMS if one != "guided" or other == "guided"],
)
def test_each_solves_its_own_problem_and_no_other(strategy, problem):
    fun, variables, budget, goal = PROBLEMS[problem]
    seeds = range(3 if strategy == problem else 1)
    best = np.median([best_of(strategy, fun, variables, budget, seed) for seed in seeds])
    assert (best < goal) == (strategy == problem), best
