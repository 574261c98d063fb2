"""`auto` with few evaluations: on fronts, on choices, and where the objective fails."""

import itertools
import math

import moocore
import numpy as np
import pytest

import islands
from islands import Categorical, Integer, IslandModel, SimulatedCluster, When
from islands.algorithms.auto.surrogates.search import SurrogateSearch
from tests.helpers import WITHOUT_MODELS, fingerprint, run_script, sphere, stopped_at
from tests.report.test_method import method_in

pytestmark = pytest.mark.late_handover

CUBE = [(0, 1)] * 5
INSIDE = np.array([0.3, 0.45, 0.6, 0.75])


def bent(x):
    """Its front is 1 - sqrt(f), with the other variables away from their bounds."""
    height = 1 + 9 * sphere(x[1:] - INSIDE)
    return x[0], height - math.sqrt(x[0] * height)


def share(front):
    return moocore.hypervolume(front, ref=[1.1, 1.1]) / (0.21 + 2 / 3)


def counting(fun):
    def counted(x):
        counted.seen.append(tuple(x.items() if isinstance(x, dict) else x))
        return fun(x)

    counted.seen = []
    return counted


@pytest.mark.parametrize(("ranks", "least"), [(1, 0.95), (8, 0.9)])
def test_a_hundred_evaluations_find_a_front(ranks, least):
    fun = counting(bent)
    result, plain = (
        islands.minimize(
            each, CUBE, objectives=2, algorithm=name, max_evals=100, seed=1, comm=SimulatedCluster(ranks)
        )
        for each, name in ((fun, "auto"), (bent, WITHOUT_MODELS))
    )
    assert share(result.fun) > least > share(plain.fun) + 0.1
    assert len(set(fun.seen)) == result.nfev == 100


def test_the_units_of_objectives_and_constraints_do_not_matter_to_a_front():
    def limited(x):
        first, second = bent(x)
        return {"first": 1e-6 * first, "second": 1e6 * (second + 5), "load": 1e9 * (first + x[1])}

    settings = {"objectives": ["first", "second"], "constraints": "load >= 7e8", "max_evals": 100, "seed": 1}
    result = islands.minimize(limited, CUBE, **settings)
    assert (result.outputs["load"] >= 7e8).all()
    assert share(result.fun * [1e6, 1e-6] - [0, 5]) > 0.8


@pytest.mark.parametrize(("algorithm", "budget"), [("auto", 80), (WITHOUT_MODELS, 2000)])
def test_every_candidate_for_a_front_meets_a_linear_equality(algorithm, budget):
    fun = counting(lambda x: (sphere(x - [1, 0, 0]), sphere(x - [0, 1, 0])))
    settings = {"algorithm": algorithm, "max_evals": budget, "seed": 2}
    front = islands.minimize(fun, [(-2, 2)] * 3, objectives=2, constraints="x1 = x3", **settings)
    assert front.fun.min(axis=0) == pytest.approx([0.5, 0], abs=0.05)
    assert max(abs(x[0] - x[2]) for x in fun.seen) < 1e-9


def test_a_front_has_each_choice_where_that_is_best():
    slopes = {"steep": (1, 2), "poor": (2, 1), "flat": (0.5, 0.5), "worse": (3, 3)}

    def lines(x):
        top, slope = slopes[x["kind"]]
        along = x["along"] / (1 + 2 * (x["kind"] == "worse"))
        return x["along"], top - slope * along + abs(x["count"] - 6) / 5

    space = {"kind": Categorical(slopes), "along": (0, 1), "count": Integer(0, 20)}
    front = islands.minimize(lines, space, objectives=2, max_evals=100, seed=1).x
    along, kinds = front["along"], front["kind"]
    assert np.mean(kinds == np.where(along < 1 / 3, "flat", "steep")) > 0.9 and len(set(kinds)) == 2
    assert np.mean(front["count"] == 6) > 0.9


LEVELS = dict(zip("abcdef", [0.6, 1.0, 0.2, 0.0, 0.8, 0.4], strict=True))


