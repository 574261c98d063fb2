import numpy as np
import pytest

import islands
from islands import Cellular
from islands.models import MODELS, cellular
from islands.operators.registry import OPERATORS
from islands.runtime.exchange.mailbox import Tag
from islands.spaces import as_space
from islands.transport.simulated import Cluster
from tests.helpers import BOX, SPACES, fingerprint, sphere


@pytest.mark.parametrize(
    ("neighborhood", "radius", "neighbors"),
    [("von-neumann", 1, 4), ("von-neumann", 2, 12), ("moore", 1, 8), ("moore", 2, 24), ("moore", 9, 48)],
)
def test_neighborhood_sizes(neighborhood, radius, neighbors):
    assert len(Cellular(None, neighborhood, radius).offsets(7, 7)) == neighbors


@pytest.mark.parametrize(("neighborhood", "radius"), [("von-neumann", 1), ("moore", 1), ("von-neumann", 2)])
def test_a_good_candidate_spreads_round_the_torus_no_faster_than_the_radius(neighborhood, radius):
    model = Cellular((11, 3), neighborhood, radius)
    # With no mutation and a needle in a haystack, only descendants of x0 score 0.
    result = islands.minimize(
        lambda x: float(x.tolist() != list(range(9))),
        islands.Permutation(9),
        x0=range(9),
        model=model,
        algorithm="ga:mutation_rate=0",
        max_generations=200,
        seed=1,
    )
    reached = result.history[result.history["best"] == 0]
    arrivals = np.array([reached["generation"][reached["island"] == row].min() for row in range(11)])
    distances = np.minimum(np.arange(11), 11 - np.arange(11))
    assert (arrivals * radius >= distances).all()


@pytest.mark.parametrize(("population", "rows", "cells"), [(None, 16, 256), (24, 4, 24), (7, 1, 7)])
def test_the_default_shape_follows_the_population(population, rows, cells):
    result = islands.minimize(sphere, BOX, model="cellular", population=population, max_generations=1)
    assert (len(result.islands), len(result.population)) == (rows, cells)


@pytest.mark.parametrize(
    "wrong", [{"shape": 16}, {"shape": (1, 1)}, {"shape": (0, 5)}, {"radius": 0}, {"neighborhood": "hex"}]
)
def test_bad_settings_are_refused(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        Cellular(**wrong)


@pytest.mark.parametrize("model", ["master-slave", "async-master-slave", "cellular"])
def test_every_model_optimizes_and_repeats_in_one_process(model):
    first, again = (islands.minimize(sphere, BOX, model=model, max_evals=8000, seed=1) for _ in range(2))
    assert first.fun == again.fun < 0.05


@pytest.mark.parametrize("model", ["async-master-slave", "cellular"])
@pytest.mark.parametrize("kind", SPACES)
def test_auto_runs_in_every_model_on_every_space(model, kind):
    space, _, fun = SPACES[kind]
    result = islands.minimize(fun, space, model=model, population=36, max_evals=1500, seed=1, vectorized=True)
    space.encode(result.population)
    assert result.fun == fun(result.x) < fun(space.together(space.sample(36, np.random.default_rng(1)))).min()


@pytest.mark.parametrize("model", ["async-master-slave", "cellular"])
@pytest.mark.parametrize("algorithm", ["genesis", islands.GA(survival="comma")])
def test_an_algorithm_that_cannot_run_is_refused_with_those_that_can(model, algorithm):
    with pytest.raises(
        ValueError, match=r"cannot run in the .* model.*Choose from: auto, ga(, de)?(, nsga2, nsga3)?;"
    ):
        islands.minimize(sphere, BOX, model=model, algorithm=algorithm)


@pytest.mark.parametrize("model", MODELS)
def test_a_search_with_nothing_new_to_try_ends(model):
    result = islands.minimize(sphere, [(1, 1)], model=model, population=4, max_evals=100)
    assert (result.reason, result.nfev) == ("converged", 4 if model == "cellular" else 1)


def test_a_narrow_grid_has_not_converged_just_because_each_row_has():
    assert islands.minimize(sphere, BOX, model=Cellular((8, 1)), min_diversity=0.05, seed=1).nit > 5


def test_generations_with_nothing_to_evaluate_take_no_naps():
    def main(rank):
        return islands.minimize(sum, islands.Bits(1), algorithm="ga", cache=True, max_evals=50, comm=rank)

    (result,) = Cluster(1).run(main)
    assert result.reason == "converged"
    assert result.rank_times[0].waiting < 1e-3


def _operators():
    for kind, (space, _, _) in SPACES.items():
        for role in ("crossover", "mutation"):
            for name, entry in OPERATORS[role].items():
                if isinstance(as_space(space), entry.spaces):
                    yield pytest.param(kind, islands.GA(**{role: name}), id=f"{kind}-{name}")


def on_ranks(ranks, fun, space, **settings):
    return fingerprint(islands.minimize(fun, space, comm=islands.SimulatedCluster(ranks), seed=1, **settings))


@pytest.mark.parametrize(("kind", "algorithm"), list(_operators()))
def test_no_operator_lets_the_stand_ins_for_other_ranks_rows_show(kind, algorithm):
    space, _, fun = SPACES[kind]
    settings = {"algorithm": algorithm, "model": Cellular((5, 4)), "max_evals": 150, "vectorized": True}
    assert on_ranks(1, fun, space, **settings) == on_ranks(3, fun, space, **settings)


def until_it_falls(genes, space, rng):
    """How much it draws depends on the genes."""
    for row in genes:
        while (step := rng.normal()) * row[0] > 0:
            pass
        row[0] += step
    return genes


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"algorithm": islands.GA(mutation=until_it_falls)},
        {"algorithm": islands.GA(crossover_rate=(1, 0.2), mutation="non-uniform")},
        {"constraints": lambda x: 1 - x[..., 0]},
        {"local_search": islands.LocalSearch(every=3, max_evals=10)},
        {"max_evals": 30},
    ],
    ids=["plain", "own", "schedule", "constrained", "hybrid", "unfilled"],
)
def test_bands_at_once_and_rows_in_turn_give_one_result(settings, monkeypatch):
    monkeypatch.setattr(cellular, "BAND_GENES", 3 * 5 * 8)  # so that bands of 3 rows straddle the ranks
    settings = {"model": Cellular((7, 5), "moore"), "max_evals": 700} | settings
    whole = on_ranks(1, sphere, BOX, vectorized=True, **settings)
    for ranks, vectorized in [(1, False), (2, True), (4, True), (7, True), (9, True)]:
        assert on_ranks(ranks, sphere, BOX, vectorized=vectorized, **settings) == whole


