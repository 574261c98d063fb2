"""`Optimizer.suggest` and `ingest`, with results that come late, in part, in any order, or never."""

import csv
import io
import json
import pickle
import shutil
from unittest.mock import Mock

import numpy as np
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import islands
from islands.algorithms import ALGORITHMS
from islands.cli.status import status
from islands.runtime.loop import checkpointer
from islands.runtime.own_loop import folder
from islands.storage.strict_json import plain
from tests.helpers import BOX, SPACES, WITHOUT_MODELS, case_for, run_script, sphere

MIXED = {
    "metal": islands.Categorical(["tin", "zinc", None]),
    "coat": islands.When("metal == 'tin'", (0, 1)),
    "holes": islands.Integer(1, 9),
    "sides": islands.Real([0, 0], [2, 2]),
}


def x_of(row):
    return row.get("formula") or np.array([value for name, value in row.items() if name != "_id"])


def scored(rows, fun=sphere):
    return [row | {"fun": fun(x_of(row))} for row in rows]


def weigh(row):
    return {"mass": row["holes"] + np.sum(row["sides"]) - row.get("coat", 0), "stress": 3 - row["sides"][0]}


def loop(optimizer, steps, fun=sphere, width=5, seed=0):
    """Keep so many out, and give back one at random."""
    rng = np.random.default_rng(seed)
    for _ in range(steps):
        optimizer.suggest(width - len(optimizer.pending))
        if out := optimizer.pending:
            optimizer.ingest(scored([out[rng.integers(len(out))]], fun))
    return optimizer


def test_one_at_a_time_it_is_the_search_that_minimize_makes():
    optimizer = loop(islands.Optimizer(BOX, max_evals=60, seed=3), 70, width=1)
    result, same = (
        optimizer.result(),
        islands.minimize(sphere, BOX, max_evals=60, seed=3, log_evaluations=True),
    )
    assert result.evaluations["fun"].tolist() == same.evaluations["fun"].tolist()
    assert (result.reason, result.nfev, result.fun) == ("max_evals", 60, same.fun)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_goes_on_alike_from_its_folder_or_its_pickle(tmp_path, algorithm):
    fun, space = case_for(algorithm)
    options = {"algorithm": algorithm, "population": 6, "max_evals": 21, "seed": 1}
    whole = loop(islands.Optimizer(space, **options), 9, fun)
    out = loop(islands.Optimizer(space, out=tmp_path, **options), 9, fun).pending
    others = [
        pickle.loads(pickle.dumps(whole)),
        islands.Optimizer(space, out=tmp_path, resume=True, **options),
    ]
    assert plain(out) == plain(others[1].pending)
    logs = [loop(each, 13, fun).result().evaluations["fun"].tolist() for each in (whole, *others)]
    assert len(logs[0]) == 21 and logs[0] == logs[1] == logs[2]
    assert islands.load(tmp_path).fun == whole.result().fun <= min(logs[0]) + 1e-9


@pytest.mark.parametrize(
    "space", [BOX, MIXED, islands.Integer([0] * 3, [4] * 3)], ids=["real", "mixed", "integer"]
)
def test_auto_gives_as_many_as_are_asked_for_though_some_never_return(space):
    optimizer, seen = islands.Optimizer(space, seed=1), set()
    for count in (1, 30, 7, 7, 20):
        rows = optimizer.suggest(count)
        assert len(rows) == count
        seen |= {repr(row | {"_id": None}) for row in rows}
        fun = (lambda row: weigh(row)["mass"]) if space is MIXED else (lambda row: sphere(x_of(row) - 1))
        optimizer.ingest([{"_id": row["_id"], "fun": fun(row)} for row in rows[::2]])
    assert len(seen) == 65 == optimizer.nfev + len(optimizer.pending)


def test_a_search_converges_though_a_third_never_return():
    optimizer = islands.Optimizer(BOX, seed=1)
    for _ in range(40):
        optimizer.ingest(scored(optimizer.suggest(3)[1:]))
    assert optimizer.result().fun < 1e-3 and "waits for 40 results" in optimizer.result().message


def test_an_algorithm_that_needs_its_generation_gives_fewer():
    optimizer = islands.Optimizer(BOX, algorithm="cma-es", population=6)
    first, rest = optimizer.suggest(4), optimizer.suggest(4)
    optimizer.ingest(scored(rest))
    assert (len(rest), optimizer.suggest(4), optimizer.result().nfev) == (2, [], 2)
    optimizer.ingest([*scored(first[1:]), first[0] | {"fun": None}])
    assert len(optimizer.suggest(9)) == 6


