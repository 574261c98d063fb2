"""What is particular to annealing, the swarm, the evolution strategy and the ants."""

import math

import numpy as np
import pytest
from scipy import stats

import islands
from islands.algorithms import choose_algorithm
from islands.algorithms.annealing import coolness
from islands.algorithms.base import Setup
from islands.algorithms.pso import constriction
from islands.population import Evaluations, Population
from islands.spaces import as_space
from tests.helpers import BOX, CITIES, sphere


def started(name, space, size, fun):
    space = as_space(space)
    search = choose_algorithm(name, space).start(
        Setup(space, size, np.random.default_rng(1), space.empty().genes)
    )
    step(search, fun)
    return search


def step(search, fun, progress=0.5):
    batch = search.ask(None, progress)
    search.tell(batch, Evaluations(fun(batch.genes).astype(float)))
    return batch.genes


@pytest.mark.parametrize("temperature", [0.5, 2.0])
def test_chains_at_one_temperature_follow_boltzmann(temperature):
    ones = lambda genes: genes.sum(axis=1)  # noqa: E731
    search = started(f"annealing:temperature={temperature}:final=1", islands.Bits(3), 4000, ones)
    for _ in range(60):
        step(search, ones)
    on = int(search.population.genes.sum())
    assert stats.binomtest(on, 12_000, 1 / (1 + math.exp(1 / temperature))).pvalue > 0.001
    assert stats.binomtest(on, 12_000, 1 / (1 + math.exp(1.2 / temperature))).pvalue < 0.001


@pytest.mark.parametrize("penalty", [1e10, 1e20, math.inf])
def test_a_penalty_does_not_set_the_temperature(penalty):
    walled = lambda x: np.where(x[:, 0] > 0, sphere(x - 1), penalty)  # noqa: E731
    settings = {"algorithm": "annealing", "vectorized": True, "max_evals": 2500}
    assert max(islands.minimize(walled, BOX, seed=seed, **settings).fun for seed in range(1, 4)) < 1e-8


def test_the_three_schedules():
    assert [coolness("linear", 0.01, share, 0) for share in (0, 0.5, 1)] == pytest.approx([1, 0.505, 0.01])
    assert [coolness("geometric", 0.01, share, 0) for share in (0, 0.5, 1)] == pytest.approx([1, 0.1, 0.01])
    assert [coolness("logarithmic", 0.01, 0, steps) for steps in (0, 2, 14)] == pytest.approx([1, 0.5, 0.25])


def test_clercs_constriction_factor():
    assert constriction(4.1) == pytest.approx(0.7298, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "reach"),
    [
        *((name, 1e-8) for name in ("annealing", "pso", "pso:damping=inertia", "es", "es:survival=plus")),
        ("pso:damping=Inertia:inertia=0.6:cognitive=1.7:social=1.7", 1e-8),
        ("annealing:cooling=linear:temperature=0.1", 1e-2),
        ("annealing:cooling=logarithmic:temperature=0.1", 1e-2),
    ],
)
def test_each_form_closes_in_on_a_minimum(name, reach):
    assert (
        islands.minimize(
            lambda x: sphere(x - 1), BOX, algorithm=name, vectorized=True, max_evals=9000, seed=1
        ).fun
        < reach
    )


@pytest.mark.parametrize(("survival", "can_worsen"), [("plus", False), ("comma", True)])
def test_only_comma_forgets_its_best(survival, can_worsen):
    search, noise = started(f"es:survival={survival}", BOX, 5, sphere), np.random.default_rng(2).random
    bests = [
        (step(search, lambda genes: noise(len(genes))), search.population.scores.min())[1] for _ in range(20)
    ]
    assert (np.diff(bests) > 0).any() == can_worsen


def test_the_strategy_learns_a_step_for_each_variable():
    stretched = lambda genes: sphere(genes * [1, 1, 1, 1000])  # noqa: E731
    search = started("es", BOX, 15, stretched)
    for _ in range(60):
        step(search, stretched)
    steps = np.exp(search.traits.mean(axis=0))
    assert 100 < steps[0] / steps[3] < 10_000


def test_pheromone_evaporates_and_the_elite_walk_the_best_tour():
    search = started("ant-colony:evaporation=0.25:elites=7", CITIES, 3, CITIES.length)
    expected = 0.75 * search.pheromone
    tours, best = step(search, CITIES.length), search.population.best()
    for tour, amount in [*zip(tours, best.scores / CITIES.length(tours), strict=True), (best.genes[0], 7)]:
        expected[tour, np.roll(tour, 1)] += amount
        expected[np.roll(tour, 1), tour] += amount
    assert search.pheromone == pytest.approx(expected)


def test_ants_keep_to_the_direction_of_a_road():
    distances = 10 - 9 * np.roll(np.eye(12), 1, axis=1)
    tour = islands.Tour(distances=distances)
    assert islands.minimize(tour.length, tour, algorithm="ant-colony", max_evals=200, seed=1).fun == 12


@pytest.mark.parametrize("name", ["annealing:temperature=1e-9", "pso", "es", "ant-colony:beta=0:elites=500"])
def test_a_good_migrant_draws_the_search_to_it(name):
    space, fun = (CITIES, CITIES.length) if "ant" in name else ([(-5, 5)] * 20, sphere)
    best = islands.minimize(fun, space, max_evals=600, seed=1).x[None]
    ends = []
    for migrants in (best[:0], best):
        search = started(name, space, 10, fun)
        search.replace_members(np.arange(len(migrants)), Population(migrants, fun(migrants)))
        ends.append(min(fun(step(search, fun)).min() for _ in range(3)))
    assert ends[1] < ends[0]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("annealing:cooling=linera", "Did you mean 'linear'"),
        ("pso:social=1", "above 4"),
        ("pso:inertia=0.5", "damping=inertia"),
        ("es:offspring=0", "offspring is 0"),
        ("ant-colony", "searches a Tour"),
    ],
)
def test_bad_settings_are_refused(name, message):
    with pytest.raises(ValueError, match=message):
        islands.minimize(sphere, BOX, algorithm=name)
