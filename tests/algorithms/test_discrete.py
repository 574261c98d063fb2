"""`auto` on permutations, bits, choices and subsets, which it knows only by their values."""

import itertools
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, linear_sum_assignment, milp

import islands
from islands.algorithms.auto.discrete.linkage import clusters_of
from islands.algorithms.auto.discrete.moves import Insertions, Reversals, Swaps
from islands.algorithms.auto.discrete.states import States
from islands.spaces import as_space

RNG = np.random.default_rng(0)
COSTS = RNG.random((20, 20))
PROFITS, WEIGHTS = RNG.integers(10, 99, 40), RNG.integers(10, 99, (2, 40))
ANGLES = 2 * np.pi * RNG.permutation(30) / 30
RANKS = RNG.permutation(30)


def least(fun, space, **settings):
    return islands.minimize(fun, space, **{"vectorized": True, "seed": 1} | settings)


def assignment(orders):
    return COSTS[np.arange(20), orders].sum(axis=-1)


def circuit(orders):
    points = np.exp(1j * ANGLES[orders])
    return np.abs(points - np.roll(points, 1, axis=1)).sum(axis=1)


def inversions(orders):
    return np.triu(RANKS[orders][:, :, None] > RANKS[orders][:, None, :]).sum(axis=(1, 2))


LEAST_ASSIGNMENT = COSTS[linear_sum_assignment(COSTS)].sum()


@pytest.mark.parametrize(
    ("fun", "size", "goal"),
    [(assignment, 20, 1.03 * LEAST_ASSIGNMENT), (circuit, 30, 60 * np.sin(np.pi / 30)), (inversions, 30, 0)],
)
def test_places_neighbors_and_precedence_are_each_learned(fun, size, goal):
    assert least(fun, islands.Permutation(size), target=goal + 1e-9, max_evals=20_000).reason == "target"


@pytest.mark.parametrize(
    "moves", [Swaps(np.arange(9), 9, 4), Insertions(np.arange(9)), Reversals(np.arange(9))]
)
def test_a_moves_terms_are_undone_by_the_move_back(moves):
    x, rng = np.random.default_rng(1).permutation(9), np.random.default_rng(2)

    def features(terms):  # but for that of the length
        return np.bincount(terms[:-1], moves.signs[:-1], moves.features)

    there = moves.draw(x, 20, rng)
    for y, first, second, terms in zip(moves.made(x, *there[:2]), *there[:2], there.terms.T, strict=True):
        back = moves.draw(y, 2000, rng)
        ends = (first, second) if isinstance(moves, Reversals) else (second, first)
        at = np.flatnonzero((back.first == ends[0]) & (back.second == ends[1]))[0]
        assert np.array_equal(moves.made(y, *back[:2])[at], x)
        assert not (features(terms) + features(back.terms[:, at])).any()


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_a_child_keeps_what_its_parents_share(seed):
    space = as_space({"order": islands.Permutation(9), "picks": islands.Subset(12, 5), "on": islands.Bits(6)})
    states, rng = States(space), np.random.default_rng(seed)
    parents = space.sample(2, rng)
    mother, father, child = space.each(
        np.vstack([parents, states.genes(states.crossed(*states.of(parents), rng)[None])])
    )
    assert (
        set(mother["picks"]) & set(father["picks"])
        <= set(child["picks"])
        <= {*mother["picks"], *father["picks"]}
    )
    assert ((child["on"] == mother["on"]) | (child["on"] == father["on"])).all()
    orders = [each["order"] for each in (mother, father, child)]
    pairs = [set(itertools.combinations(each.tolist(), 2)) for each in orders]
    assert pairs[0] & pairs[1] <= pairs[2] or (orders[2] == orders[0])[orders[0] == orders[1]].all()


@pytest.mark.parametrize("values", [2, 3])
def test_deceptive_blocks_are_solved_wherever_their_genes_lie(values):
    size, block = (120, 4) if values == 2 else (30, 3)
    order, secret = RNG.permutation(size), RNG.integers(values, size=size)

    def traps(rows):
        right = (rows == secret)[:, order].reshape(len(rows), -1, block).sum(axis=2)
        return np.where(right == block, 0, 1 + right).sum(axis=1)

    space = islands.Bits(size) if values == 2 else islands.Categorical(range(3), size=size)
    assert least(traps, space, target=0, max_evals=200_000).reason == "target"


def test_genes_that_vary_together_are_clustered():
    members = np.random.default_rng(0).integers(2, size=(40, 3))[:, [0, 1, 2, 0, 1, 2]] ^ [0, 1, 0, 1, 1, 0]
    clusters = [sorted(each) for each in clusters_of(members, np.full(6, 2))]
    assert clusters[:3] == [[0, 3], [1, 4], [2, 5]]


