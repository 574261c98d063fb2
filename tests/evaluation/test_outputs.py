"""Named outputs: to optimize, to constrain and to keep."""

import math

import numpy as np
import pytest

import islands
from islands.algorithms import ALGORITHMS
from islands.storage.stored import open_run
from tests.helpers import BOX, Recorder, case_for, rows, sphere

SPACE = {"a": (0, 2), "b": (0, 2), "kind": islands.Categorical(["thin", "thick"])}


def simulate(x):
    gain = x["a"] + x["b"] - (x["kind"] == "thin")
    return {
        "gain": gain,
        "power": x["a"] ** 2 + x["b"] ** 2,
        "curve": [x["a"], gain],
        "note": f"={x['kind']}",
    }


def test_one_call_gives_the_objective_the_constraints_and_the_rest(tmp_path):
    calls = []
    result = islands.maximize(
        lambda x: calls.append(x) or simulate(x),
        SPACE,
        objectives="gain",
        constraints=["power <= 2", "max(curve) - a <= 5", "curve[0] >= 0.1"],
        max_evals=1500,
        seed=1,
        out=tmp_path,
    )
    assert len(calls) == result.nfev and result.fun == pytest.approx(2, abs=1e-2)
    for outputs in (result.outputs, islands.load(tmp_path).outputs):
        assert outputs["power"] <= 2 and {**outputs, "curve": outputs["curve"].tolist()} == simulate(result.x)
    assert "note = '=thick'" in repr(result)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_returns_the_outputs_of_its_answer(algorithm):
    fun, space = case_for(algorithm)
    settings = {
        "algorithm": algorithm,
        "model": islands.IslandModel(2, interval=2),
        "max_evals": 300,
        "seed": 1,
    }

    def described(x):
        (values,) = space.as_rows(x, "x")
        return {"fun": fun(x), "x": values, "text": "a" * int(values[0] % 5)}

    result = islands.minimize(described, space, **settings)
    assert (
        result.outputs["x"].tolist() == described(result.x)["x"].tolist()
        and result.outputs["fun"] == result.fun
    )
    assert result.fun == islands.minimize(fun, space, **settings).fun


@pytest.mark.parametrize(("solve", "name"), [(islands.minimize, "-y"), (islands.maximize, ["y"])])
def test_a_minus_reverses_the_direction(solve, name):
    result = solve(
        lambda x: {"y": 3 - sphere(x)}, BOX, objectives=name, constraints="y <= 2", target=1.9, seed=1
    )
    assert result.reason == "target" and 1.9 <= result.fun == result.outputs["y"] <= 2


def test_a_front_has_its_outputs_as_they_were_returned(tmp_path):
    settings = {"objectives": ["gain", "-power"], "max_evals": 1000, "seed": 1, "log_evaluations": True}
    result = islands.maximize(simulate, SPACE, out=tmp_path, **settings)
    gain, power = result.fun.T
    assert (
        gain.tolist() == result.outputs["gain"].tolist()
        and power.tolist() == result.outputs["power"].tolist()
    )
    assert np.median(power - gain**2 / 2) < 0.05 and np.ptp(gain) > 3
    assert result.outputs["curve"].shape == (len(gain), 2) and (result.evaluations["fun[1]"] >= 0).all()
    (tmp_path / "result.json").unlink()
    saved = open_run(tmp_path).result.fun  # from before the last generation was complete
    assert np.ptp(saved[:, 0]) > 3 and (np.diff(saved, axis=0) <= 0).all()


def test_weights_take_the_minus_too():
    result = islands.maximize(
        simulate, SPACE, objectives=["gain", "-power"], weights=[1, 1], max_evals=600, seed=1
    )
    assert result.fun == pytest.approx(0.5, abs=1e-3)


def test_a_vectorized_objective_returns_columns():
    def simulate_all(x):
        return {"size": sphere(x), "pair": x[:, :2], "stress": {"max": x[:, 0]}, "solver": "direct"}

    settings = {"objectives": "size", "constraints": "stress.max >= 1", "max_evals": 3000, "seed": 1}
    result = islands.minimize(simulate_all, BOX, vectorized=True, **settings)
    assert (
        result.fun == pytest.approx(1, abs=0.01) and result.outputs["pair"].tolist() == result.x[:2].tolist()
    )