@pytest.mark.parametrize("algorithm", ["auto", "ga"])
def test_points_of_your_own_count_and_teach(algorithm):
    optimizer = islands.Optimizer(
        BOX, algorithm=algorithm, population=None if algorithm == "auto" else 20, seed=1
    )
    points = np.random.default_rng(0).normal(1, 0.2, (30, 4))
    table = pandas.DataFrame(points, columns=["x1", "X2", " x3", "x4"]).assign(fun=sphere(points - 1))
    optimizer.ingest(table)
    assert (optimizer.result().nfev, optimizer.result().fun) == (30, table["fun"].min())
    assert np.median([sphere(x_of(row) - 1) for row in optimizer.suggest(5)]) < 8  # blind draws have 37


def test_a_table_that_has_been_through_a_file_is_taken_with_its_named_outputs(tmp_path):
    space = {name: part for name, part in MIXED.items() if name != "sides"}
    optimizer = islands.Optimizer(space, objectives="-gain", constraints=["heat <= 5", "holes >= 2"], seed=1)
    pandas.DataFrame(optimizer.suggest(12)).to_csv(tmp_path / "plan.csv", index=False)
    table = pandas.read_csv(tmp_path / "plan.csv").sample(frac=1, random_state=0)
    own = pandas.DataFrame([{"metal": "zinc", "holes": 5}, {"metal": "zinc", "holes": 1}])
    table = pandas.concat([table, own]).assign(
        gain=lambda each: 1 / each["holes"], heat=lambda each: 10 - each["holes"]
    )
    optimizer.ingest(table)
    result = optimizer.result()
    assert (result.nfev, result.fun, result.outputs["heat"], optimizer.pending) == (14, 0.2, 5, [])


@pytest.mark.parametrize("read", [pandas.read_csv, lambda file: list(csv.DictReader(file))])
def test_arrays_and_words_for_a_blank_come_back_from_a_file(read, caplog):
    space = MIXED | {"salt": islands.Categorical(["None", "NaCl"]), "order": islands.Permutation(3)}
    optimizer = islands.Optimizer(space, algorithm=WITHOUT_MODELS, seed=1)
    table = pandas.DataFrame(rows := optimizer.suggest(8)).assign(fun=[None, *range(7)])
    optimizer.ingest(read(io.StringIO(table.to_csv(index=False))))
    assert plain(optimizer.best.x | {"_id": 1}) == plain(rows[1]) and optimizer.nfev == 8
    assert ("1 row with no value" in caplog.text) == (read is pandas.read_csv)


def test_candidates_that_differ_only_where_they_are_inactive_are_not_both_out():
    space = {"metal": islands.Categorical(["none", "tin"]), "coat": islands.When("metal == 'tin'", (0, 1))}
    optimizer = islands.Optimizer(space, seed=1)
    assert [row["metal"] for row in optimizer.suggest(8)].count("none") == 1
    optimizer.ingest({"_id": [row["_id"] for row in optimizer.pending], "fun": range(8)})
    assert optimizer.nfev == 8


def test_a_candidate_counts_as_it_was_made():
    optimizer = islands.Optimizer(BOX, algorithm="pso", population=4)
    rows = optimizer.suggest(4)
    optimizer.ingest([rows[0] | {"x2": 0.5, "fun": -1}, *scored(rows[1:])])
    assert optimizer.result().x.tolist() == [rows[0]["x1"], 0.5, rows[0]["x3"], rows[0]["x4"]]
    assert optimizer.result().population[0, 1] == 0.5


def test_a_front_with_a_constraint():
    options = {"objectives": ["mass", "stress"], "constraints": "stress <= 2.5", "max_evals": 30, "seed": 1}
    optimizer = islands.Optimizer(MIXED, **options)
    while rows := optimizer.suggest(4):
        optimizer.ingest([row | weigh(row) for row in rows])
    assert len(front := optimizer.result().fun) > 1 and front[:, 1].max() <= 2.5


