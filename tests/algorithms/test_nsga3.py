"""Many objectives, the front of all that was evaluated, and islands that divide it."""

import json

import moocore
import numpy as np
import pytest

import islands
from islands.algorithms.front_archive import MOST_ON_FRONT
from islands.operators.niching import directions
from islands.operators.pareto import spread_evenly
from tests.helpers import WITHOUT_MODELS, fingerprint


def dtlz2(x, objectives):
    """Its front is the unit sphere's positive part."""
    angles, ones = x[:, : objectives - 1] * np.pi / 2, np.ones((len(x), 1))
    radii = 1 + np.square(x[:, objectives - 1 :] - 0.5).sum(axis=1, keepdims=True)
    return radii * np.hstack([ones, np.cos(angles).cumprod(axis=1)]) * np.hstack([np.sin(angles), ones])


def run(objectives, fun=dtlz2, **settings):
    settings = {
        "objectives": objectives,
        "algorithm": WITHOUT_MODELS,
        "vectorized": True,
        "seed": 1,
    } | settings
    return islands.minimize(fun, [(0, 1)] * (objectives + 4), (objectives,), **settings)


def volume(front):
    return moocore.hypervolume(front / 1.1, ref=np.ones(front.shape[1]))


def test_the_directions_are_the_lattice_where_it_fits():
    lines = directions(3, 91)
    points = 12 * lines / lines.sum(axis=1, keepdims=True)
    assert np.allclose(points, points.round()) and len(np.unique(points.round(), axis=0)) == 91
    assert [len(np.unique(directions(30, count), axis=0)) for count in (2, 100)] == [2, 100]


def test_eight_objectives_reach_the_whole_front():
    result = run(8, max_evals=10_000)
    assert result.islands[0].algorithm == "nsga3" and len(result.fun) == MOST_ON_FRONT
    assert np.median(np.linalg.norm(result.fun, axis=1)) < 1.02 and (result.fun.max(axis=0) > 0.99).all()


def test_the_units_of_objectives_hardly_matter():
    units = np.array([1e-4, 1, 1e5])
    assert volume(run(3, lambda *given: units * dtlz2(*given), max_evals=4000).fun / units) > 0.565


@pytest.mark.parametrize(("algorithm", "budget"), [(WITHOUT_MODELS, 800), ("auto", 90)])
@pytest.mark.parametrize(("objectives", "count"), [(2, 1), (3, 1), (3, 4)])
def test_the_result_is_the_front_of_all_that_was_evaluated(objectives, count, algorithm, budget):
    seen = []
    settings = {"algorithm": algorithm, "max_evals": budget, "model": islands.IslandModel(count)}
    result = run(objectives, lambda *given: seen.append(dtlz2(*given)) or seen[-1], **settings)
    front = moocore.filter_dominated(np.vstack(seen))
    assert sorted(result.fun.tolist()) == sorted(front.tolist())
    assert len(front) > (10 if algorithm == "auto" else len(result.population) / count)


def test_a_long_front_is_thinned_evenly_and_nothing_evaluated_beats_it():
    seen = []
    result = run(2, lambda *given: seen.append(dtlz2(*given)) or seen[-1], max_evals=12_000)
    front = set(map(tuple, moocore.filter_dominated(np.vstack(seen)).tolist()))
    assert len(front) > 3 * len(result.fun) == 3 * MOST_ON_FRONT and front >= set(
        map(tuple, result.fun.tolist())
    )
    gaps = np.linalg.norm(np.diff(result.fun, axis=0), axis=1)
    assert np.quantile(gaps, 0.99) < 2 * gaps.mean() and np.quantile(gaps, 0.01) > gaps.mean() / 3


def test_thinning_passes_over_points_that_win_by_a_hair():
    rng = np.random.default_rng(0)
    good, far = (
        rng.dirichlet(np.ones(3), 200),
        np.column_stack([rng.uniform(5, 9, (9, 2)), rng.uniform(0, 1e-4, 9)]),
    )
    assert (spread_evenly(np.vstack([good, far]), 40) >= 200).sum() == 1  # the least of its objective


def test_many_islands_keep_the_front_of_one():
    one, many = (volume(run(3, max_evals=2000, model=islands.IslandModel(count)).fun) for count in (1, 16))
    assert many > 0.97 * one


def test_islands_in_step_resume_exactly_on_any_ranks(tmp_path):
    settings = {"max_evals": 400, "model": islands.IslandModel(3, sync=True)}
    run(3, out=tmp_path, callback=lambda progress: progress.nit == 2, **settings)
    resumed = run(3, out=tmp_path, resume=True, comm=islands.SimulatedCluster(2), **settings)
    assert np.array_equal(resumed.fun, run(3, **settings).fun)


def test_a_folder_in_which_auto_was_plain_nsga2_goes_on_as_that(tmp_path):
    run(3, algorithm="nsga2", max_generations=3, out=tmp_path)
    assert "archive" not in json.loads((tmp_path / "settings.json").read_text())["algorithm"]
    resumed = run(3, max_generations=6, out=tmp_path, resume=True)
    assert fingerprint(resumed) == fingerprint(run(3, algorithm="nsga2", max_generations=6))


def test_so_does_one_in_which_it_was_dealt_round_the_islands(tmp_path):
    run(3, algorithm=["nsga2", "nsga2"], max_generations=3, out=tmp_path)
    resumed = run(3, algorithm=["auto", "nsga2"], max_generations=6, out=tmp_path, resume=True)
    assert fingerprint(resumed) == fingerprint(run(3, algorithm=["nsga2", "nsga2"], max_generations=6))