def test_nan_alone_says_that_a_simulation_has_failed():
    def fun(x):
        return math.nan if x[0] > 0 else {"size": sphere(x), "e": x[1]}

    result = islands.minimize(fun, BOX, objectives="size", constraints="e >= 1", max_evals=1500, seed=1)
    assert result.x[0] <= 0 and result.x[1] >= 1 and result.fun < 1.2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"objectives": "gian"}, "'gian'.*Did you mean 'gain'.*gain, power, curve, note"),
        ({}, "'fun'.*gain, power, curve, note.*with objectives"),
        ({"objectives": "gain", "constraints": "powr <= 2"}, "'powr <= 2'.*Did you mean 'power'"),
        ({"objectives": "note"}, "not a number"),
        ({"objectives": "curve"}, "2 values and not one"),
        ({"objectives": "gain", "constraints": "curve[2] <= 2"}, "lengths that do not fit"),
        ({"objectives": "gain", "constraints": "kind <= 2"}, "has choices"),
        ({"objectives": ["gain", "-gain"]}, "each once"),
    ],
)
def test_a_wrong_name_ends_the_run_at_once_even_if_errors_are_skipped(settings, message):
    calls = []
    with pytest.raises(ValueError, match=message):
        islands.minimize(lambda x: calls.append(x) or simulate(x), SPACE, on_error="skip", **settings)
    assert len(calls) <= 1


def test_outputs_have_limits():
    with pytest.raises(ValueError, match=r"limit is 100,000.*'field'"):
        islands.minimize(lambda x: {"fun": 1, "field": np.zeros(20_000)}, BOX)
    endless = {"fun": 1}
    endless["self"] = endless
    with pytest.raises(ValueError, match="nested more than 8"):
        islands.minimize(lambda x: endless, BOX)


def test_the_cache_keeps_them():
    def fun(x):
        return {"fun": sphere(x), "text": "ab" * int(x[0] + 3)}

    result = islands.minimize(fun, islands.Integer([-3, -3], 3), cache=True, algorithm="ga", seed=1)
    assert result.cache_hits and result.outputs == {"fun": 0, "text": "ababab"}


@pytest.mark.parametrize("has_folder", [False, True])
def test_the_result_has_every_evaluation_whatever_outputs_each_gave(tmp_path, has_folder):
    calls = []

    def fun(x):
        calls.append(x["a"])
        extra = {"late": x["b"], "error": 0.5, "code": "007"} if x["a"] > 1 else {}
        return 1 / 0 if len(calls) < 3 else simulate(x) | extra

    settings = {"objectives": "gain", "on_error": "skip", "log_evaluations": True, "max_evals": 90, "seed": 1}
    cluster = islands.SimulatedCluster(3)
    table = islands.minimize(
        fun, SPACE, out=tmp_path if has_folder else None, comm=cluster, **settings
    ).evaluations
    assert table.dtype.names[:6] == ("a", "b", "kind", "fun", "violation", "error")
    assert sorted(table["a"]) == sorted(calls) and sum("Zero" in text for text in table["error"]) == 2
    good = table[table["error"] == ""]
    late = good[good["a"] > 1]
    assert (good["gain"] == good["fun"]).all() and np.isnan(good["late"]).sum() == len(good) - len(late) > 0
    assert (
        (late["late"] == late["b"]).all()
        and set(late["output.error"]) == {0.5}
        and set(late["code"]) == {"007"}
    )
    assert good[0]["curve"].tolist() == [good[0]["a"], good[0]["gain"]] and good[0]["note"].startswith("=")
    if has_folder:
        assert repr(islands.load(tmp_path).evaluations) == repr(table)
        assert {row["note"] for row in rows(tmp_path / "evaluations.csv")} <= {"", "'=thin", "'=thick"}


def test_a_resumed_run_has_the_evaluations_of_all_its_jobs(tmp_path):
    recorder, settings = Recorder(), {"log_evaluations": True, "out": tmp_path, "resume": True}
    islands.minimize(recorder, BOX, max_evals=30, **settings)
    table = islands.minimize(recorder, BOX, max_evals=50, **settings).evaluations
    assert table["fun"].tolist() == recorder.values and len(table) == 50


def test_text_stays_text_in_the_report(tmp_path):
    islands.minimize(lambda x: {"fun": 1, "<b>": "<script>x</script>"}, BOX, max_evals=9, out=tmp_path)
    assert "&lt;b&gt;=&lt;script&gt;x" in islands.load(tmp_path).report(tmp_path).read_text()


def test_one_value_for_a_whole_batch_is_refused():
    with pytest.raises(ValueError, match="'fun' has 1 values for"):
        islands.minimize(lambda x: {"fun": (x**2).sum()}, BOX, vectorized=True, algorithm="de")


def test_an_objective_of_nan_excuses_the_other_outputs():
    def fun(x):
        return {"size": math.nan} if x[0] > 0 else {"size": sphere(x), "e": x[1]}

    settings = {"constraints": ["e <= -1", "x3 <= 1"], "skip_infeasible": True, "max_evals": 100, "seed": 1}
    result = islands.minimize(fun, BOX, objectives="size", **settings)
    assert result.success and result.x[1] <= -1
