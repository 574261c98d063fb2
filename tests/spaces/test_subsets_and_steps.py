"""Subsets, arrays of choices, and numbers in steps: alone, by name, and in files."""

import json
from collections import Counter
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chisquare

import islands
from islands import Categorical, Integer, Real, Subset
from islands.problems.variables import from_flags, named_spaces
from islands.spaces import as_space
from tests.helpers import fingerprint, islands_command, stopped_at

SPACE = {
    "gap": Real(0.1, 2, step=0.05),
    "teeth": Integer(10, 61, step=5),
    "trees": Integer(1, 10_000, log=True),
    "word": Categorical(["a", "b", "c"], size=3),
    "picks": Subset(9, 2),
}
BEST = {"gap": 0.35, "teeth": 45, "trees": 12, "word": ["c", "a", "b"], "picks": [2, 7]}
FLAGS = [
    "gap=0.1:2:step=0.05",
    "teeth=10:61:integer:step=5",
    "trees=1:10000:integer:log",
    "word=a,b,c:size=3",
    "picks=subset:9:2",
]


def cost(x):
    assert (type(x["gap"]), type(x["teeth"]), type(x["trees"])) == (float, int, int)
    assert x["gap"] == round(x["gap"], 2) and x["teeth"] % 5 == 0 and x["picks"][0] < x["picks"][1]
    apart = abs(x["gap"] - 0.35) + abs(x["teeth"] - 45) / 10 + abs(np.log(x["trees"] / 12))
    return apart + (x["word"] != BEST["word"]).sum() + len(set(x["picks"]) - {2, 7})


def plain(x):
    return {name: np.asarray(value).tolist() for name, value in x.items()}


def drawn(space, count=6000):
    space = as_space(space)
    return space.decode(space.sample(count, np.random.default_rng(0)))


@settings(max_examples=60, derandomize=True)
@given(st.integers(-9999, 9999), st.integers(1, 999), st.integers(0, 30), st.integers(-12, 6))
def test_stepped_values_are_those_that_a_person_would_write(first, stride, count, power):
    written = [float(Decimal(first + at * stride).scaleb(power)) for at in range(count + 1)]
    space = Real(written[0], written[-1], step=float(Decimal(stride).scaleb(power)))
    assert np.unique(drawn(space, 600)).tolist() == written


def test_each_subset_and_step_is_as_likely_and_each_decade_on_a_log_scale():
    for space, count in ((Subset(6, 3), 20), (Integer(3, 20, step=4), 5)):
        counts = Counter(map(tuple, drawn(space).tolist()))
        assert len(counts) == count and chisquare(list(counts.values())).pvalue > 0.01
    values = drawn(Integer(10, 10_000, log=True))
    assert values.dtype == np.int64 and values.min() == 10
    assert np.histogram(values, [10, 100, 1000, 10_001])[0] == pytest.approx(2000, rel=0.07)


@pytest.mark.parametrize("algorithm", ["auto", "ga"])
def test_they_are_searched_by_name_and_come_back_from_a_folder(tmp_path, algorithm):
    settings = {"algorithm": algorithm, "target": 0, "max_evals": 20_000, "seed": 1, "log_evaluations": True}
    islands.minimize(stopped_at(40, cost), SPACE, out=tmp_path, **settings)
    result = islands.minimize(cost, SPACE, out=tmp_path, resume=True, **settings)
    assert plain(result.x) == plain(islands.load(tmp_path).x) == BEST
    assert fingerprint(result) == fingerprint(islands.minimize(cost, SPACE, **settings))
    for x0 in (tmp_path, result, BEST, [BEST, BEST]):
        assert islands.minimize(cost, SPACE, x0=x0, max_evals=1).fun == 0
    assert islands.minimize(cost, SPACE, x0=tmp_path / "evaluations.csv", trust_x0=True, max_evals=1).fun == 0


@pytest.mark.parametrize(
    ("space", "best"),
    [
        (Categorical(["x", "y", "z"], size=4), ["z", "x", "x", "y"]),
        (Real([0, 1], [1, 9], step=[0.1, 2]), [0.3, 7.0]),
        (Integer([1, 1], 50, log=True), [3, 2]),
        (Subset(8, 2), [1, 6]),
    ],
)
def test_each_stands_alone_too(tmp_path, space, best):
    result = islands.minimize(lambda x: (x != best).sum(), space, target=0, seed=1, out=tmp_path)
    assert (
        result.x.tolist() == islands.load(tmp_path).x.tolist() == best
        and result.x.dtype == np.array(best).dtype
    )
    assert (
        islands.minimize(
            lambda rows: (rows != best).sum(axis=1), space, x0=tmp_path, vectorized=True, max_evals=1
        ).fun
        == 0
    )


def test_flags_and_a_toml_file_describe_the_same_space(tmp_path):
    assert as_space(named_spaces(from_flags(FLAGS))).names.describe() == as_space(SPACE).names.describe()
    (tmp_path / "job.toml").write_text(
        'problem = "gap + teeth + trees + sum(picks)"\nmax_evals = 1\nx0 = "start.csv"\n[variables]\n'
        "gap = { low = 0.1, high = 2, step = 0.05 }\n"
        'teeth = { low = 10, high = 61, step = 5, type = "integer" }\n'
        'trees = { low = 1, high = 10000, log = true, type = "integer" }\n'
        'word = { choices = ["a", "b", "c"], size = 3 }\npicks = { subset = [9, 2] }\n'
    )
    (tmp_path / "start.csv").write_text(
        "gap,teeth,trees,word[0],word[1],word[2],picks[0],picks[1]\n0.35,45,12,c,a,b,7,2\n"
    )
    assert json.loads(islands_command("run", "job.toml", "--json", cwd=tmp_path).stdout)["x"] == BEST


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Subset(3, 4), "k, is 4"),
        (lambda: Real(0, 1, step=0), "step is 0: it must be a number above 0"),
        (lambda: Integer(0, 9, step=1.5), "must be a whole number"),
        (lambda: Integer(0, 9, log=True), "both ends must be above 0"),
        (lambda: Real(0, 1, step=1e-15), "more than 1e\\+12 steps"),
        (lambda: Categorical([1, 2], size=0), "size is 0"),
        (
            lambda: islands.minimize(cost, SPACE, x0=BEST | {"gap": 0.37}),
            "between two steps. The nearest is 0.35",
        ),
        (lambda: islands.minimize(cost, SPACE, x0=BEST | {"picks": [2, 2]}), "which is not a subset"),
        (lambda: islands.minimize(cost, SPACE, x0=BEST | {"word": ["a", "b"]}), "a list of 3 choices"),
    ],
)
def test_what_is_wrong_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize("choices", [["auto", 1, 2.5], [None, [1, 2], True]])
def test_choices_of_several_types_come_back_from_a_folder_as_they_were(tmp_path, choices):
    def differing(x):
        return sum(repr(own) != repr(wanted) for own, wanted in zip(x, choices, strict=True))

    islands.minimize(differing, Categorical(choices, size=3), target=0, seed=1, out=tmp_path)
    assert differing(islands.load(tmp_path).x) == 0
