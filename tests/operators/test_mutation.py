import numpy as np
import pytest
from scipy.stats import kstest

import islands
from islands.operators import permutation_mutation, real_mutation
from islands.operators.bit_mutation import bit_flip
from islands.operators.sites import bernoulli_sites

BOX = islands.Real([0] * 4, 10)
GENES = np.full((5000, 4), 4.0)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.mark.parametrize("rate", [0, 0.003, 0.3, 1])
def test_each_site_is_chosen_independently_at_the_rate(rng, rate):
    chosen = np.zeros((20_000, 10), bool)
    for row in chosen:
        row[bernoulli_sites(10, rate, rng)] = True
    assert chosen.mean(axis=0) == pytest.approx(rate, abs=4 * (rate * (1 - rate) / 20_000) ** 0.5)
    assert chosen.sum(axis=1).var() == pytest.approx(10 * rate * (1 - rate), rel=0.15)


def test_the_draws_follow_the_flips_and_not_the_bits(rng):
    assert len(bernoulli_sites(10**15, 1e-13, rng)) == pytest.approx(100, abs=40)
    assert bit_flip(np.zeros((999, 50), np.uint8), None, rng).sum(axis=1).mean() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("mutate", "options", "distribution"),
    [
        (real_mutation.uniform, {}, lambda x: x / 10),
        (real_mutation.gaussian, {"sigma": 0.02}, ("norm", (4, 0.2))),
        (
            real_mutation.polynomial,
            {},
            lambda x: np.where(x < 4, (0.6 + x / 10) ** 21 / 2, 1 - (1.4 - x / 10) ** 21 / 2),
        ),
        # The step is y * (u * (1 - G / Gmax)) ** b, y being the distance to the chosen bound.
        (
            real_mutation.non_uniform,
            {"progress": 0.5},
            lambda x: 0.5 + np.sign(x - 4) * (abs(x - 4) / np.where(x < 4, 4, 6)) ** (1 / 3),
        ),
    ],
)
def test_steps_have_their_published_distributions(rng, mutate, options, distribution):
    values = mutate(GENES, BOX, rng, **options)[GENES == 4]
    changed = values[values != 4]
    assert len(changed) / GENES.size == pytest.approx(0.25, abs=0.02)
    assert (
        kstest(changed, *(distribution if isinstance(distribution, tuple) else [distribution])).pvalue > 1e-3
    )


def test_boundary_and_multi_non_uniform(rng):
    assert set(real_mutation.boundary(GENES, BOX, rng).flat) == {0, 4, 10}
    assert set((real_mutation.multi_non_uniform(GENES, BOX, rng) != 4).sum(axis=1)) == {0, 4}
    assert (real_mutation.multi_non_uniform(GENES, BOX, rng, rate=1, progress=1) == 4).all()


def test_integers_really_move_and_are_drawn_evenly(rng):
    space, genes = islands.Integer(0, 4), np.full((5000, 1), 2)
    assert (real_mutation.polynomial(genes, space, rng) != 2).all()
    assert np.bincount(real_mutation.uniform(genes, space, rng).ravel()) == pytest.approx(1000, rel=0.1)


@pytest.mark.parametrize(
    ("mutate", "neighbors"),
    [
        (permutation_mutation.swap, "1023 2103 3120 0213 0321 0132"),
        (permutation_mutation.inversion, "1023 2103 3210 0213 0321 0132"),
        (permutation_mutation.insertion, "1023 0213 0132 1203 2013 0231 0312 1230 3012"),
    ],
)
def test_permutation_mutations_reach_exactly_their_neighbors(rng, mutate, neighbors):
    mutants = mutate(np.tile(np.arange(4), (500, 1)), None, rng, rate=1)
    assert {"".join(map(str, mutant)) for mutant in mutants} == set(neighbors.split())