def test_easy_bits_stay_easy():
    assert least(lambda rows: rows.sum(axis=1), islands.Bits(100), target=0).nfev < 600
    assert least(lambda rows: -rows.cumprod(axis=1).sum(axis=1), islands.Bits(50), target=-50).nfev < 4000


@pytest.mark.parametrize(("way", "gap"), [("constraint", 0), ("skipped", 0.02), ("infinite", 0.02)])
def test_a_knapsack_needs_no_repair(way, gap):
    room = 900 if way == "infinite" else 500
    optimum = milp(
        -PROFITS, integrality=1, bounds=Bounds(0, 1), constraints=LinearConstraint(WEIGHTS, ub=room)
    ).fun

    def loss(rows):
        return np.where((rows @ WEIGHTS.T > room).any(axis=1) & (way == "infinite"), np.inf, -rows @ PROFITS)

    rules = None if way == "infinite" else lambda rows: rows @ WEIGHTS.T - room
    target = optimum * (1 - gap) + 1e-6
    result = least(
        loss,
        islands.Bits(40),
        constraints=rules,
        skip_infeasible=way == "skipped",
        target=target,
        max_evals=20_000,
    )
    assert result.reason == "target"


def test_a_subset_finds_the_features_that_matter():
    features, truth = RNG.standard_normal((60, 200)), [3, 50, 51, 120, 199]
    y = features[:, truth].sum(axis=1)
    result = islands.minimize(
        lambda chosen: np.linalg.lstsq(features[:, chosen], y, rcond=None)[1].item(),
        islands.Subset(200, 5),
        max_evals=1500,
        seed=1,
    )
    assert result.x.tolist() == truth


def test_a_long_permutation_keeps_its_moves_beside_other_variables():
    space = {"order": islands.Permutation(30), "speed": (0, 10), "mode": islands.Categorical(["a", "b", "c"])}

    def cost(x):
        return circuit(x["order"]) + (x["speed"] - 3) ** 2 + (x["mode"] != "b")

    assert least(cost, space, max_evals=15_000).fun == pytest.approx(60 * np.sin(np.pi / 30), abs=1e-3)


def test_a_flat_or_failing_objective_ends_with_its_budget():
    for value in (1.0, np.nan, np.inf):
        result = least(
            lambda rows, value: np.full(len(rows), value),
            islands.Permutation(8),
            args=(value,),
            max_evals=3000,
        )
        assert result.nfev == 3000


def test_a_folder_in_which_auto_was_a_ga_goes_on_as_that(tmp_path):
    least(
        assignment,
        islands.Permutation(20),
        algorithm=islands.GA(crossover="mixed", mutation="mixed"),
        max_evals=300,
        out=tmp_path,
    )
    stored = json.loads((tmp_path / "settings.json").read_text())
    stored["algorithm"]["restarts"] = True
    (tmp_path / "settings.json").write_text(json.dumps(stored))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("islands.runtime.setup.plan.LAYOUT", 0)
        patch.setattr("islands.runtime.loop.checkpointer.LAYOUT", 0)
        result = least(assignment, islands.Permutation(20), max_evals=600, out=tmp_path, resume=True)
    assert (result.nfev, result.islands[0].algorithm) == (600, "ga")


def test_islands_add_up_their_changes_of_bits():
    edges = np.random.default_rng(0).integers(600, size=(2, 2400))

    def uncut(rows):
        return (rows[:, edges[0]] == rows[:, edges[1]]).sum(axis=1)

    def run(**model):
        return least(uncut, islands.Bits(600), max_evals=12_000, model=islands.IslandModel(8, **model)).fun

    assert run() < 0.93 * run(sharing="isolated")


def test_numbers_beside_a_subset_meet_linear_constraints():
    space, rule = {"picks": islands.Subset(20, 3), "a": (0, 1), "b": (0, 1)}, "a + b = 1"
    result = least(
        lambda x: x["picks"].sum(axis=1) + x["a"],
        space,
        constraints=rule,
        max_evals=600,
        log_evaluations=True,
    )
    assert result.fun == pytest.approx(3, abs=0.01) and not result.evaluations["violation"].any()


def test_a_plateau_does_not_make_the_chain_hotter_and_hotter():
    word, space = np.arange(8), islands.Categorical(range(26), size=8)
    settings = {"max_evals": 2000, "target": 0}
    runs = [islands.minimize(lambda x: np.sum(x != word), space, seed=seed, **settings) for seed in range(7)]
    assert np.median([each.nfev for each in runs]) < 1000
