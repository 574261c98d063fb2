"""Choices and text come back as themselves from the log, from the result, and as `x0`."""

import enum
import json
import math
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import islands
from islands import Categorical, Integer, Real
from islands.runtime.setup.x0 import starting_genes
from islands.spaces import as_space
from tests.helpers import islands_command

TEXTS = ["3.10", "3.1", "1", "007", "nan", "None", "True", "Infinity", "", " a ", "a", "# 8", "=1+1", "1,5"]
TEXTS += ["'", "'1", '"', "[1, 2]", "(1, 2)", "two\nlines", "a;b", "\N{MINUS SIGN}5", "\0"]
OTHERS = [None, True, False, 1, 2, 1.0, 2**60 + 1, math.inf, (1, 2), (), ("a", (None, 0.5)), [64], {"a": 1}]
CHOICES = TEXTS + OTHERS


def spelled(values):
    return [repr(each) for each in values]


def fun_of(choices):
    return lambda x: spelled(choices).index(repr(x["c"])) + x["a"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Each choice in turn, with a text output, and one failure."""
    folder = tmp_path_factory.mktemp("run")

    def fun(x):
        place = spelled(CHOICES).index(repr(x["c"]))
        return {"fun": 1 / 0 if x["c"] == () else -place, "note": TEXTS[place % len(TEXTS)]}

    options = {"algorithm": "ga", "population": len(CHOICES), "max_generations": 0, "on_error": "skip"}
    x0, space = [{"c": each} for each in CHOICES], {"c": Categorical(CHOICES)}
    return islands.minimize(fun, space, x0=x0, out=folder, log_evaluations=True, **options), folder, space


def test_the_log_has_the_choices_and_the_text_themselves(run):
    result, folder, _ = run
    for log in (result.evaluations, islands.load(folder).evaluations):
        assert spelled(log["c"]) == spelled(CHOICES)
        assert log["note"][: len(TEXTS)].tolist() == TEXTS


def test_so_has_a_loaded_result(run):
    result, loaded = run[0], islands.load(run[1])
    assert loaded.x == {"c": {"a": 1}}
    assert spelled(loaded.population["c"]) == spelled(result.population["c"])
    assert [each.x for each in loaded.improvements] == [each.x for each in result.improvements]
    assert repr(loaded.failures[0].x) == "{'c': ()}"


@pytest.mark.parametrize("form", ["file", "array", "frame", "file through pandas"])
def test_they_are_themselves_as_x0(run, form):
    result, folder, space = run
    x0 = {
        "file": folder / "evaluations.csv",
        "array": result.evaluations,
        "frame": pd.DataFrame(result.evaluations),
        "file through pandas": pd.read_csv(folder / "evaluations.csv"),
    }[form]
    optimizer = islands.Optimizer(space, x0=x0, algorithm="ga")
    assert spelled(each["c"] for each in optimizer.ask()[: len(CHOICES)]) == spelled(CHOICES)


@pytest.mark.parametrize("text", ["Infinity", "", "3.10", "1,5", " two\nlines"])
def test_a_text_output_of_the_best(tmp_path, text):
    options = {"max_evals": 2, "log_evaluations": True}
    islands.minimize(lambda x: {"fun": 0.5, "note": text}, [(0, 1)], out=tmp_path, **options)
    warm = islands.minimize(lambda x: 9, [(0, 1)], x0=tmp_path / "evaluations.csv", trust_x0=True, **options)
    assert islands.load(tmp_path).outputs["note"] == warm.outputs["note"] == text


def test_a_front_of_tuples_and_of_their_items(tmp_path):
    space = {"c": Categorical([1, 2, (1, 2)])}
    values = {1: [0, 1], 2: [1, 0], (1, 2): [2, 2]}
    islands.minimize(lambda x: values[x["c"]], space, objectives=2, max_evals=40, seed=1, out=tmp_path)
    assert sorted(islands.load(tmp_path).x["c"]) == [1, 2]
    assert sorted(starting_genes(tmp_path, as_space(space)).ravel()) == [0, 1]


class Metal(str, enum.Enum):  # noqa: UP042 (whose str is not its value)
    TIN = "tin"
    ZINC = "zinc"


@pytest.mark.parametrize("choices", [["a", "a", "b"], [(1, 2), [1, 2]], list(Metal)])
def test_choices_that_look_alike(tmp_path, choices):
    space, options = {"c": Categorical(choices), "a": (0, 1)}, {"max_evals": 12, "seed": 1}
    first = islands.minimize(fun_of(choices), space, out=tmp_path, log_evaluations=True, **options)
    assert islands.load(tmp_path).x == first.x
    assert islands.minimize(lambda x: 9, space, x0=tmp_path, trust_x0=True, **options).x == first.x


def test_a_log_from_before_text_was_marked(tmp_path):
    space = {"v": Categorical(["3.1", "3.10", "", "# 8", (1, 2), None]), "a": (0, 1)}
    options = {"out": tmp_path, "resume": True, "log_evaluations": True, "seed": 1}
    islands.minimize(lambda x: 9, space, max_evals=1, **options)
    stored = json.loads((tmp_path / "settings.json").read_text())
    del stored["space"]["variables"]["v"]["literals"]
    (tmp_path / "settings.json").write_text(json.dumps(stored))
    cells = ["3.1", "3.10", "", "# 8", '"[1, 2]"', "None"]
    lines = ["v,a,fun,violation,error", *(f"{cell},0.5,{at},0.0," for at, cell in enumerate(cells))]
    (tmp_path / "evaluations.csv").write_text("\n".join(lines) + "\n")

    assert spelled(islands.load(tmp_path).evaluations["v"]) == spelled(
        ["3.1", "3.10", "", "# 8", np.array([1, 2]), None]
    )
    assert starting_genes(tmp_path / "evaluations.csv", as_space(space))[:, 0].tolist() == list(range(6))
    assert islands.minimize(lambda x: 9, space, max_evals=2, **options).evaluations["v"][4] == (1, 2)


def test_a_value_is_not_trusted_for_a_choice_that_only_looks_like_its_own(caplog):
    x0 = [{"v": "3.10", "fun": 0}, {"v": 4.1, "fun": 1}, {"v": "3.1", "fun": 5}]
    space = {"v": Categorical(["3.1", "4.1", "4.10"])}
    result = islands.minimize(lambda x: 9, space, x0=x0, trust_x0=True, max_evals=1)
    assert (result.x, result.fun) == ({"v": "3.1"}, 5)
    assert "2 of the 3 candidates" in caplog.text


def test_check_takes_a_choice_as_it_is_typed(tmp_path):
    (tmp_path / "a.toml").write_text('command = "echo {v}"\n[variables]\nv = {choices = ["3.1", "3.10"]}\n')
    assert "echo 3.10" in islands_command("check", "a.toml", "--at", "v=3.10", cwd=tmp_path).stdout


atoms = st.sampled_from(CHOICES) | st.text(max_size=4) | st.integers() | st.floats(allow_nan=False)
choices = st.lists(atoms | st.tuples(atoms, atoms), min_size=1, max_size=5, unique_by=repr)
sizes, ends = st.integers(1, 4), st.floats(1e-9, 1e9)
arrays = st.one_of(
    st.builds(lambda end, n: Real([-end] * n, end), ends, sizes),
    st.builds(lambda end, n: Real([end] * n, 1e3 * end, log=True), ends, sizes),
    st.builds(lambda n, log: Real([0.1] * n, 7, log, step=0.05), sizes, st.booleans()),
    st.builds(lambda n, top: Integer([-5] * n, top), sizes, st.integers(0, 2**52)),
    st.builds(lambda n, log: Integer([1] * n, 999, step=3, log=log), sizes, st.booleans()),
    st.builds(islands.Bits, sizes),
    st.builds(islands.Permutation, sizes),
    st.builds(islands.Subset, st.just(9), sizes),
    st.builds(Categorical, choices, sizes),
)
scalars = st.builds(Categorical, choices) | st.builds(Real, st.just(0), ends) | st.just(Integer(-3, 3))
names = st.sampled_from(["a", "A", "x", "x1", "fun", "error", "state", "=b", "# teeth", "c, d", "é"])
spaces = st.one_of(
    arrays,
    st.dictionaries(names, scalars | arrays, min_size=1, max_size=4),
    st.dictionaries(names, scalars, min_size=1, max_size=3),
    st.builds(islands.Encoded, st.just([(-1, 2), (0, 1e-3)]), st.integers(1, 30), st.booleans()),
    st.just(islands.Tour([(0, 0), (1, 2), (3, 1), (2, 2), (4, 0)])),
    st.just(islands.Formula(["a", "b"], ["+", "-", "*", "/", "sqrt"])),
)


def exactly(x):
    if isinstance(x, dict):
        return repr({name: exactly(each) for name, each in x.items()})
    return repr(x.tolist() if isinstance(x, np.ndarray) else x)


@settings(max_examples=30, derandomize=True, deadline=None, database=None, phases=[Phase.generate])
@given(spaces)
def test_every_kind_of_space_goes_through_the_log_and_back_unchanged(space):
    values = {}

    def fun(x):
        seen.append(exactly(x))
        return -values.setdefault(seen[-1], len(values))

    with tempfile.TemporaryDirectory() as folder:
        seen, options = [], {"max_generations": 0, "population": 4, "seed": 1}
        first = islands.minimize(fun, space, out=folder, log_evaluations=True, **options)
        loaded, log = islands.load(folder), Path(folder, "evaluations.csv")
        assert exactly(loaded.x) == exactly(first.x)
        for x0 in (log, first.evaluations, pd.DataFrame(loaded.evaluations)):
            flat = as_space(space)
            assert list(map(exactly, flat.each(starting_genes(x0, flat)))) == seen
        for x0 in (log, folder, first):
            warm = islands.minimize(lambda x: 9, space, x0=x0, trust_x0=True, **options)
            assert (exactly(warm.x), warm.fun) == (exactly(first.x), first.fun)
