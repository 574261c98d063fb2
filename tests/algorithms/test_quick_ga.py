"""`ga` takes a quicker path when no part is named. It must be the same algorithm."""

import numpy as np
import pytest
from scipy.stats import ks_2samp

import islands
from tests.helpers import Recorder, sphere

NAMED = {"selection": "tournament", "crossover": "sbx", "mutation": "polynomial", "survival": "plus"}
BOUNDS = [(-5, 5), (0, 1), (-100, 30)]


def children(population, **settings):
    """Of one fixed first population."""
    x0, made = islands.Real(*np.transpose(BOUNDS)).sample(population, np.random.default_rng(0)), []
    for seed in range(12):
        recorder, ga = Recorder(), islands.GA(**settings)
        limits = {"population": population, "max_generations": 1, "seed": seed, "vectorized": True}
        islands.minimize(recorder, BOUNDS, algorithm=ga, x0=x0, **limits)
        made += recorder.seen[population:]
    made = np.array(made)
    inherited = (made[:, None] == x0).any(axis=1).sum(axis=1)
    return len(made), [*made.T, sphere(made), inherited]


@pytest.mark.parametrize(
    ("rates", "other", "same"),
    [
        ({}, {}, True),
        ({"crossover_rate": 0.3, "mutation_rate": 0.1}, {}, True),
        ({}, {"selection": "tournament:size=3"}, False),
        ({}, {"mutation_rate": 0.5}, False),
    ],
)
def test_its_children_are_distributed_as_those_of_the_named_parts(rates, other, same):
    (count, quick), (expected, general) = children(301, **rates), children(301, **NAMED | rates | other)
    chances = [
        ks_2samp(one, another, method="asymp").pvalue for one, another in zip(quick, general, strict=True)
    ]
    assert (min(chances) > 1e-3 and abs(count / expected - 1) < 0.05) == same


def test_a_child_that_equals_a_parent_is_not_evaluated():
    recorder, ga = Recorder(), islands.GA(mutation_rate=0.0)
    result = islands.minimize(recorder, BOUNDS, algorithm=ga, x0=[[1, 1, 1]] * 5, population=5)
    assert (result.reason, len(recorder.seen)) == ("converged", 5)