def test_a_rank_evaluates_its_rows_in_one_call_and_sends_only_those_at_its_edges():
    cluster, widths = Cluster(2), []

    def main(rank):
        def fun(x):
            widths.append(len(x))
            return sphere(x)

        settings = {"model": Cellular((16, 8)), "max_generations": 10, "vectorized": True, "comm": rank}
        return islands.minimize(fun, BOX, seed=1, **settings)

    result = cluster.run(main)[0]
    assert len(widths) == 16 + 2 * 10 and min(widths[16:]) > 48
    assert [rank.sent[Tag.MIGRANTS] for rank in cluster.ranks] == [2 * 11] * 2
    assert {(row.sent, row.received) for row in result.islands} == {(2 * 8 * 11, 2 * 8 * 11)}


@pytest.mark.parametrize("calls", [8, 11])
def test_a_band_whose_call_raises_resumes_as_its_twin(calls, tmp_path):
    left = iter(range(calls))
    settings = {"model": Cellular((6, 5)), "max_evals": 600, "vectorized": True}
    with pytest.raises(ZeroDivisionError):
        on_ranks(2, lambda x: 1 / 0 if next(left, None) is None else sphere(x), BOX, out=tmp_path, **settings)
    assert on_ranks(3, sphere, BOX, out=tmp_path, resume=True, **settings) == on_ranks(
        1, sphere, BOX, **settings
    )


def test_a_callback_that_raises_loses_none_of_a_bands_evaluations(tmp_path):
    values = []

    def fun(x):
        values.extend(sphere(x))
        return sphere(x)

    with pytest.raises(ZeroDivisionError):
        islands.minimize(
            fun, BOX, model="cellular", vectorized=True, callback=lambda row: 1 / (2 - row.nit), out=tmp_path
        )
    result = islands.load(tmp_path)
    assert (result.nfev, result.fun) == (len(values), min(values))


def test_the_shape_that_is_advised_for_idle_ranks_idles_none(caplog):
    on_ranks(12, sphere, BOX, model="cellular", population=15, max_evals=30)
    on_ranks(12, sphere, BOX, model=Cellular((3, 8)), max_evals=30)
    assert len(caplog.messages) == 1 and "a shape of (3, 8)" in caplog.text
