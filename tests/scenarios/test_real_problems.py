"""Names, constraints, fronts, failures and logs, across ranks."""

import numpy as np
import pytest

import islands
from islands import Categorical, Cellular, Integer, IslandModel, MasterSlave
from tests.helpers import BOX, fingerprint, rows

SPACE = {"width": (0, 5), "count": Integer(1, 30), "kind": Categorical(["a", "b", "broken"])}
IN_STEP = [IslandModel(3, interval=2, sync=True), MasterSlave(), Cellular((3, 4))]
ALL = [*IN_STEP, IslandModel(interval=2), MasterSlave(sync=False)]


def fragile(x):
    return x["width"] + x["count"] * {"a": 1, "b": 2}[x["kind"]]


@pytest.mark.parametrize("model", ALL, ids=repr)
def test_everything_at_once(world, model):
    def run(comm, **more):
        return islands.minimize(
            fragile,
            SPACE,
            model=model,
            constraints=lambda x: 6 - x["width"] * x["count"],
            repair=lambda x: x | {"count": x["count"] // 2 * 2 or 2},
            on_error="skip",
            population=12,
            max_evals=300,
            seed=1,
            comm=comm,
            **more,
        )

    result = world.run(
        lambda rank: run(rank.comm, out=world.folder / "run", log_evaluations=True, cache=True)
    )[0]
    log = rows(world.folder / "run" / "evaluations.csv")
    assert result.nfev == len(log) and result.failed == sum(row["kind"] == "broken" for row in log) > 0
    assert (
        result.fun == fragile(result.x) == min(float(row["fun"]) for row in log if row["violation"] == "0.0")
    )
    assert result.failures[0].error == "KeyError: 'broken'" and {int(row["count"]) % 2 for row in log} == {0}
    if model in IN_STEP:
        assert fingerprint(world.run(lambda rank: run(rank.comm))[0]) == fingerprint(run(world.alone))


@pytest.mark.parametrize("model", [each for each in ALL if not isinstance(each, Cellular)], ids=repr)
def test_one_front_comes_of_all_ranks(world, model):
    def run(comm):
        settings = {"objectives": 2, "population": 8, "max_evals": 240, "seed": 1, "comm": comm}
        return islands.minimize(lambda x: (x @ x, (x - 1) @ (x - 1)), BOX[:2], model=model, **settings)

    results = world.run(lambda rank: run(rank.comm))
    front = results[0].fun
    assert len(front) > 4 and (np.diff(front[:, 0]) > 0).all() and (np.diff(front[:, 1]) < 0).all()
    assert np.array_equal(results[-1].fun, front)
    if model in IN_STEP:
        assert fingerprint(results[0]) == fingerprint(run(world.alone))


@pytest.mark.parametrize("model", ALL, ids=repr)
def test_a_run_in_which_everything_fails_stops_early_and_says_why(world, model):
    def main(rank):
        return islands.minimize(
            lambda x: 1 / 0, BOX, model=model, on_error="skip", max_evals=10**6, comm=rank.comm
        )

    result = world.run(main)[0]
    assert (result.success, result.reason) == (
        False,
        "error",
    ) and 100 <= result.failed == result.nfev < 20_000
    assert "evaluations failed" in result.message and "ZeroDivisionError" in result.message
