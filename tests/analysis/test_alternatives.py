import pickle
from pathlib import Path

import numpy as np
import pytest

import islands
from tests.helpers import BOX, sphere

SAMPLES = Path(__file__).parents[1] / "storage" / "samples"
LOGGED = {"log_evaluations": True, "seed": 1, "max_evals": 600}
APART = {"algorithm": "ga", "population": 12, "model": islands.IslandModel(8, "isolated"), "max_evals": 2000}
PLANE = [(-5, 5)] * 2


def two_bowls(x):
    return min(sphere(x - 2), sphere(x + 2))


def sides(found):
    return sorted(np.sign(each.x[0]) for each in found)


@pytest.mark.parametrize(("budget", "seed"), [(300, 11), (600, 12), (1500, 13)])
def test_two_equal_minima_are_both_offered(budget, seed):
    result = islands.maximize(lambda x: -two_bowls(x), PLANE, **LOGGED | {"max_evals": budget, "seed": seed})
    found = result.alternatives(5)
    assert sides(found) == [-1, 1] and np.array_equal(found[0].x, result.x)
    assert found[0].fun >= found[1].fun == -two_bowls(found[1].x) > -2
    assert len(result.alternatives(1)) == 1


@pytest.mark.parametrize(
    ("fun", "space", "settings"),
    [
        (sphere, PLANE, {}),
        (sphere, [(-5, 5)] * 8, {}),
        (sphere, BOX, APART),
        (lambda x: sphere(x[:2]), BOX, APART),  # idle variables
        (lambda x: sphere(x.round()), PLANE, APART),  # plateaus
        (lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2, PLANE, APART),  # a curved valley
        (sphere, PLANE, {"constraints": "x1 + x2 >= 2"}),
        (sphere, islands.Integer([-9] * 3, [9] * 3), {}),
        (sum, islands.Bits(20), APART),
        (sum, islands.Subset(12, 4), APART),
        (lambda x: abs(x - np.arange(12)).sum(), islands.Permutation(12), {}),
    ],
)
def test_one_basin_gives_one(fun, space, settings):
    assert len(islands.minimize(fun, space, **LOGGED | settings).alternatives(5)) == 1


@pytest.mark.parametrize(
    ("fun", "settings"),
    [(sphere, {"constraints": "x1^2 >= 4"}), (lambda x: sphere(x) if abs(x[0]) >= 2 else np.nan, {})],
)
def test_a_gap_parts_two_basins_and_nothing_in_it_is_offered(fun, settings):
    found = islands.minimize(fun, PLANE, **LOGGED | APART | settings).alternatives(5)
    assert sides(found) == [-1, 1] and all(abs(each.x[0]) >= 2 for each in found)


TIMES = np.geomspace(0.2, 20, 12)


def fitted(model, truth, seed):
    data = model(*truth) + np.random.default_rng(1).normal(0, 0.01, len(TIMES))
    space = islands.Real([0.05] * 3, [9] * 3, log=True)
    return islands.least_squares(lambda p: model(*p) - data, space, **LOGGED | {"seed": seed})


@pytest.mark.parametrize("seed", [5, 6, 7])
def test_two_rates_that_can_trade_places_are_two_basins_though_the_pass_is_low(seed):
    def chain(first, second, amount):
        return amount * first / (first - second + 1e-12) * (np.exp(-second * TIMES) - np.exp(-first * TIMES))

    best, other = fitted(chain, (0.9, 0.3, 2), seed).alternatives(5)
    assert other.x[:2] == pytest.approx(best.x[1::-1], rel=0.01)


@pytest.mark.parametrize("seed", [4, 5])
def test_a_curved_valley_of_equal_fits_is_one_basin(seed):
    assert len(fitted(lambda a, b, c: c * np.exp(-TIMES / (a + b)), (1, 2, 2), seed).alternatives(5)) == 1


def test_luck_makes_no_basin_and_no_value():
    rng, settings = np.random.default_rng(1), LOGGED | APART | {"noisy": True}
    assert len(islands.minimize(lambda x: sphere(x) + rng.normal(), PLANE, **settings).alternatives()) == 1
    found = islands.minimize(
        lambda x: two_bowls(x) + (x[0] > 0) + rng.normal(0, 0.5), PLANE, **settings
    ).alternatives()
    assert sides(found) == [-1, 1] and found[1].fun == pytest.approx(two_bowls(found[1].x) + 1, abs=0.4)


