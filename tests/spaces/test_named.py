import csv

import numpy as np
import pytest

import islands
from islands import Bits, Categorical, Integer, Permutation, Real
from islands.models import MODELS
from tests.helpers import FOR_REALS, strict_loads

SPACE = {
    "rate": Real(1e-6, 1, log=True),
    "teeth": Integer(12, 60),
    "metal": Categorical(["steel", "=brass, cast", "tin"]),
    "wave": Categorical([np.sin, None, (1, 2)]),
    "corner": [(0, 1), (2, 3)],
    "on": Bits(3),
    "order": Permutation(4),
}
BEST = {
    "rate": 1e-4,
    "teeth": 31,
    "metal": "=brass, cast",
    "wave": np.sin,
    "corner": [1, 2],
    "on": [1, 0, 1],
    "order": [2, 0, 3, 1],
}


def cost(x):
    assert (type(x["rate"]), type(x["teeth"]), type(x["metal"])) == (float, int, str)
    assert 1e-6 <= x["rate"] <= 1 and 12 <= x["teeth"] <= 60 and sorted(x["order"]) == [0, 1, 2, 3]
    assert x["on"].dtype.kind == x["order"].dtype.kind == "i" and set(x["on"]) <= {0, 1}
    apart = sum(np.abs(x[name] - BEST[name]).sum() for name in ("corner", "on", "order"))
    wrong = sum(x[name] != BEST[name] for name in ("metal", "wave"))
    return abs(np.log10(x["rate"]) + 4) + abs(x["teeth"] - 31) / 10 + apart + wrong


@pytest.mark.parametrize("model", MODELS)
def test_a_mixed_space_is_solved_in_the_users_own_terms(model):
    result = islands.minimize(cost, SPACE, model=model, population=25, max_evals=4000, target=0.05, seed=1)
    assert result.fun == cost(result.x) <= 0.05
    assert result.x["wave"] is np.sin and "metal = '=brass, cast'" in repr(result)


@pytest.mark.parametrize("algorithm", FOR_REALS)
def test_every_algorithm_searches_it_or_says_why_not(algorithm):
    if algorithm.endswith("binary") or algorithm in ("genesis", "messy"):
        with pytest.raises(ValueError, match="not Mixed spaces"):
            islands.minimize(cost, SPACE, algorithm=algorithm)
    else:
        result = islands.minimize(cost, SPACE, algorithm=algorithm, max_evals=400, seed=1)
        assert result.fun == cost(result.x) < result.history["best"][0]


@pytest.mark.parametrize("algorithm", ["auto", "genesis"])
def test_a_log_scale_gives_each_decade_its_share(algorithm):
    seen = []
    space = {"rate": Real(1e-6, 1, log=True), "other": (0, 1)}
    islands.minimize(
        lambda x: seen.append(x["rate"]) or 0,
        space,
        algorithm=algorithm,
        population=900,
        max_evals=900,
        seed=1,
    )
    assert np.histogram(np.log10(seen), 6, (-6, 0))[0] == pytest.approx(150, abs=40)


def test_the_ends_of_a_log_scale_are_reached_exactly():
    result = islands.minimize(
        lambda x: x[0] - np.log(x[1]), Real([0.3, 0.3], 7000.1, log=True), max_evals=600, seed=1
    )
    assert result.x.tolist() == [0.3, 7000.1]


def test_a_vectorized_objective_gets_columns():
    def columns(x):
        shapes.append([x[name].shape for name in ("rate", "metal", "wave", "corner")])
        return (x["metal"] != "tin") + x["teeth"]

    shapes = []
    assert islands.minimize(columns, SPACE, vectorized=True, population=8, max_evals=400, seed=1).fun == 12
    assert max(shapes)[0] == (8,) and all(each == [each[0]] * 3 + [(*each[0], 2)] for each in shapes)


def test_a_choice_mutates_to_any_other_alike():
    space, rng = islands.spaces.as_space({"c": Categorical(range(5))}), np.random.default_rng(1)
    moved = space.moved(np.full(4000, 1.0), rng.normal(0, 0.1, 4000), np.zeros(4000, int))
    assert np.bincount(moved.astype(int)) == pytest.approx([1000, 0, 1000, 1000, 1000], abs=100)


def test_x0_the_folder_and_the_log_use_names_and_can_be_started_from(tmp_path):
    run = tmp_path / "run"
    first = islands.minimize(cost, SPACE, x0=BEST, max_evals=40, out=run, log_evaluations=True, seed=1)
    stored = strict_loads((run / "result.json").read_text())["x"]
    assert stored == BEST | {"wave": "sin", "rate": pytest.approx(1e-4)}
    with (run / "evaluations.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 40 and (rows[0]["metal"], rows[0]["order[2]"]) == ("'=brass, cast", "3")
    for x0 in (
        first,
        first.x,
        first.population,
        [first.x],
        islands.load(run).x,
        run,
        run / "evaluations.csv",
    ):
        assert islands.minimize(cost, SPACE, x0=x0, max_evals=1).fun == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("space", "x0", "message"),
    [
        ({}, None, "is empty"),
        ({3: (0, 1)}, None, "names must be text"),
        ({"a": (2, 1)}, None, "The variable 'a'.*low is above high"),
        ({"a": ["oak", "ash"]}, None, "use Categorical"),
        ({"a": {"b": (0, 1)}}, None, "cannot be nested"),
        (Categorical([1, 2]), None, "needs a name"),
        (SPACE, [1, 2], "Give a dict with rate, teeth"),
        (SPACE, BEST | {"tooth": 1}, "has 'tooth'.*Did you mean 'teeth'"),
        (SPACE, {"rate": 1}, "has no 'corner'"),
        (SPACE, BEST | {"teeth": 99}, "teeth is 99.0, outside its bounds"),
        (SPACE, BEST | {"metal": "stel"}, "Did you mean 'steel'"),
        (SPACE, BEST | {"order": [0, 0, 1, 2]}, "order is .* not a permutation"),
    ],
)
def test_bad_variables_are_refused_by_name(space, x0, message):
    with pytest.raises(ValueError, match=message):
        islands.minimize(cost, space, x0=x0)


def test_bad_parts_are_refused():
    with pytest.raises(ValueError, match="both ends must be above 0"):
        Real(0, 1, log=True)
    for choices in ([], "abc", {"a", "b"}):
        with pytest.raises(ValueError, match="Give a list"):
            Categorical(choices)


def test_choices_of_one_name_are_told_apart_in_the_folder(tmp_path):
    space = {"f": Categorical([lambda: 3, lambda: 1])}
    islands.minimize(lambda x: x["f"](), space, out=tmp_path, max_evals=30, seed=1)
    assert islands.minimize(lambda x: x["f"](), space, x0=tmp_path, max_evals=1).fun == 1


def test_a_value_on_a_log_scale_is_evaluated_as_it_was_written():
    for value in (0.003, 1e-5, 0.1, 7.25, 123456.789, 3e20):
        assert islands.minimize(sum, Real(1e-9, 1e25, log=True), x0=[value], max_evals=1).fun == value