@pytest.mark.parametrize("kind", SPACES)
def test_every_space_has_rows(kind):
    space, _, fun = SPACES[kind]
    optimizer, other = (islands.Optimizer(space, algorithm=WITHOUT_MODELS, seed=seed) for seed in (1, 2))
    rows = scored(other.suggest(2), fun)
    optimizer.ingest([{name: value for name, value in row.items() if name != "_id"} for row in rows])
    assert (
        fun((result := loop(optimizer, 4, fun).result()).x) == pytest.approx(result.fun) and result.nfev == 6
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"_id": 99}, "_id 99, which was never suggested"),
        ({"_id": 0}, "_id 0, which is not pending"),
        ({"_id": 1}, "_id 1, which comes twice"),
        ({"_id": 2.5}, "_id 2.5"),
        ({"heat": ...}, "_id 2 is refused.*no 'heat'"),
        ({"fun": ...}, "no 'fun'"),
        ({"fun": "good"}, "'good'"),
        ({"x1": 7}, "outside its bounds"),
        ({"_id": ..., "x2": ...}, "x2"),
    ],
)
def test_a_bad_row_is_refused_by_name_and_none_is_taken(tmp_path, change, message):
    optimizer = islands.Optimizer(BOX, constraints="heat < 1", out=tmp_path)
    rows = [row | {"heat": 0} for row in scored(optimizer.suggest(3))]
    optimizer.ingest(rows[0])
    with pytest.raises(ValueError, match=message):
        optimizer.ingest(
            [rows[1], {name: each for name, each in (rows[2] | change).items() if each is not ...}]
        )
    assert (optimizer.nfev, len(optimizer.pending), islands.load(tmp_path).nfev) == (1, 2, 1)
    optimizer.ingest(rows[1:])


@settings(max_examples=15)
@given(
    st.sampled_from([WITHOUT_MODELS, "ga", "cma-es"]),
    st.lists(st.tuples(st.integers(0, 7), st.integers(0, 5), st.booleans()), max_size=12),
    st.randoms(),
)
def test_the_counts_hold_whatever_comes_when(algorithm, steps, random):
    optimizer, values, ids = islands.Optimizer(BOX, algorithm=algorithm, population=4, max_evals=20), [], []
    for asked, told, has_own in steps:
        room = max(20 - len(values) - len(optimizer.pending), 0)
        new = optimizer.suggest(asked)
        ids += [row["_id"] for row in new]
        assert len(new) <= min(asked, room)
        rows = random.sample(out := optimizer.pending, min(told, len(out)))
        rows = scored(rows + [{f"x{at + 1}": random.uniform(-5, 5) for at in range(4)}] * has_own)
        optimizer.ingest(rows)
        values += [row["fun"] for row in rows]
    assert optimizer.nfev == len(values) and len(set(ids)) == len(ids)
    assert not values or optimizer.result().fun == min(values)


def opened(path, **options):
    return islands.Optimizer(BOX, out=path, resume=True, **{"algorithm": "ga", "population": 4} | options)


def test_the_folder_is_a_run_folder(tmp_path, capsys):
    opened(run := tmp_path / "lab").suggest(5)
    status(str(run))
    assert "waiting, last heard from" in capsys.readouterr().out
    loop(opened(run), 20).suggest()
    status(str(run))
    assert "waiting. The optimizer can go on. It waits for 5 results" in capsys.readouterr().out
    assert len((result := islands.load(run)).history) == len(result.journal()) == 20
    assert "20 evaluations" in result.report(tmp_path).read_text()
    assert islands.minimize(sphere, BOX, x0=run, trust_x0=True, max_evals=1).fun <= result.fun
    with pytest.raises(ValueError, match="already holds a run"):
        islands.Optimizer(BOX, out=run)
    with pytest.raises(ValueError, match="its caller was 'Optimizer'"):
        islands.minimize(sphere, BOX, algorithm="ga", out=run, resume=True)
    with pytest.raises(ValueError, match="cannot be resumed: its maximize"):
        opened(run, maximize=True)


def test_two_optimizers_on_one_folder_are_one(tmp_path):
    one, other = opened(tmp_path), opened(tmp_path)
    rows = scored(one.suggest(2) + other.suggest(1))
    other.ingest(rows[:2])
    with pytest.raises(ValueError, match="not pending"):
        one.ingest(rows)
    assert [row["_id"] for row in one.pending] == [rows[2]["_id"]] and one.nfev == 2
    other.ingest(rows[2] | {"fun": -1})
    assert one.best.fun == -1


def test_values_are_never_told_for_candidates_that_another_has_asked_for(tmp_path):
    one, other = opened(tmp_path), opened(tmp_path)
    values = sphere(one.ask())
    assert values.tolist() == sphere(other.ask()).tolist()
    one.tell(values)
    asked = one.ask()
    with pytest.raises(ValueError, match="Call ask again"):
        other.tell(values[: len(asked)])
    opened(tmp_path).tell(sphere(asked))  # as on another day
    assert other.nfev == 4 + len(asked)


