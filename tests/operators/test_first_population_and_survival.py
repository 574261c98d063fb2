import numpy as np
import pytest
from scipy.stats.qmc import discrepancy

import islands
from islands.operators import first_population, survival

SQUARE = islands.Real([0, 0], 1)
PARENTS, CHILDREN = np.array([5.0, 1.0, 7.0, 3.0]), np.array([6.0, 3.0, np.nan, 2.0, 9.0])


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_first_populations_have_their_patterns(rng):
    lattice = first_population.grid(16, SQUARE, rng)
    assert len(np.unique(lattice, axis=0)) == 16
    assert np.diff(np.unique(lattice[:, 0])) == pytest.approx([0.25] * 3)
    slices = (first_population.latin_hypercube(10, SQUARE, rng) * 10).astype(int)
    assert np.sort(slices, axis=0).T.tolist() == [list(range(10))] * 2
    assert (first_population.complementary(8, islands.Encoded([(0, 1)], 9), rng).sum(axis=0) == 4).all()
    assert first_population.complementary(8, SQUARE, rng).mean(axis=0) == pytest.approx(0.5)
    assert discrepancy(first_population.sobol(64, SQUARE, rng)) < discrepancy(SQUARE.sample(64, rng)) / 10


@pytest.mark.parametrize(
    ("rule", "children", "options", "survivors"),
    [
        (survival.plus, 5, {}, [1, 3, 5, 7]),
        (survival.distinct, 5, {}, [0, 1, 5, 7]),
        (survival.comma, 5, {}, [4, 5, 7, 8]),
        (survival.generational, 4, {}, [1, 4, 5, 7]),
        (survival.generational, 4, {"elites": 2}, [1, 3, 5, 7]),
        (survival.steady_state, 2, {}, [1, 3, 4, 5]),
        (survival.life_span, 1, {"ages": np.array([2, 5, 0, 2])}, [1, 3, 4]),
    ],
)
def test_who_survives(rng, rule, children, options, survivors):
    assert sorted(rule(PARENTS, CHILDREN[:children], 4, rng, **options)) == survivors


def test_a_generation_gap_replaces_anybody_but_the_elite(rng):
    outcomes = {tuple(sorted(survival.generation_gap(PARENTS, CHILDREN[:2], 4, rng))) for _ in range(50)}
    assert outcomes == {(0, 1, 4, 5), (1, 2, 4, 5), (1, 3, 4, 5)}
