"""One body of tests for every algorithm, on every space that it can search."""

import numpy as np
import pytest

import islands
from islands.algorithms import ALGORITHMS
from islands.transport.simulated import Cluster
from tests.helpers import SPACES, Recorder, can_search, fingerprint, stopped_at

pytestmark = pytest.mark.parametrize(
    ("algorithm", "space", "smallest", "fun"),
    [
        pytest.param(name, *case, id=f"{name}-{kind}")
        for name in ALGORITHMS
        for kind, case in SPACES.items()
        if can_search(name, case[0])
    ],
)


def test_it_stays_in_the_space_keeps_the_best_and_repeats(algorithm, space, smallest, fun):
    recorder = Recorder(fun)
    settings = {"algorithm": algorithm, "max_evals": 1500, "seed": 3, "vectorized": True}
    model = islands.IslandModel(3, interval=2)
    result = islands.minimize(recorder, space, model=model, **settings)
    space.encode(recorder.seen)
    assert result.x.dtype == recorder.seen[0].dtype
    assert result.nfev == len(recorder.seen) == 1500
    assert result.fun == min(recorder.values) == fun(result.x)
    assert np.array_equal(result.population_fun, fun(result.population))
    assert fingerprint(result) == fingerprint(islands.minimize(fun, space, model=model, **settings))


def test_it_resumes_exactly_on_other_ranks_and_can_be_extended(algorithm, space, smallest, fun, tmp_path):
    model = islands.IslandModel(2, interval=2, sync=True)
    settings = {"algorithm": algorithm, "model": model, "population": 10, "max_evals": 805, "seed": 3}
    settings |= {"max_generations": 50}
    whole = islands.minimize(fun, space, **settings)
    settings |= {"out": tmp_path, "resume": True}
    for call in (3, whole.nfev // 9, whole.nfev // 3):
        assert islands.minimize(stopped_at(call, fun), space, **settings).reason == "signal"
    for resumed in Cluster(2).run(lambda rank: islands.minimize(fun, space, comm=rank, **settings)):
        assert fingerprint(resumed) == fingerprint(whole)
    more = islands.minimize(fun, space, **settings | {"max_evals": 1100, "max_generations": 70})
    assert whole.nfev < more.nfev <= 1100 and more.fun <= whole.fun


def test_it_beats_random_search(algorithm, space, smallest, fun):
    samples = (space.sample(3000, np.random.default_rng(seed)) for seed in range(5))
    guessed = np.median([fun(space.decode(sample)).min() for sample in samples])
    # The target only spares the rest of a run that has won already.
    settings = {"algorithm": algorithm, "vectorized": True, "max_evals": 3000}
    settings["target"] = np.nextafter(guessed, -np.inf)
    assert np.median([islands.minimize(fun, space, seed=seed, **settings).fun for seed in range(5)]) < guessed


@pytest.mark.parametrize("population", [2, 3, 7])
def test_tiny_populations_spaces_and_budgets(algorithm, space, smallest, fun, population):
    for searched, max_evals in ((space, 1), (space, 41), (smallest, 41)):
        recorder = Recorder(fun)
        result = islands.minimize(
            recorder, searched, algorithm=algorithm, population=population, max_evals=max_evals
        )
        assert result.nfev == len(recorder.seen) <= max_evals
        assert result.fun == fun(result.x)
