import numpy as np
import pytest
from scipy.stats import chisquare

from islands.operators import selection
from islands.operators.registry import OPERATORS

SCORES = np.array([4.0, -2.0, 8.0, 0.0, 1.0, 6.0])
RANKS = np.argsort(np.argsort(SCORES))  # 0 is the best
PLACES = np.arange(6)

# Each selector's chances from its definition, best first, before they are scaled to sum to 1.
THEORY = [
    ("tournament", {}, (6 - PLACES) ** 2 - (5 - PLACES) ** 2),
    ("tournament", {"size": 4}, (6 - PLACES) ** 4 - (5 - PLACES) ** 4),
    ("roulette", {}, [10, 8, 7, 4, 2, 0]),
    ("stochastic-universal", {}, [10, 8, 7, 4, 2, 0]),
    ("scaling-window", {"window": 3, "earlier_worsts": [99, 12, 9]}, [14, 12, 11, 8, 6, 4]),
    ("linear-rank", {}, [1.25, 1.15, 1.05, 0.95, 0.85, 0.75]),
    ("geometric-rank", {}, 0.08 * 0.92**PLACES),
    ("truncation", {}, [1, 1, 1, 0, 0, 0]),
    ("random-pairing", {"keep": 0.7}, [1, 1, 1, 1, 0, 0]),
    ("threshold", {"value": 0.5}, [1, 1, 0, 0, 0, 0]),
    ("threshold", {"value": -5, "sign": -1}, [1, 1, 1, 1, 0, 0]),
    ("threshold", {"value": -9}, [1, 1, 1, 0, 0, 0]),
    ("top-to-bottom", {}, [1, 1, 1, 0, 0, 0]),
    ("rank-weighted", {}, [3, 2, 1, 0, 0, 0]),
    ("cost-weighted", {}, [6, 4, 3, 0, 0, 0]),
]


def shares(name, scores, count=60_000, **options):
    picks = OPERATORS["selection"][name].function(scores, count, np.random.default_rng(1), **options)
    return np.bincount(picks, minlength=len(scores)) / count


def fits(observed, weights):
    expected = np.array(weights)[RANKS] / np.sum(weights)
    possible = expected > 0
    return (
        not observed[~possible].any()
        and chisquare(60_000 * observed[possible], 60_000 * expected[possible]).pvalue > 1e-3
    )


@pytest.mark.parametrize(("name", "options", "weights"), THEORY)
def test_picks_follow_the_theoretical_chances(name, options, weights):
    assert fits(shares(name, SCORES, **options), weights)


def test_every_selector_has_a_theory_and_a_slightly_wrong_one_is_caught():
    assert {name for name, _, _ in THEORY} == set(OPERATORS["selection"])
    assert not fits(shares("geometric-rank", SCORES, q=0.1), 0.08 * 0.92**PLACES)


@pytest.mark.parametrize("name", OPERATORS["selection"])
@pytest.mark.parametrize(
    "scores",
    [
        [-9, -7, -3, -1],
        [-1.7e308, -1e300, 1e300, 1.7e308],
        [0, 1, np.inf, np.nan],
        [-np.inf, 0, 1, 2],
        [5, np.nan, np.nan, np.nan],
    ],
    ids=["negative", "huge", "undefined", "infinite", "lonely"],
)
def test_the_better_is_preferred_whatever_the_scores(name, scores):
    found = shares(name, np.array(scores, float)[::-1])[::-1]
    assert found[0] > found[-1] and (np.diff(found[[0, 1, 3]]) < 0.02).all() | np.isnan(scores[1])


def test_universal_sampling_gives_each_its_due_rounded():
    due = 6 * np.array([10, 8, 7, 4, 2, 0])[RANKS] / 31
    for seed in range(50):
        counts = np.bincount(
            selection.stochastic_universal(SCORES, 6, np.random.default_rng(seed)), minlength=6
        )
        assert (np.abs(counts - due) < 1).all()


def test_haupts_weights():
    costs = np.array([-13477, -12588, -12363, -12359, -12097, -11872, -11588, -11363.0])
    assert shares("cost-weighted", costs, 2_000_000)[:5] == pytest.approx(
        [0.575, 0.205, 0.111, 0.109, 0], abs=0.0015
    )
    assert shares("rank-weighted", costs, 2_000_000)[:5] == pytest.approx([0.4, 0.3, 0.2, 0.1, 0], abs=0.0015)
    assert selection.top_to_bottom(costs[::-1], 4, None).tolist() == [7, 6, 5, 4]