def test_x_has_the_form_of_the_answer_also_from_a_folder(tmp_path):
    space = {
        "rate": islands.Real(1e-9, 1e-1, log=True),
        "count": islands.Integer(2, 8, step=2),
        "rule": islands.Categorical([min, max]),
        "one": [(0, 1)],
    }

    def fun(v):
        return {"fun": (abs(np.log10(v["rate"]) + 5) - 2) ** 2 + v["rule"](0, 1), "twice": 2.0 * v["count"]}

    result = islands.minimize(fun, space, out=tmp_path, **LOGGED | APART)
    best, other = result.alternatives(5)
    assert sorted(round(np.log10(each.x["rate"])) for each in (best, other)) == [-7, -3]
    assert other.x["rule"] is min and other.outputs == fun(other.x)
    loaded = islands.load(tmp_path)
    for own, x in ((result, other.x), (loaded, loaded.alternatives(5)[1].x)):
        assert list(map(type, x.values())) == list(map(type, own.x.values())) and x["rate"] == other.x["rate"]


def test_a_choice_that_cannot_be_pickled_does_not_stop_a_result_without_it():
    space = {"a": (0, 1), "rule": islands.Categorical([abs, lambda a: 9])}
    result = islands.minimize(
        lambda v: v["rule"](v["a"]), space, x0={"a": 1, "rule": abs}, algorithm="ga", **LOGGED
    )
    assert pickle.loads(pickle.dumps(result)).alternatives(1)[0].x["rule"] == "abs"


def test_bits_have_basins():
    found = islands.maximize(lambda x: abs(x.sum() - 6), islands.Bits(12), **LOGGED | APART).alternatives(5)
    assert sorted(each.x.sum() for each in found) == [0, 12]


def test_orders_differ_in_earnest_and_a_tour_is_not_its_own_reverse():
    targets = np.array([[0, 1, 2, 3, 4, 5, 6], [3, 6, 1, 4, 0, 5, 2]])
    result = islands.minimize(
        lambda x: abs(x - targets).sum(axis=1).min(), islands.Permutation(7), **LOGGED | APART
    )
    assert sorted(each.x.tolist() for each in result.alternatives(5)) == targets.tolist()
    angles = np.linspace(0, 6, 7)
    circle = islands.Tour(np.column_stack([np.cos(angles), np.sin(angles)]))
    assert len(islands.minimize(circle.length, islands.Permutation(7), **LOGGED | APART).alternatives(5)) == 1


def test_formulas_are_formulas_and_not_one_function_twice(tmp_path):
    a = np.linspace(1, 3, 20)

    def error(x):
        return np.mean((x(a) - np.log(a) - 0.1 * np.sin(99 * a)) ** 2)

    result = islands.minimize(error, islands.Formula(["a"]), out=tmp_path, **LOGGED)
    for own in (result, islands.load(tmp_path)):
        found = own.alternatives(3)
        assert found[0].x == result.x and [error(each.x) for each in found] == [each.fun for each in found]
        assert found[0].fun * 1.000001 < found[1].fun <= found[-1].fun <= 2 * found[0].fun


def test_a_front_offers_its_compromise_and_then_its_ends():
    result = islands.minimize(
        lambda x: (x[0], 100 * (1 - x[0])), [(0, 1)], objectives=2, max_evals=400, seed=1
    )
    first, *ends = (each.x[0] for each in result.alternatives(3))
    assert [first, *sorted(ends)] == pytest.approx([0.5, 0, 1], abs=0.03)


def test_what_a_run_lacks_is_said(caplog):
    result = islands.minimize(sphere, BOX, max_evals=200)
    assert len(result.alternatives(3)) == 1 and "log_evaluations=True" in caplog.text
    assert islands.minimize(sphere, BOX, constraints="x1 >= 9", max_evals=50).alternatives(3) == []
    with pytest.raises(ValueError, match="n is 0"):
        result.alternatives(0)


@pytest.mark.parametrize("folder", sorted(SAMPLES.glob("**/result.json")), ids=lambda path: path.parent.name)
def test_the_folders_of_earlier_releases_serve(folder):
    result = islands.load(folder.parent)
    assert repr(result.alternatives(3)[0].x) == repr(result.x) or np.ndim(result.fun)