def chosen(x):
    return sum(LEVELS[x[name]] for name in "pqr") + (x["u"] - LEVELS[x["p"]] - 0.3) ** 2 + x["v"] ** 2


def choices(order):
    return {name: Categorical(list(order)) for name in "pqr"} | {"u": (-1, 2), "v": (-1, 2)}


@pytest.mark.parametrize("order", ["abcdef", "dcfaeb", "bafdce"])
def test_choices_are_found_in_any_order(order):
    assert islands.minimize(chosen, choices(order), max_evals=80, seed=1).fun < 0.01


def test_the_best_branch_is_found_and_tuned():
    def tree(x):
        return 0.2 + x["a"] ** 2 if x["kind"] == "one" else (x["b"] - 0.3) ** 2 + (x["c"] + 0.4) ** 2

    space = {"kind": Categorical(["one", "two"]), "a": When("kind == one", (-1, 1))}
    space |= {name: When("kind == two", (-1, 1)) for name in "bc"}
    assert islands.minimize(tree, space, max_evals=60, seed=1).fun < 1e-3


def fragile(x):
    """It fails on a third of the cube, and its best value is on the edge of that."""
    return math.nan if x[0] + x[1] > 2 - math.sqrt(2 / 3) else sphere(x - 0.75)


def test_the_search_keeps_away_from_failures():
    funs = [counting(fragile) for _ in range(3)]
    found = [islands.minimize(fun, CUBE, max_evals=150, seed=seed).fun for seed, fun in enumerate(funs)]
    assert np.mean([math.isnan(fragile(np.array(x))) for fun in funs for x in fun.seen]) < 0.2
    assert np.median(found) < 0.1  # the optimum is 0.05


@pytest.mark.parametrize(
    "fails",
    [
        lambda x, call: call * 0.618 % 1 < 0.3,
        lambda x, call: call < 20,
        lambda x, call: 15 < call < 30,
        lambda x, call: x[0] > 0.31,
    ],
    ids=["by chance", "at first", "for a while", "close by"],
)
def test_failures_do_not_hide_the_optimum(fails):
    calls = itertools.count()
    result = islands.minimize(
        lambda x: math.nan if fails(x, next(calls)) else sphere(x - 0.3), CUBE, max_evals=150, seed=1
    )
    assert result.fun < 1e-6


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_front_grows_from_the_one_design_that_is_known_to_work(seed):
    def narrow(x):
        return (math.nan, math.nan) if abs(x - 0.5).max() > 0.05 else (x[0], 1 - x[0] + x[1])

    front = islands.minimize(narrow, CUBE[:3], objectives=2, x0=[0.5] * 3, max_evals=80, seed=seed).fun
    assert len(front) > 5 and front.sum(axis=1).min() < 1.48


@pytest.mark.parametrize(
    "values",
    [
        lambda x: (1, 1),
        lambda x: (x[0], x[0]),
        lambda x: (math.nan, math.nan),
        lambda x: (x[0], math.inf if x[1] > 0.5 else -x[0]),
        lambda x: (1e300 * x[0], 1e-300 * x[1]),
        lambda x: (round(x[0]), -math.inf if x[1] > 0.9 else x[2]),
    ],
    ids=["flat", "no conflict", "no values", "infinite", "extreme", "steps"],
)
def test_awkward_fronts_spend_their_budget_without_a_warning(values):
    assert islands.minimize(values, CUBE[:3], objectives=2, max_evals=30, seed=1).nfev == 30


@pytest.mark.parametrize(
    ("fun", "space", "settings"),
    [
        (chosen, choices("abcdef"), {"model": IslandModel(3), "max_evals": 120}),
        (chosen, choices("abcdef"), {"algorithm": WITHOUT_MODELS, "max_evals": 1500}),
        (lambda x: sphere(x - 1), CUBE[:2], {"max_evals": 3000}),
        (sphere, islands.Bits(12), {"max_evals": 1000}),
        (lambda x: (x[0], x[1] - x[0]), Integer([0, 0], 30), {"objectives": 2, "max_evals": 90}),
    ],
    ids=["islands", "plain", "corner", "bits", "front"],
)
def test_no_candidate_is_paid_for_twice(fun, space, settings):
    result = islands.minimize(fun := counting(fun), space, seed=1, **settings)
    assert len(set(fun.seen)) == len(fun.seen) == result.nfev == settings["max_evals"]


