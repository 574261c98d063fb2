"""Every algorithm, on ranks."""

import pytest

import islands
from islands.algorithms import ALGORITHMS
from tests.helpers import case_for, fingerprint


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_in_step_it_gives_the_result_of_one_process(world, algorithm):
    fun, space = case_for(algorithm)
    model = islands.IslandModel(2, interval=2, sync=True)
    settings = {"algorithm": algorithm, "model": model, "population": 6, "max_evals": 150, "seed": 1}
    alone = islands.minimize(fun, space, comm=world.alone, **settings)
    for result in world.run(lambda rank: islands.minimize(fun, space, comm=rank.comm, **settings)):
        assert fingerprint(result) == fingerprint(alone)