def test_constraints_that_were_told_are_not_dropped_by_ingest():
    optimizer = islands.Optimizer(BOX, algorithm="ga", population=4)
    optimizer.tell(sphere(optimizer.ask()), constraints=[1, 1, -1, -1])
    with pytest.raises(ValueError, match="constraints that tell was given"):
        optimizer.ingest(scored(optimizer.suggest()))


def test_variables_in_another_order_are_another_problem(tmp_path, caplog):
    space, options = {"a": (0, 1), "b": (0, 1)}, {"algorithm": "ga", "max_evals": 4, "log_evaluations": True}
    turned, fun = dict(reversed(space.items())), lambda x: x["a"]
    islands.minimize(fun, space, x0={"a": 0, "b": 1}, out=tmp_path, **options)
    with pytest.raises(ValueError, match="order of variables was 'a, b', and now it is 'b, a'"):
        islands.minimize(fun, turned, out=tmp_path, resume=True, **options)
    result = islands.minimize(fun, turned, share_with=tmp_path, **options)
    assert result.fun == fun(result.x) > 0 and "order of variables" in caplog.text
    assert islands.minimize(fun, turned, x0=tmp_path, trust_x0=True, **options).x == {"a": 0, "b": 1}


def test_a_larger_budget_and_new_guesses_are_taken_up(tmp_path):
    assert loop(opened(tmp_path, max_evals=6), 9).nfev == 6
    assert x_of(opened(tmp_path, max_evals=8, x0=[1, 2, 3, 4]).suggest(9)[0]).tolist() == [1, 2, 3, 4]
    assert loop(opened(tmp_path, max_evals=8), 9).nfev == 8


@pytest.mark.parametrize("step", ["_append", "_add_to_history", "_save", "_write_result"])
def test_a_write_that_fails_takes_all_or_nothing(tmp_path, monkeypatch, step):
    optimizer = loop(opened(tmp_path), 3)
    rows = scored(optimizer.pending[:2])
    with monkeypatch.context() as patch:
        patch.setattr(folder.OwnLoopFolder, step, Mock(side_effect=OSError("No space")))
        with pytest.raises(OSError, match="No space"):
            optimizer.ingest(rows)
    nfev = 3 if step == "_append" else 5
    assert len(optimizer.pending) == 7 - nfev and opened(tmp_path).nfev == nfev
    assert loop(optimizer, 2).nfev == len(islands.load(tmp_path).journal()) == nfev + 2


def test_a_damaged_checkpoint_and_a_torn_record_lose_no_result(tmp_path, caplog):
    best = loop(opened(tmp_path), 8).result().fun
    max((tmp_path / "checkpoint").iterdir()).write_bytes(b"?")
    with next(tmp_path.rglob("*.journal")).open("ab") as journal:
        journal.write(b"\xf1ISL half")
    assert (opened(tmp_path).nfev, opened(tmp_path).result().fun) == (8, best) and "damaged" in caplog.text
    assert len(loop(opened(tmp_path), 2).result().evaluations) == 10
    shutil.rmtree(tmp_path / "checkpoint")
    assert opened(tmp_path).nfev == 10


def test_a_later_release_keeps_the_counts_and_what_is_out(tmp_path, monkeypatch, caplog):
    with monkeypatch.context() as patch:
        patch.setattr(checkpointer, "LAYOUT", 0)
        out = loop(opened(tmp_path), 8).pending
    optimizer = opened(tmp_path)
    assert json.dumps(optimizer.pending) == json.dumps(out) and "Another release" in caplog.text
    assert loop(optimizer, 10).nfev == 18


KILLED = """
import os, signal, islands
optimizer = islands.Optimizer({BOX}, algorithm="ga", population=4, out="lab")
optimizer.ingest([row | {{"fun": row["_id"]}} for row in optimizer.suggest(4)[1:3]])
os.kill(os.getpid(), signal.SIGKILL)
"""


def test_a_process_may_be_killed_as_soon_as_a_call_returns(tmp_path):
    assert run_script(tmp_path, KILLED.format(BOX=BOX)).returncode == -9
    optimizer = opened(tmp_path / "lab")
    assert ([row["_id"] for row in optimizer.pending], optimizer.result().fun) == ([0, 3], 1)
