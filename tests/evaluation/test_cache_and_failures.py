import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import islands
from islands import cache
from islands.models import MODELS
from islands.population import Evaluations
from tests.helpers import BOX, Recorder, fingerprint, rows, run_script, sphere


def rugged(bits):
    return np.sin(bits @ np.arange(1.0, bits.shape[-1] + 1) ** 2)


@pytest.mark.parametrize(
    "model", [*MODELS, islands.IslandModel(3, interval=2), islands.IslandModel(3, sync=True)]
)
@pytest.mark.parametrize(
    "space", [islands.Bits(9), islands.Integer([0, 0], [30, 30])], ids=["bits", "integers"]
)
@pytest.mark.parametrize("algorithm", ["auto", "ga"])
def test_no_candidate_is_evaluated_twice_and_the_budget_goes_to_new_ones(model, space, algorithm):
    recorder, settings = Recorder(rugged), {"algorithm": algorithm, "model": model, "population": 12}
    result = islands.minimize(recorder, space, cache=True, max_evals=120, seed=1, **settings)
    assert result.nfev == len(recorder.seen) == len(np.unique(recorder.seen, axis=0))
    assert result.cache_hits > 0 or algorithm == "auto"  # whose own memory comes first
    assert result.nfev == 120 or result.reason == "converged"
    assert result.fun == min(recorder.values) and np.array_equal(
        result.population_fun, [rugged(x) for x in result.population]
    )


def test_the_cache_changes_only_the_count():
    settings = {"algorithm": "ga", "max_generations": 40, "seed": 1, "constraints": lambda x: x.sum() - 4}
    plain, cached = (
        islands.minimize(rugged, islands.Bits(9), cache=each, **settings) for each in (False, True)
    )
    assert np.array_equal(plain.population, cached.population) and plain.cache_hits == 0
    assert cached.nfev + cached.cache_hits == plain.nfev


def test_a_space_that_has_been_used_up_ends_the_run():
    result = islands.minimize(rugged, islands.Bits(3), cache=True, population=4, seed=1)
    assert (result.reason, result.nfev) == ("converged", 8)


def test_the_cache_forgets_what_was_used_longest_ago():
    store = cache.Cache(islands.Bits(1), most_entries=2)
    for key in (b"a", b"b", b"c"):
        store.put([key], Evaluations(np.ones(1)))
        store.get(b"a")
    assert [store.get(key) is not None for key in (b"a", b"b", b"c")] == [True, False, True]


def fragile(x):
    if np.any(x[..., 0] < 1):
        raise FloatingPointError("the mesh is tangled")
    return sphere(x)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_candidate_that_raises_ranks_last_and_the_first_few_are_kept(vectorized, tmp_path):
    settings = {"on_error": "skip", "vectorized": vectorized, "out": tmp_path, "log_evaluations": True}
    settings["population"] = 8
    # A vectorized call that fails is paid for twice.
    result = islands.minimize(fragile, BOX, max_evals=2000 if vectorized else 1000, seed=1, **settings)
    log = rows(tmp_path / "evaluations.csv")
    repeats = re.search(r"([\d,]+) went on vectorized calls", result.message)
    assert result.success and 1 <= result.fun < 1.1 and bool(repeats) == vectorized
    assert len(log) + (int(repeats[1].replace(",", "")) if repeats else 0) == result.nfev
    assert (
        result.failed
        == sum(float(row["x1"]) < 1 for row in log)
        == sum("tangled" in row["error"] for row in log)
    )
    assert f"{result.failed} of the evaluations failed" in result.message
    assert len(result.failures) == 5 and all(
        each.x[0] < 1 and "in fragile" in each.traceback for each in result.failures
    )
    loaded = islands.load(tmp_path)
    assert fingerprint(loaded) == fingerprint(result) and repr(loaded.failures) == repr(result.failures)


def test_an_interruption_is_not_skipped():
    def interrupted(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        islands.minimize(interrupted, BOX, on_error="skip")


def test_a_vectorized_objective_that_always_fails_is_given_up():
    result = islands.minimize(lambda x: 1 / 0, BOX, vectorized=True, on_error="skip")
    assert result.reason == "error" and result.nfev < 200 and result.message.startswith("All ")


def exits(x, *_):
    if x[0] > 4:
        sys.exit()
    return sphere(x) - 1000


@pytest.mark.parametrize("where", ["fun", "constraints"])
def test_an_exit_is_a_failed_evaluation(where):
    result = islands.minimize(
        **{"fun": sphere, where: exits}, space=BOX, on_error="skip", max_evals=300, seed=1
    )
    assert result.nfev == 300 and result.failed and "sys.exit()" in result.failures[0].error


@pytest.mark.parametrize(
    "settings",
    [
        {"fun": exits},
        {"constraints": exits},
        {"repair": lambda x: sys.exit(0), "on_error": "skip"},
        {"callback": lambda progress: sys.exit(0)},
        {"local_search": islands.LocalSearch(lambda fun, x0, bounds: sys.exit(), every=1)},
        {"algorithm": islands.GA(init=lambda count, space, rng: sys.exit())},
        {"algorithm": islands.GA(mutation_rate=lambda progress: sys.exit("no rate"))},
    ],
    ids=lambda settings: next(iter(settings)),
)
def test_an_exit_anywhere_is_an_error_that_shows_where(settings):
    with pytest.raises(RuntimeError, match=r"called sys\.exit") as raised:
        islands.minimize(**{"fun": sphere} | settings, space=BOX, max_evals=300, seed=1)
    assert Path(raised.traceback[-1].path) == Path(__file__)


def test_a_forked_child_that_exits_does_not_go_on_with_the_run(tmp_path):
    source = """
        import os, sys, islands
        def cost(x):
            if not os.fork():
                sys.exit(7)
            return os.waitstatus_to_exitcode(os.wait()[1])
        print(islands.minimize(cost, [(0, 1)], max_evals=2, on_error="skip").fun)
    """
    assert run_script(tmp_path, source).stdout == "7.0\n"


def test_each_evaluation_is_on_disk_before_the_next_and_a_killed_run_can_be_started_from(tmp_path):
    run, killed, recorder = tmp_path / "run", tmp_path / "killed", Recorder()

    def fun(x):
        assert len(rows(run / "evaluations-parts" / "rank-0.csv")) == len(recorder.seen)
        if len(recorder.seen) == 30:
            shutil.copytree(run, killed)
        return recorder(x)

    islands.maximize(
        fun, BOX, constraints=lambda x: x[0], max_evals=40, out=run, log_evaluations=True, seed=1
    )
    assert [float(row["fun"]) for row in rows(run / "evaluations.csv")] == recorder.values
    with (killed / "evaluations-parts" / "rank-0.csv").open("a") as file:
        file.write("-5,5,5,5,10")
    best = max(value for x, value in zip(recorder.seen[:30], recorder.values, strict=False) if x[0] <= 0)
    assert islands.maximize(sphere, BOX, x0=killed, max_evals=1).fun == best
    with pytest.raises(ValueError, match="had other variables"):
        islands.maximize(sphere, BOX[:3], x0=killed)


def test_a_generation_may_end_on_batches_that_are_all_in_the_cache():
    def again(fun, x0, bounds):
        for _ in range(5):
            fun(x0)

    settings = {"local_search": islands.LocalSearch(again, every=1), "cache": True, "max_time": 20}
    assert islands.minimize(sphere, BOX, max_generations=3, **settings).reason == "max_generations"
