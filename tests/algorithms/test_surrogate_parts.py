"""The Gaussian process, what it is fitted to, and the measure by which its candidates are picked."""

import moocore
import numpy as np
import pytest
from scipy.optimize import approx_fprime

import islands
from islands.algorithms.auto.surrogates.observations import MOST_OBSERVED, Observations
from islands.algorithms.auto.surrogates.outputs import OutputModel
from islands.gaussian_process import GaussianProcess, _misfit, tuned
from islands.operators.hypervolume import Rays
from islands.population import Evaluations, Population
from islands.spaces import as_space

pytestmark = pytest.mark.late_handover

OWNERS = np.arange(3)


def wave(points):
    """The last variable is idle."""
    return np.sin(5 * points[:, 0]) + points[:, 1] ** 2


def points_of(count, seed=1):
    return np.random.default_rng(seed).random((count, 3))


def test_a_process_predicts_within_its_own_deviations():
    points, fresh = points_of(40), points_of(500, 2)
    means, deviations = GaussianProcess(points, wave(points), OWNERS).with_deviations(fresh)
    misses = np.abs(means - wave(fresh))
    assert misses.mean() < 0.01 and np.mean(misses < 3 * deviations) > 0.9 and deviations.mean() < 0.02


def test_an_idle_variable_gets_the_longest_length():
    points = points_of(40)
    logs = tuned(points, wave(points), OWNERS)
    assert logs[0] < logs[1] < logs[2]


def test_the_gradient_of_the_likelihood_is_that_of_its_values():
    points, logs = points_of(25), np.log([0.3, 0.8, 0.01])
    given = points, wave(points) - wave(points).mean(), np.array([0, 1, 1]), 0.2, 1.5
    slopes = approx_fprime(logs, lambda each: _misfit(each, *given)[0], 1e-6)
    assert _misfit(logs, *given)[1] == pytest.approx(slopes, rel=1e-3)


def test_leaving_out_equals_fitting_again():
    points, logs = points_of(12), np.log([0.4, 1, 2, 1e-3])
    values, rows = wave(points), np.arange(12)
    again = [
        GaussianProcess(points[rows != row], values[rows != row], OWNERS, logs, values.mean())(points[[row]])
        for row in rows
    ]
    assert GaussianProcess(points, values, OWNERS, logs).left_out(values[:, None]) == pytest.approx(
        np.array(again)
    )


def test_a_process_takes_repeated_points_and_equal_values():
    points = np.tile(points_of(3), (4, 1))
    assert GaussianProcess(points, np.full(12, 7.0), OWNERS)(points_of(5, 2)) == pytest.approx(7)


def test_huge_values_do_not_swamp_the_small_ones():
    points, fresh, model = points_of(60), points_of(200, 2), OutputModel()
    values, truth = (np.exp(12 * wave(each)) for each in (points, fresh))
    model.tune(points, values, OWNERS, 60)
    assert np.median(np.abs(model.fitted(points, values, OWNERS)(fresh) / truth - 1)) < 0.1


def test_all_choices_are_equally_far_apart():
    space = as_space({"c": islands.Categorical(list("abcde")), "x": (0, 1)})
    features = space.features(space.from_unit(np.column_stack([np.linspace(0.1, 0.9, 5), np.zeros(5)])))
    gaps = np.linalg.norm(features[:, None] - features, axis=2)[np.triu_indices(5, 1)]
    assert gaps == pytest.approx(gaps[0]) and gaps[0] > 0


@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_rays_measure_hypervolume(objectives):
    rng = np.random.default_rng(objectives)
    front = np.abs(rng.standard_normal((30, objectives)))
    front *= 10.0 ** np.arange(objectives) / np.linalg.norm(front, axis=1, keepdims=True)
    rays = Rays.through(front, 50_000, rng)
    measured, exact = (
        np.array([volume(front[:count]) for count in (1, 5, 30)])
        for volume in (
            lambda some: rays.volumes(some).max(axis=0).sum(),
            lambda some: moocore.hypervolume(some, ref=rays.reference),
        )
    )
    assert measured / measured[-1] == pytest.approx(exact / exact[-1], rel=0.03)


def test_observations_stay_few_and_keep_the_best_and_the_far_corners():
    space, rng = islands.Real([0] * 3, 1), np.random.default_rng(1)
    known, everyone = Observations(space), []
    for radius in 0.8 ** np.arange(40):
        everyone.append(genes := 0.5 + radius * (rng.random((50, 3)) - 0.5))
        known.add(Population(genes, Evaluations(np.abs(genes - 0.5).max(axis=1)).scores))
        known.update(space)
    assert len(known.kept) == MOST_OBSERVED and known.count == 2000
    assert known.kept.scores[0] == np.abs(np.vstack(everyone) - 0.5).max(axis=1).min()
    assert np.sum(known.kept.scores > 0.25) > 40
