import math

import numpy as np
import pytest

from islands.studies.statistics import (
    Estimate,
    cost_ratio,
    expected_cost,
    holm,
    pairwise_rank_tests,
    serial_fraction,
)


def test_holms_correction():
    assert holm(np.array([0.01, 0.04, 0.03, 0.005])) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_rank_tests_are_exact_for_small_samples_and_corrected():
    low, high = np.arange(5.0), np.arange(10.0, 15)
    table = pairwise_rank_tests([low, high, low + 0.1])
    assert table[0, 1] == table[1, 0] == pytest.approx(3 * 2 / math.comb(10, 5))
    assert table[0, 2] > 0.5


def test_the_serial_fraction_inverts_amdahls_law():
    speedup = 1 / (0.1 + 0.9 / 8)
    value, low, high = serial_fraction(Estimate(speedup, speedup - 1, speedup + 1), 8)
    assert low < value < high and value == pytest.approx(0.1)


def test_failed_runs_are_charged_to_the_successes():
    assert expected_cost([10, 30, 100], [True, True, False]) == 70
    assert expected_cost([10], [False]) == math.inf


@pytest.mark.parametrize("shared_noise", [0.0, 0.3])
def test_the_interval_covers_the_true_ratio_95_times_in_100(shared_noise):
    rng, everyone, covered = np.random.default_rng(1), [True] * 4, []
    for _ in range(1500):
        by_seed = rng.lognormal(0, shared_noise, 4)
        alone, parallel = (scale * by_seed * rng.lognormal(0, 0.1, 4) for scale in (3, 1))
        _, low, high = cost_ratio((alone, everyone), (parallel, everyone))
        covered.append(low <= 3 <= high)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.025)
