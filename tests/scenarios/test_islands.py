"""The island model across ranks."""

import numpy as np
import pytest

import islands
from islands import IslandModel
from tests.helpers import BOX, displacement, fingerprint, slowly, sphere


@pytest.mark.parametrize(
    ("model", "rules"),
    [
        (IslandModel(1, sync=True), {"max_evals": 333}),
        (IslandModel(2, "two-way-ring", interval=1, sync=True), {"target": 0.5}),
        (IslandModel(3, "random", 2, sync=True, emigrants="random", replace="random"), {"stall": 3}),
        (IslandModel(7, "torus", 3, sync=True, emigrants="tournament", move=True), {"max_evals": 1001}),
        (IslandModel(6, "star", 2, sync=True, replace="if-better"), {"callback": lambda p: p.fun < 3}),
    ],
)
@pytest.mark.parametrize(("fun", "space"), [(sphere, BOX), (displacement, islands.Permutation(7))])
def test_sync_gives_the_one_process_result(world, model, rules, fun, space):
    def run(comm):
        return islands.minimize(fun, space, model=model, population=9, seed=5, comm=comm, **rules)

    assert fingerprint(world.run(lambda rank: run(rank.comm))[0]) == fingerprint(run(world.alone))


@pytest.mark.parametrize("slow", [0, 1])
def test_fast_ranks_take_over_a_slow_ranks_share(world, slow):
    def main(rank):
        seconds = 0.05 if rank.comm else 0.5  # a busy machine slows the fast real ranks too
        fun = slowly(rank, seconds if rank.number == slow else 5e-4)
        return islands.minimize(fun, BOX, max_evals=300 * world.size, comm=rank.comm)

    result = world.run(main)[0]
    assert result.nfev == 300 * world.size
    assert result.islands[slow].nfev < 60


def test_a_neighbor_that_never_reads_holds_nobody_up(world):
    def main(rank):
        naps = iter(
            [0.7 if rank.comm else 5] if rank.number == 1 else []
        )  # real ranks may be on a busy machine

        def fun(x):
            rank.sleep(next(naps, 0))
            return sphere(x)

        model = IslandModel(interval=1, migrants=3)
        return islands.minimize(fun, BOX, model=model, population=6, max_generations=40, comm=rank.comm)

    result = world.run(main)[0]
    times = [result.history["time"][result.history["island"] == island] for island in (0, 1)]
    assert times[0].max() < times[1].min()
    assert result.islands[0].sent <= 2 * 3


def test_a_migrant_keeps_its_score_and_is_not_evaluated_again(world):
    def main(rank):
        model = IslandModel(topology="complete", interval=1, sync=True)
        return islands.minimize(sphere, BOX, x0=[0] * 4, model=model, max_generations=2, comm=rank.comm)

    result = world.run(main)[0]
    assert {each.best for each in result.islands} == {0}
    assert np.array_equal(result.population_fun, sphere(result.population))
    assert all(each.nfev <= 3 * len(result.population) / world.size for each in result.islands)
    assert all(each.accepted > 0 for each in result.islands)


def test_the_four_times_add_up_to_the_ranks_time(world):
    def main(rank):
        fun = slowly(rank, 0.004 if rank.number else 0.001)
        return islands.minimize(fun, BOX, population=10, max_generations=4, comm=rank.comm)

    result = world.run(main)[0]
    fast, slow = result.islands[:2]
    assert fast.evaluating >= fast.nfev * 0.001 and slow.evaluating >= slow.nfev * 0.004
    assert fast.waiting > slow.waiting
    total = max(
        each.evaluating + each.breeding + each.communicating + each.waiting for each in result.islands
    )
    assert total == pytest.approx(result.elapsed)