def test_a_small_space_is_tried_once_unless_it_is_noisy():
    plain, noisy = (
        islands.minimize(sphere, islands.Bits(3), max_evals=200, noisy=each, seed=1) for each in (False, True)
    )
    assert (plain.nfev, plain.reason, plain.fun) == (8, "converged", 0) and noisy.nfev == 200


MODELED = {"front": (bent, CUBE, {"objectives": 2}), "choices": (chosen, choices("abcdef"), {})}


@pytest.mark.parametrize(("fun", "space", "settings"), MODELED.values(), ids=MODELED)
def test_islands_in_step_give_one_result_on_any_ranks_and_after_a_stop(fun, space, settings, tmp_path):
    settings = settings | {"model": IslandModel(3, sync=True), "max_evals": 45, "seed": 3}
    alone = fingerprint(islands.minimize(fun, space, **settings))
    assert fingerprint(islands.minimize(fun, space, comm=SimulatedCluster(3), **settings)) == alone
    assert islands.minimize(stopped_at(26, fun), space, out=tmp_path, **settings).nfev < 45
    assert fingerprint(islands.minimize(fun, space, out=tmp_path, resume=True, **settings)) == alone


@pytest.mark.parametrize(
    "problem", ["lambda x: x, objectives=2", "lambda x: sum(x) if x[0] > 0.5 else float('nan')"]
)
def test_a_new_process_resumes_the_models(problem, tmp_path):
    for budget in (20, 25):
        settings = f"space=[(0, 1)] * 2, max_evals={budget}, seed=1, out='run', resume=True"
        done = run_script(tmp_path, f"import islands; print(islands.minimize({problem}, {settings}).nfev)")
        assert (done.stdout.strip(), done.stderr) == (str(budget), "")


@pytest.fixture
def proposals(monkeypatch):
    """How many candidates the models gave in each round."""
    counts, propose = [], SurrogateSearch.propose
    monkeypatch.setattr(
        SurrogateSearch, "propose", lambda self, count, out: counts.append(count) or propose(self, count, out)
    )
    return counts


def test_the_plain_search_takes_over_from_the_models_and_loses_nothing(proposals):
    whole, plain = (
        islands.minimize(bent, CUBE, objectives=2, algorithm=name, max_evals=4000, seed=1)
        for name in ("auto", WITHOUT_MODELS)
    )
    assert 100 < sum(proposals) < 2000 and len(proposals) < 300
    assert share(whole.fun) > max(share(plain.fun) - 0.002, 0.99)


@pytest.mark.parametrize(
    "settings",
    [{"algorithm": "nsga2"}, {"algorithm": "nsga3"}, {"algorithm": WITHOUT_MODELS}, {"max_evals": 5001}],
    ids=str,
)
def test_named_algorithms_and_large_budgets_have_no_models(settings, proposals, tmp_path):
    islands.minimize(bent, CUBE, objectives=2, out=tmp_path, **{"max_evals": 60} | settings)
    assert not proposals and "Gaussian" not in method_in(tmp_path).paragraph


def test_a_resumed_front_keeps_its_models_and_its_report_names_them(proposals, tmp_path):
    islands.minimize(bent, CUBE, objectives=2, max_evals=20, out=tmp_path)
    islands.minimize(
        bent, CUBE, objectives=2, algorithm=WITHOUT_MODELS, max_evals=30, out=tmp_path, resume=True
    )
    paragraph, references = method_in(tmp_path)
    assert sum(proposals) >= 30 and "Gaussian processes" in paragraph and "Rasmussen" in str(references)
