"""Islands with different algorithms, encodings or objectives."""

import numpy as np
import pytest

import islands
from islands import Coarse, IslandModel
from tests.helpers import BOX, Recorder, fingerprint, slowly, sphere


def misleading(x):
    """It has the right minimum, and values that would beat any true one."""
    return sphere(x) - 1000


@pytest.mark.parametrize("sync", [False, True])
def test_the_answer_the_budget_and_the_target_are_the_true_objectives(world, sync):
    def model(cheap):
        return IslandModel(
            4, interval=1, sync=sync, coarse=[Coarse(cheap, bits=5, pace=2), Coarse(cheap, pace=3)]
        )

    settings = {
        "algorithm": ["ga", "pso"],
        "population": 8,
        "max_evals": 203,
        "target": -1,
        "seed": 1,
    }

    def main(rank):
        true = Recorder(slowly(rank, 1e-3))
        return islands.minimize(
            true, BOX, model=model(slowly(rank, 3e-4, misleading)), comm=rank.comm, **settings
        ), true.values

    results, values = zip(*world.run(main), strict=True)
    result, values = results[0], np.concatenate(values)
    assert (result.nfev, result.reason, result.fun) == (len(values), "max_evals", values.min()) and len(
        values
    ) == 203
    assert (
        np.array_equal(result.population_fun, sphere(result.population))
        and (result.history["best"] >= 0).all()
    )
    assert result.edges[["source", "target"]].tolist() == [(0, 1), (1, 0), (2, 0), (2, 1), (3, 2)]
    assert [island.cheap_nfev > 0 for island in result.islands] == [False, False, True, True]
    assert result.edges["accepted"][2] > 0
    if sync:
        assert fingerprint(result) == fingerprint(
            islands.minimize(sphere, BOX, model=model(misleading), comm=world.alone, **settings)
        )
