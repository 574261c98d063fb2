"""The recipes against their sources. benchmarks/published.py has the long runs."""

import json

import numpy as np
import pytest

import islands
from islands.problems import classic, haupt
from tests.helpers import BOX, Recorder, sphere


def runs(fun, space, algorithm, seeds, **settings):
    return [
        islands.minimize(fun, space, algorithm=algorithm, vectorized=True, seed=seed, **settings)
        for seed in range(seeds)
    ]


def test_the_genesis_sample_is_typical_of_twenty_whole_populations():
    histories = np.array(
        [run.history for run in runs(sphere, [(-5.12, 5.11)] * 3, "genesis", 60, max_generations=19)]
    )
    figures = {7.860: histories["mean"].mean(axis=1), 0.7837: histories["best"].mean(axis=1)}
    figures |= {
        value: histories[name][:, -1] for name, value in (("best", 0.1202), ("mean", 1.791), ("bias", 0.753))
    }
    for published, ours in figures.items():
        assert 0.05 < np.mean(ours < published) < 0.95, published


def test_haupts_continuous_ga_reaches_the_books_value_of_f7_in_700_evaluations():
    found = [run.fun for run in runs(haupt.f7, [(0, 10)] * 2, "haupt-continuous", 30, max_evals=700)]
    assert np.median(found) < -18.49


def test_gaot_gets_down_to_coranas_lowest_pockets():
    found = runs(classic.corana, [(-1e4, 1e4)] * 2, "gaot", 3, max_generations=300)
    assert all(run.fun < 0.0034 for run in found)


@pytest.mark.parametrize(
    ("algorithm", "population", "bits", "gray"),
    [
        ("gaot", 80, None, None),
        ("gaot-binary", 80, 24, False),
        ("genesis", 50, 10, True),
        ("haupt-binary", 16, 8, False),
    ],
)
def test_the_authors_populations_and_encodings(algorithm, population, bits, gray, tmp_path):
    result = islands.minimize(sphere, BOX, algorithm=algorithm, max_generations=3, out=tmp_path)
    space = json.loads((tmp_path / "settings.json").read_text())["space"]
    assert (len(result.population), space.get("bits"), space.get("gray")) == (
        population,
        bits and [bits] * 4,
        gray,
    )


@pytest.mark.parametrize(("algorithm", "most"), [("gaot", 38), ("haupt-continuous", 15), ("genesis", 40)])
def test_only_changed_members_are_evaluated_and_the_best_stays(algorithm, most):
    result = islands.minimize(sphere, BOX, algorithm=algorithm, max_generations=20, seed=1)
    assert 0 < np.diff(result.history["nfev"]).max() <= most
    assert result.population_fun[0] == result.fun


def test_a_recipe_takes_options_and_refuses_a_foreign_space():
    frozen = islands.minimize(
        sphere, BOX, algorithm="genesis:crossover_rate=0:mutation_rate=0:rank=1:gap=0.5", max_generations=9
    )
    assert frozen.nfev == 50
    with pytest.raises(ValueError, match="gaot searches real or integer variables, and not Bits"):
        islands.minimize(sphere, islands.Bits(4), algorithm="gaot")


def test_the_history_has_genesiss_figures_and_the_result_gaots_trail():
    recorder = Recorder(lambda bits: bits @ np.arange(1, 13))
    result = islands.maximize(
        recorder, islands.Bits(12), algorithm="genesis", population=40, max_generations=25, seed=1
    )
    last = result.history[-1]
    majority = np.maximum(*(np.mean(result.population == bit, axis=0) for bit in (0, 1)))
    assert last["online"] == pytest.approx(np.mean(recorder.values))
    assert last["offline"] == pytest.approx(np.maximum.accumulate(recorder.values).mean())
    assert (last["lost"], last["converged"]) == ((majority == 1).sum(), (majority >= 0.95).sum())
    assert last["lost"] > 0 and last["bias"] == pytest.approx(majority.mean())
    assert last["diversity"] < result.history["diversity"][0]

    bests, generations = np.unique(result.history["best"], return_index=True)
    assert [(step.generation, step.fun) for step in result.improvements] == list(
        zip(generations, bests, strict=True)
    )
    assert all(step.x @ np.arange(1, 13) == step.fun for step in result.improvements)


def test_the_convergence_rule_stops_at_the_first_generation_below_it():
    result = islands.minimize(sphere, BOX, min_diversity=0.01, seed=1)
    assert result.reason == "converged"
    assert result.history["diversity"][-1] <= 0.01 < result.history["diversity"][:-1].min()
