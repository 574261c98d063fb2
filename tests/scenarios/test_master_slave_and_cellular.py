"""The other two models across ranks."""

import numpy as np
import pytest

import islands
from islands import Cellular, MasterSlave
from islands.algorithms import RECIPES
from tests.helpers import BOX, Recorder, case_for, displacement, fingerprint, slowly, sphere


@pytest.mark.parametrize(
    "model",
    [
        MasterSlave(),
        Cellular((7, 3)),
        Cellular((6, 5), "moore", radius=2),
        Cellular((2, 4), radius=3),
        Cellular((1, 9)),
        Cellular((9, 1)),
    ],
    ids=str,
)
@pytest.mark.parametrize(("fun", "space"), [(sphere, BOX), (displacement, islands.Permutation(7))])
def test_the_result_is_that_of_one_process(world, model, fun, space):
    def run(comm):
        return islands.minimize(fun, space, model=model, population=21, max_evals=301, seed=5, comm=comm)

    assert fingerprint(world.run(lambda rank: run(rank.comm))[0]) == fingerprint(run(world.alone))


def test_master_slave_is_the_plain_run_too(world):
    def run(comm, model):
        return islands.minimize(sphere, BOX, model=model, target=0.1, seed=5, comm=comm)

    dealt_out = world.run(lambda rank: run(rank.comm, "master-slave"))[0]
    assert fingerprint(dealt_out) == fingerprint(run(world.alone, "islands"))


@pytest.mark.parametrize(
    "model", [MasterSlave(), MasterSlave(sync=False), islands.IslandModel(1), Cellular((1, 30))]
)
@pytest.mark.parametrize("vectorized", [False, True])
def test_every_rank_evaluates_its_part(world, model, vectorized):
    def main(rank):
        recorder = Recorder(slowly(rank, 0.002))
        settings = {"model": model, "population": 30, "vectorized": vectorized, "max_evals": 400}
        islands.minimize(recorder, BOX, comm=rank.comm, **settings)
        return len(recorder.seen)

    assert min(world.run(main)) > 400 / world.size / 4


@pytest.mark.parametrize("recipe", RECIPES)
@pytest.mark.parametrize(
    "model", [MasterSlave(), islands.IslandModel(3, interval=2, sync=True)], ids=["master", "islands"]
)
def test_every_recipe_runs_on_ranks_as_in_one_process(world, model, recipe):
    def run(comm):
        return islands.minimize(
            *case_for(recipe), algorithm=recipe, model=model, population=12, max_evals=250, seed=5, comm=comm
        )

    assert fingerprint(world.run(lambda rank: run(rank.comm))[0]) == fingerprint(run(world.alone))


@pytest.mark.parametrize("model", [MasterSlave(), islands.IslandModel(3, interval=2, sync=True)])
def test_local_searches_and_tours_run_on_ranks_as_in_one_process(world, model):
    tour = islands.Tour(np.random.default_rng(1).random((25, 2)))

    def run(comm):
        settings = {"model": model, "population": 6, "max_evals": 200, "seed": 5, "comm": comm}
        hybrid = islands.minimize(sphere, BOX, algorithm="ga", local_search="slsqp:every=2", **settings)
        return fingerprint(hybrid), fingerprint(islands.minimize(tour.length, tour, **settings))

    assert world.run(lambda rank: run(rank.comm))[0] == run(world.alone)
