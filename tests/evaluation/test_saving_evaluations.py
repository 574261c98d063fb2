"""Candidates that are not evaluated: those that are known, and those that break a constraint."""

import numpy as np
import pytest

import islands
from tests.helpers import BOX, FOR_REALS, Recorder, fingerprint, sphere

MODELS = ["islands", "master-slave", "async-master-slave", "cellular", islands.IslandModel(3, sync=True)]


@pytest.mark.parametrize(
    "settings", [*({"model": each} for each in MODELS), *({"algorithm": each} for each in FOR_REALS)], ids=str
)
def test_a_candidate_that_breaks_a_constraint_on_the_variables_is_not_evaluated_or_counted(settings):
    recorder, constraints = Recorder(), ["x1 + x2 >= 2", lambda x: -x[2]]
    settings |= {"constraints": constraints, "skip_infeasible": True, "max_evals": 400, "seed": 1}
    result = islands.minimize(recorder, BOX, comm=islands.SimulatedCluster(4), **settings)
    seen = np.array(recorder.seen)
    assert (seen[:, :2].sum(axis=1) >= 2).all() and (seen[:, 2] >= 0).all() and len(seen) == result.nfev
    assert result.nfev == 400 or result.reason == "converged"
    assert result.fun == min(recorder.values) and "were not evaluated" in result.message


def test_skipping_gives_one_result_in_step_on_any_ranks():
    settings = {"constraints": "x1 >= 1", "skip_infeasible": True, "max_evals": 200, "seed": 1}
    settings["model"] = islands.IslandModel(2, sync=True)
    alone, spread = (
        islands.minimize(sphere, BOX, comm=islands.SimulatedCluster(ranks), **settings) for ranks in (1, 3)
    )
    assert fingerprint(alone) == fingerprint(spread)


@pytest.mark.parametrize("objectives", ["size", ["size", "load"]])
def test_the_search_does_not_settle_where_it_cannot_see_the_outputs(objectives):
    def fun(x):
        return {"size": x[0], "load": 1e9 * sphere(x - 3)}

    settings = {
        "constraints": ["x1 >= 0", "load <= 1e9"],
        "skip_infeasible": True,
        "max_evals": 1500,
        "seed": 1,
    }
    assert islands.minimize(fun, BOX, objectives=objectives, **settings).success


def test_with_nothing_feasible_it_ends_and_says_so():
    result = islands.minimize(lambda x: 1 / 0, BOX, constraints="x1 >= 7", skip_infeasible=True, max_evals=99)
    assert (result.nfev, result.success, result.violation) == (0, False, pytest.approx(2))


def simulate(x):
    return {"size": sphere(x), "lead": x[0]}


@pytest.fixture
def earlier(tmp_path):
    return islands.minimize(
        simulate, BOX, objectives="size", max_evals=60, seed=1, log_evaluations=True, out=tmp_path
    )


@pytest.mark.parametrize("source", ["result", "table", "folder", "file", "killed"])
@pytest.mark.parametrize("model", MODELS, ids=str)
def test_known_values_are_used_and_not_evaluated_again(tmp_path, earlier, source, model):
    if source == "killed":
        (tmp_path / "result.json").unlink()
    x0 = {"result": earlier, "table": earlier.evaluations, "file": tmp_path / "evaluations.csv"}.get(
        source, tmp_path
    )
    seen = []
    settings = {"x0": x0, "trust_x0": True, "objectives": "size", "model": model, "max_evals": 9}
    result = islands.minimize(lambda x: seen.append(x[0]) or {"size": 99}, BOX, **settings)
    assert (result.fun, result.outputs, result.nfev) == (earlier.fun, earlier.outputs, 9) and len(seen) == 9


def test_known_values_teach_the_model():
    def bowl(x):
        return sphere((x - 1).cumsum())

    points = np.random.default_rng(1).uniform(-5, 5, (40, 4))
    known = [{f"x{at + 1}": value for at, value in enumerate(x)} | {"fun": bowl(x)} for x in points]
    warm, cold = (
        islands.minimize(bowl, BOX, max_evals=12, seed=1, **start).fun
        for start in ({"x0": known, "trust_x0": True}, {"x0": min(points, key=bowl)})
    )
    assert warm < cold / 100


def test_known_results_are_judged_by_the_new_run(earlier, caplog):
    settings = {
        "objectives": "lead",
        "constraints": "size <= 1",
        "max_evals": 1,
        "x0": earlier,
        "trust_x0": True,
    }
    result = islands.maximize(lambda x: {"lead": 0, "size": 9}, [(-5, 5)] * 3 + [(0, 5)], **settings)
    table = earlier.evaluations
    assert result.fun == table["lead"][(table["size"] <= 1) & (table["x4"] >= 0)].max()
    assert "not in this space" in caplog.text


def test_a_known_value_may_meet_the_target(earlier):
    result = islands.minimize(simulate, BOX, objectives="size", x0=earlier, trust_x0=True, target=earlier.fun)
    assert (result.reason, result.fun) == ("target", earlier.fun) and result.nfev < 40


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_spreadsheet_of_results(tmp_path, encoding):
    (tmp_path / "old.csv").write_text(
        "Trials\r\nN;Drag;Note\r\n\r\n2;-1,5;ok\r\n3;;failed\r\n4;2\r\n", encoding
    )
    settings = {"objectives": "drag", "x0": tmp_path / "old.csv", "trust_x0": True, "max_evals": 2}
    result = islands.minimize(lambda x: {"drag": 5}, {"n": islands.Integer(1, 9)}, **settings)
    assert (result.x, result.fun, result.outputs["Note"]) == ({"n": 2}, -1.5, "ok")


@pytest.mark.parametrize(
    ("x0", "message"),
    [
        (None, "needs an x0 with values"),
        ([0.5], "needs an x0 with values"),
        ([{"x1": 0.5, "value": 1}], "no column 'fun'.*value"),
        ([{"x1": 0.5, "fun": "low"}], "fun is 'low'"),
        ([{"x1": 7, "fun": 1}], "no candidate in this space"),
        ([{"y": 0.5, "fun": 1}], "other variables"),
    ],
)
def test_an_x0_that_cannot_be_trusted_is_refused(x0, message):
    with pytest.raises(ValueError, match=message):
        islands.minimize(sphere, [(0, 1)], x0=x0, trust_x0=True)


def test_a_chain_of_warm_starts_keeps_the_best(earlier):
    settings, result = (
        {"objectives": "size", "trust_x0": True, "log_evaluations": True, "max_evals": 2},
        earlier,
    )
    for _ in range(2):
        result = islands.minimize(lambda x: {"size": 99}, BOX, x0=result, **settings)
    assert result.fun == earlier.fun
