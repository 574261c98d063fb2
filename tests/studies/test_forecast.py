"""The forecast, against the book's formula and against the real code on simulated ranks."""

import numpy as np
import pytest

import islands
from islands.specs.run_spec import RunSpec
from islands.studies.forecast import Costs, best_ranks, predicted_speedup, textbook_best_ranks
from islands.studies.measure import outline_of
from islands.studies.trial import Trial
from islands.transport.simulated import Cluster


def outline(spec):
    return outline_of(Trial({}, spec), spec.load_problem())


def test_master_slave_peaks_near_the_books_rank_count():
    master = outline(RunSpec("sphere", model="master-slave", population=1000))
    costs = Costs(evaluation=1e-3, spread=0, breeding=0, message=1e-3)
    assert textbook_best_ranks(master, costs) == pytest.approx(1000**0.5)
    assert (
        predicted_speedup(master, costs, 4096)
        < 3
        < predicted_speedup(master, costs, best_ranks(master, costs))
    )


@pytest.mark.parametrize(
    "settings",
    [
        {"islands": 12, "population": 20},
        {"islands": 12, "population": 20, "sync": True},
        {"islands": 3},
        {"model": "master-slave"},
        {"model": "async-master-slave"},
        {"model": "cellular"},
    ],
    ids=str,
)
def test_it_matches_twelve_simulated_ranks(settings):
    spec, rng = RunSpec("sphere", max_evals=1536, seed=1, **settings), np.random.default_rng(1)

    def main(rank):
        def fun(x):
            rank.sleep(rng.uniform(0.005, 0.015))
            return x @ x

        return islands.minimize(fun, [(-5, 5)] * 10, comm=rank, **spec.arguments(spec.load_problem()))

    result = Cluster(12).run(main)[0]
    costs = Costs(evaluation=0.01, spread=0.01 / 12**0.5, breeding=0, message=3e-4)
    assert predicted_speedup(outline(spec), costs, 12) == pytest.approx(
        result.nfev * 0.01 / result.elapsed, rel=0.15
    )
