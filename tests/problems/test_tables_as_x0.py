"""One table of earlier results, in every form that it may take."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import islands
from islands.errors import InputError
from islands.specs.experiment import read_experiment
from islands.specs.run_spec import RunSpec
from tests.helpers import islands_command

BOX = [(-9, 9)] * 2
NAMED = {
    "depth": islands.Integer(1, 9),
    "kind": islands.Categorical(["a", None]),
    "w": islands.Real([0, 0], 1),
}
FRAME = pd.DataFrame(
    {"fun": [3.5, -1.0], "w[1]": [0.2, 0.4], "w[0]": [0.1, 0.3], "kind": ["a", None], "depth": [2, 7]}
)
ROWS = [{"depth": 2, "kind": "a", "w": [0.1, 0.2]}, {"depth": 7, "kind": None, "w": [0.3, 0.4]}]
RECORDS = [row | {"fun": fun} for row, fun in zip(ROWS, FRAME["fun"], strict=True)]
TRIALS = """number,value,datetime_start,params_x0,params_x1,user_attrs_mass,state
0,0.5,2025-03-01 09:00:00.5,1.0,2.0,10,COMPLETE
1,-7.0,2025-03-01 09:01:00.5,3.0,4.0,1,PRUNED
2,,2025-03-01 09:02:00.5,5.0,,,FAIL
3,0.75,2025-03-01 09:03:00.5,7.0,8.0,2,COMPLETE
4,-8.0,2025-03-01 09:04:00.5,0.0,1.0,1,RUNNING
"""


@pytest.fixture
def saved(tmp_path):
    def save(text, name="x0.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


def starts(x0, space=BOX):
    """Those that an Optimizer asks for first, whatever its seed."""
    asked = [
        json.loads(
            json.dumps(
                islands.Optimizer(space, x0=x0, algorithm="ga", seed=seed).ask(), default=np.ndarray.tolist
            )
        )
        for seed in (1, 2)
    ]
    return [one for one, other in zip(*asked, strict=True) if one == other]


def trusted(x0, space=BOX, **options):
    returned = options.pop("returned", 99)
    return islands.minimize(lambda x: returned, space, x0=x0, trust_x0=True, max_evals=1, seed=1, **options)


FORMS = {
    "frame": lambda save: FRAME,
    "indexed": lambda save: FRAME.set_index("depth"),
    "nullable": lambda save: FRAME.convert_dtypes(),
    "structured": lambda save: FRAME.to_records(),
    "records": lambda save: RECORDS,
    "flat records": lambda save: FRAME.to_dict("records"),
    "columns": lambda save: FRAME.to_dict("list"),
    "under x": lambda save: [{"x": row, "fun": fun} for row, fun in zip(ROWS, FRAME["fun"], strict=True)],
    "csv": lambda save: save(FRAME.to_csv()),
    "notes": lambda save: save(FRAME.assign(note=["1,5", 'two\n"lines"; of it']).to_csv(index=False)),
    "json": lambda save: save(json.dumps(RECORDS, indent=1), "a.json"),
    "json columns": lambda save: save(FRAME.to_json(), "a.json"),
    "json split": lambda save: save(FRAME.to_json(orient="split"), "a.json"),
    "json lines": lambda save: save(FRAME.to_json(orient="records", lines=True), "a.jsonl"),
    "several": lambda save: [save(FRAME[:1].to_csv()), FRAME[1:]],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_serves_with_and_without_trust(saved, form):
    x0 = FORMS[form](saved)
    assert starts(x0, NAMED) == ROWS
    result = trusted(x0, NAMED)
    assert (result.fun, result.x | {"w": result.x["w"].tolist()}) == (-1, ROWS[1])


@pytest.mark.parametrize(
    "x0",
    [
        pd.DataFrame({"x2": [2.5], "x1": [1.5]}),
        pd.DataFrame({"x1": [2.5], "x0": [1.5]}),
        pd.DataFrame({"x2": [2.5], "x1": [1.5]}).iloc[0],
        pd.DataFrame({"b": [1.5], "a": [2.5]}),
        pd.DataFrame([[1.5, 2.5]]),
        {"x": [1.5, 2.5]},
        "# x2 x1\n2.5 1.5\n",
        "1.5D+00 0.25d1\n",
        "| x2 | x1 |\n|---|---|\n| 2.5 | 1.5 |\n",
        "[[1.5, 2.5]]",
    ],
    ids=range(10),
)
def test_unnamed_variables_go_by_their_headings_or_else_in_order(saved, caplog, x0):
    assert starts(saved(x0) if isinstance(x0, str) else x0) == [[1.5, 2.5]]
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "rows", "warning"),
    [
        ("0,1\n1.5,2.5\n", [[1.5, 2.5]], "header that pandas writes"),
        ("0,1\n3,4\n", [[0, 1], [3, 4]], ""),
        ("0,1\n", [[0, 1]], ""),
        ("0.0,1\n1.5,2.5\n", [[0, 1], [1.5, 2.5]], ""),
        ("0\n1.5\n", [[0, 1.5]], ""),
        ("1.5mm,2mm\n3,4\n", [[3, 4]], "line 1 is taken for a header"),
        ("x2,y\n3,4\n", [[3, 4]], "does not name every variable"),
    ],
)
def test_a_doubtful_first_line(saved, caplog, text, rows, warning):
    assert starts(saved(text)) == rows
    assert warning in caplog.text if warning else not caplog.text


@pytest.mark.parametrize("form", ["file", "capitals", "frame"])
def test_only_optunas_complete_trials_are_trusted(saved, form):
    text = TRIALS.upper().replace("MASS", "mass") if form == "capitals" else TRIALS
    x0 = pd.read_csv(io.StringIO(text)) if form == "frame" else saved(text)
    assert starts(x0) == [[1, 2], [3, 4], [7, 8], [0, 1]]
    result = trusted(x0)
    assert (result.x.tolist(), result.fun, result.outputs) == ([1, 2], 0.5, {"mass": 10})
    light = trusted(x0, objectives="loss", constraints="mass <= 5", returned={"loss": 99, "mass": 0})
    assert (light.x.tolist(), light.fun) == ([7, 8], 0.75)


def test_optunas_front(saved):
    x0 = saved(
        "values_0,values_1,params_x1,params_x2,state\n1,2,0,0,COMPLETE\n2,1,1,1,COMPLETE\n0,0,2,2,PRUNED\n"
    )
    assert sorted(trusted(x0, objectives=2, returned=[9, 9]).fun.tolist()) == [[1, 2], [2, 1]]


def test_values_that_depended_on_another_variable_are_warned_of(saved, caplog):
    trusted(saved(TRIALS), {"x0": (0, 9)})
    assert "also varies params_x1" in caplog.text


def test_a_row_whose_choice_has_been_dropped_is_left_out(caplog):
    assert trusted(FRAME, NAMED | {"kind": islands.Categorical(["a", "b"])}).fun == 3.5
    assert "1 of the 2 candidates" in caplog.text


def test_a_chain_of_warm_starts_keeps_the_front():
    result = [{"x1": 0, "x2": 0, "fun[0]": 0, "fun[1]": 1}, {"x1": 1, "x2": 1, "fun[0]": 1, "fun[1]": 0}]
    for _ in range(2):
        result = trusted(result, objectives=2, returned=[9, 9], log_evaluations=True)
    assert sorted(result.fun.tolist()) == [[0, 1], [1, 0]]


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ('[{"x1": 1, "x2": }]', "a.json", "is not JSON.*line 1"),
        ("[" * 100_000, "a.json", "nested too deeply"),
        ('[{"x1": 1, "x2": 2}, {"x1": 1}]', "a.json", "row 1: x2 is missing"),
        ("value,params_a,params_b,state\n1,2,3,COMPLETE\n", "a.csv", "no column 'params_x1'.*params_a"),
        ("1" * 100_000 + "x,2\n", "a.csv", "is not a number"),
    ],
    ids=range(5),
)
def test_what_cannot_be_read_is_named(saved, text, name, message):
    with pytest.raises(InputError, match=message):
        starts(saved(text, name))


def test_x0_may_be_repeated(saved, tmp_path):
    saved("1,2\n"), saved("[[3, 4]]", "more.json")
    words = "sphere --dim 2 --x0 x0.csv --x0 more.json --max-evals 2 --out run"
    assert islands_command("run", *words.split(), cwd=tmp_path).returncode == 0
    assert json.loads((tmp_path / "run/settings.json").read_text())["x0"] == [[1, 2], [3, 4]]


def test_an_experiment_takes_a_list_and_an_earlier_folder_one_name(saved, tmp_path):
    experiment = read_experiment(saved('x0 = ["a.csv", "b"]', "a.toml"))
    assert experiment["x0"] == [str(tmp_path / "a.csv"), str(tmp_path / "b")]
    assert RunSpec.from_stored({"problem": "sphere", "x0": "a.csv"}).x0 == ["a.csv"]


def test_a_trusted_best_brings_its_files(tmp_path, caplog):
    program, options = islands.Program("echo {a}"), {"log_evaluations": True, "seed": 1}
    first = islands.minimize(
        program, {"a": (0, 1)}, x0={"a": 0}, max_evals=2, out=tmp_path / "first", **options
    )
    sources = {"folder": tmp_path / "first", "file": tmp_path / "first/evaluations.csv", "result": first}
    for name, x0 in (sources | {"array": first.evaluations}).items():
        islands.minimize(
            program, {"a": (0, 1)}, x0=x0, trust_x0=True, max_evals=1, out=tmp_path / name, **options
        )
    files = {
        name: {each.name: each.read_bytes() for each in (tmp_path / name).glob("best/*")}
        for name in ("first", *sources)
    }
    assert files["first"] and all(each == files["first"] for each in files.values())
    assert caplog.text.count("There is no") == 1 and str(tmp_path / "array/best") in caplog.text
