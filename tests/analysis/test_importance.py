import pickle
from dataclasses import replace

import numpy as np
import pytest

import islands
from tests.helpers import BOX, sphere

LOGGED = {"log_evaluations": True, "vectorized": True, "seed": 1}
UNIFORM = {"algorithm": "ga", "population": 300, "max_generations": 0}


def ishigami(x):
    return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2


@pytest.mark.parametrize(("budget", "seed"), [(300, 11), (300, 12), (300, 13), (1000, 14), (2000, 15)])
def test_ishigami_has_its_total_indices_after_a_search(budget, seed):
    found = islands.minimize(
        ishigami, [(-np.pi, np.pi)] * 3, max_evals=budget, **LOGGED | {"seed": seed}
    ).importance()
    assert found["x1"] > found["x2"] > found["x3"]  # by first-order indices, x2 would lead
    assert list(found.total.values()) == pytest.approx([0.558, 0.442, 0.244], abs=0.04)
    assert sum(found.values()) == pytest.approx(1)


def test_a_few_clustered_candidates_still_give_ishigami_its_indices():
    """A search's candidates hang on the last bits of the machine's arithmetic, so these are drawn."""
    rng = np.random.default_rng(1)
    near_minima = [-np.pi / 2, 0, np.pi] * rng.choice([-1, 1], (40, 3)) ** [0, 1, 1]
    x0 = np.vstack([rng.uniform(-np.pi, np.pi, (30, 3)), rng.normal(near_minima, 0.4)]).clip(-np.pi, np.pi)
    settings = LOGGED | UNIFORM | {"population": len(x0), "x0": x0}
    found = islands.minimize(ishigami, [(-np.pi, np.pi)] * 3, **settings).importance()
    assert list(found.total.values()) == pytest.approx([0.558, 0.442, 0.244], abs=0.04) and found.r2 > 0.9


@pytest.mark.parametrize("seed", [1, 2])
def test_idle_variables_get_nothing_in_a_run_that_maximizes(seed):
    def fun(x):
        return -2 * x[:, 4] ** 2 - x[:, 1] ** 2

    found = islands.maximize(fun, [(-5, 5)] * 6, max_evals=400, **LOGGED | {"seed": seed}).importance()
    assert list(found.values()) == pytest.approx([0, 0.2, 0, 0, 0.8, 0], abs=0.02)


def test_each_kind_of_variable_has_one_share_on_its_own_scale(tmp_path):
    costs = {"oak": 0, "7": 3, None: 0, (1, 2): 3}
    space = {
        "rate": islands.Real(1e-6, 1, log=True),
        "wood": islands.Categorical(costs),
        "count": islands.Integer(0, 2),
        "order": islands.Permutation(3),
        "pair": [(0, 1)] * 2,
    }

    def fun(v):
        return np.log10(v["rate"]) + costs[v["wood"]] + v["count"] + v["order"].tolist().index(0)

    result = islands.minimize(fun, space, out=tmp_path, **LOGGED | UNIFORM | {"vectorized": False})
    variances = {"rate": 3, "wood": 2.25, "count": 2 / 3, "order": 2 / 3, "pair[0]": 0, "pair[1]": 0}
    assert result.importance() == pytest.approx(
        {name: each / 6.583 for name, each in variances.items()}, abs=0.02
    )
    assert islands.load(tmp_path).importance() == pytest.approx(result.importance())


def test_outputs_and_a_fronts_objectives_have_their_own():
    def fun(x):
        return {"cost": x[:, 0], "gain": x[:, 1], "mass": x[:, 2]}

    result = islands.minimize(fun, [(0, 1)] * 3, objectives=["cost", "-gain"], max_evals=300, **LOGGED)
    assert result.importance("mass")["x3"] > 0.99 and result.importance("gain")["x2"] > 0.99
    assert list(result.importance().values()) == pytest.approx([0.5, 0.5, 0], abs=0.01)
    with pytest.raises(ValueError, match="Did you mean 'mass'"):
        result.importance("mas")


def test_values_that_are_missing_are_left_out():
    result = islands.minimize(lambda x: np.where(x[:, 0] > 3, np.nan, x[:, 1]), BOX, **LOGGED | UNIFORM)
    assert result.importance()["x2"] > 0.99


def test_noise_lowers_the_trust_and_warns(caplog):
    rng = np.random.default_rng(1)
    result = islands.minimize(lambda x: x[:, 0] + rng.normal(0, 2, len(x)), BOX[:2], **LOGGED | UNIFORM)
    found = pickle.loads(pickle.dumps(result.importance()))
    assert found["x1"] > 0.9 and 0.55 < found.r2 < 0.9 and "rough" in caplog.text


def test_values_over_many_decades_are_taken_by_their_logarithm(caplog):
    result = islands.minimize(
        lambda x: np.exp(5 * x[:, 0] + 2 * x[:, 1]), [(-2, 2)] * 5, **LOGGED | UNIFORM | {"population": 100}
    )
    found = result.importance()
    assert found.is_logarithmic and "logarithm" in caplog.text and found["x1"] > found["x2"] > found["x3"]


@pytest.mark.parametrize(
    ("words", "fun", "space", "settings"),
    [
        ("predicts only", lambda x: np.sin(1e6 * x.prod(axis=1)), BOX, UNIFORM | {"population": 80}),
        ("log_evaluations=True", sphere, BOX, {"log_evaluations": False}),
        ("at every candidate", lambda x: 0 * x[:, 0], BOX, UNIFORM),
        ("only 0 distinct", lambda x: np.nan * x[:, 0], BOX, UNIFORM),
        ("a permutation is one whole", sphere, islands.Permutation(5), UNIFORM),
        ("a subset is one whole", sphere, islands.Subset(9, 3), UNIFORM),
        ("up to 500", sphere, islands.Bits(501), UNIFORM),
        ("crowd together", sphere, BOX, UNIFORM | {"x0": np.random.default_rng(1).random((300, 4)) / 2}),
    ],
)
def test_it_declines_and_says_why(words, fun, space, settings):
    result = islands.minimize(fun, space, max_evals=300, **LOGGED | settings)
    with pytest.raises(ValueError, match=words):
        result.importance()


def test_a_result_keeps_its_settings_when_pickled_but_not_as_a_field():
    result = islands.minimize(sphere, BOX, **LOGGED | UNIFORM)
    assert pickle.loads(pickle.dumps(result)).importance() == result.importance()
    assert not [name for name in dict(result) if "origin" in name or "settings" in name]
    with pytest.raises(ValueError, match=r"islands\.load"):
        replace(result, nit=1).importance()
