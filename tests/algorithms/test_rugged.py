"""Islands on many minima: the basins that they keep and pass on, and the evolutions that start from them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import islands
from islands.algorithms.auto.portfolio.search import Portfolio
from islands.algorithms.auto.strategies.basins import MOST_BASINS, RADIUS, Basins
from islands.algorithms.auto.strategies.shade import ShrinkingShade
from islands.algorithms.auto.surrogates import effort
from islands.population import Evaluations, Population
from tests.algorithms.test_auto_parts import shared_state, step
from tests.helpers import fingerprint, sphere, stopped_at

BOX = [(-5, 5)] * 6
CHEAP = {"algorithm": "auto:evaluations=cheap", "vectorized": True}


def rugged(x):
    z = x - np.linspace(-3, 3, x.shape[1])
    return (z * z / 10 + 10 - 10 * np.cos(2 * np.pi * (z + np.roll(z, 1, axis=1) / 3))).sum(axis=1)


def basins_of(points, scores):
    points = np.array(points, float)
    basins = Basins(Population(points[:0], np.empty(0)), points.shape[1])
    basins.add(Population(points, np.array(scores, float)), points)
    return basins


@given(st.integers(0, 2**32), st.integers(1, 120))
def test_basins_are_distinct_and_in_order_and_the_best_is_kept(seed, count):
    rng = np.random.default_rng(seed)
    scores = rng.normal(size=count)
    basins = basins_of(rng.random((count, 2)), scores)
    gaps = np.square(basins.points[:, None] - basins.points).mean(axis=2)
    assert (gaps[np.triu_indices_from(gaps, 1)] >= RADIUS**2).all()
    assert (np.diff(basins.members.scores) >= 0).all() and basins.members.scores[0] == scores.min()
    assert np.array_equal(basins.members.genes, basins.points) and len(basins.points) <= MOST_BASINS


def test_a_basin_keeps_only_its_best_and_a_failure_is_none():
    basins = basins_of([[0.1], [0.9], [0.12], [0.88], [0.5], [0.3]], [3, 2, 1, 4, np.nan, np.inf])
    assert basins.points.tolist() == [[0.12], [0.9]]


def test_a_basin_is_passed_on_once_even_if_it_comes_round_again():
    basins = basins_of([[0.1], [0.9]], [1, 2])
    sent = basins.take_unsent()
    assert sent.scores.tolist() == [1, 2]
    basins.add(sent, sent.genes)
    assert basins.take_unsent() is None


def test_a_cross_is_narrow_where_its_parents_agree_and_reaches_where_they_differ():
    basins, rng = basins_of([[0.2, 0.5], [0.8, 0.5]], [1, 2]), np.random.default_rng(1)
    lows, highs = np.transpose([basins.cross(0.5, rng) for _ in range(400)], (1, 0, 2))
    assert (lows <= [0.2, 0.5]).all() and (highs >= [0.5, 0.5]).all()
    is_freed = highs[:, 1] - lows[:, 1] == 1
    assert is_freed.mean() == pytest.approx(0.25, abs=0.07)
    assert (highs[~is_freed, 1] <= 0.6).all()


def test_a_shrinking_population_starts_in_its_box_and_converges_beyond_it():
    box = np.full(4, 0.4), np.full(4, 0.5)
    evolution = ShrinkingShade(shared_state(), 24, 1500, box)
    batches = []
    while not evolution.finished:
        batches.append(step(evolution, lambda x: sphere(x - 0.53)))
    assert len(batches[0]) == 24 and (np.abs(batches[0] - 0.45) <= 0.05).all()
    assert len(batches[-1]) < 10 and 1500 <= sum(map(len, batches)) < 1530
    assert evolution.scores.min() < 1e-8


def test_a_population_that_only_hears_results_converges_with_the_one_that_makes_them():
    maker, hearer = (ShrinkingShade(shared_state(), 24, 1000) for _ in range(2))
    while not maker.finished:
        batch = maker.ask(None, 0.0)
        evaluations = Evaluations(sphere(batch.genes - 0.3))
        maker.tell(batch, evaluations)
        hearer.inject(batch.evaluated(evaluations))
    assert np.abs(hearer.ask(None, 0.0).genes - 0.3).max() > 0.1  # its own first members are still to draw
    assert np.median(hearer.scores) < 1e-6


def test_an_evolution_hurries_if_the_clock_will_end_the_run():
    timed = effort.Effort(4, 1, 60, "unknown")
    timed.evaluations = 100
    timed.estimate(10_000, 0.8)
    assert timed.progress == 0.8


@pytest.fixture
def portfolios(monkeypatch):
    made, begin = [], Portfolio.__init__
    monkeypatch.setattr(
        Portfolio, "__init__", lambda self, *a, **k: made.append(self) or begin(self, *a, **k)
    )
    return made


@pytest.mark.parametrize(("topology", "is_shared"), [("ring", True), ("isolated", False)])
def test_basins_go_all_round_a_ring_and_nowhere_among_isolated_islands(portfolios, topology, is_shared):
    model = islands.IslandModel(6, topology, interval=10**6)
    result = islands.minimize(rugged, BOX, model=model, max_evals=24_000, seed=1, **CHEAP)
    known = [set(each.shared.basins.members.scores[1:].tolist()) for each in portfolios[-6:]]
    assert (len(set.intersection(*known)) >= 3) if is_shared else not set.intersection(*known)
    counts = [each.nfev for each in result.islands]
    assert min(counts) > 0.95 * max(counts)  # though some have smaller batches


@pytest.mark.parametrize(
    ("count", "budget", "sync"),
    [(5, 18_000, False), (5, 18_000, True), (3, 3300, False)],
    ids=["crosses", "crosses-in-step", "one-population"],
)
def test_it_goes_on_exactly_after_signals(tmp_path, monkeypatch, count, budget, sync):
    monkeypatch.setattr(effort, "SECONDS", 0.05)
    settings = {"model": islands.IslandModel(count, sync=sync), "max_evals": budget, "seed": 2}
    settings |= CHEAP if count > 3 else {"vectorized": True}
    whole = islands.minimize(rugged, BOX, **settings)
    for leg in range(1, 30):
        resumed = islands.minimize(stopped_at(300 * leg, rugged), BOX, out=tmp_path, resume=True, **settings)
        if resumed.reason != "signal":
            break
    assert leg > 1 and fingerprint(resumed) == fingerprint(whole)
