"""`islands stop` and `islands add`, given while a run goes on and between its jobs."""

import itertools
import json
import os
import shutil
import socket
import threading
import time

import numpy as np
import pytest
import typer

import islands
from islands.algorithms import ALGORITHMS
from islands.cli.status import status
from islands.cli.steer import add, stop
from islands.runtime.exchange import outside
from islands.runtime.loop import signals, steering
from islands.storage.strict_json import plain
from tests.helpers import BOX, SPACES, WITHOUT_MODELS, Recorder, at_call, case_for, fingerprint, sphere
from tests.storage.test_x0_on_resume import IN_STEP, MODELS, NEW

pytestmark = pytest.mark.usefixtures("every_evaluation_is_costly")


@pytest.fixture
def solve(run):
    """An evaluation takes 10 s on simulated ranks, so the root looks after each."""

    def solve(fun, space=BOX, ranks=1, **options):
        usual = {"algorithm": "ga", "population": 16, "max_evals": 100, "seed": 1, "out": run, "resume": True}
        return islands.minimize(fun, space, comm=islands.SimulatedCluster(ranks, 10), **usual | options)

    return solve


@pytest.fixture
def give(run):
    def give(rows, **flags):
        (file := run.parent / "rows.json").write_text(json.dumps(plain(rows)))
        add(str(run), str(file), **flags)

    return give


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("model", MODELS)
def test_a_stop_counts_what_was_under_way_and_never_stops_a_later_job(run, solve, model, ranks):
    options = {"model": MODELS[model], "ranks": ranks}
    result = solve(first := at_call(30, lambda: stop(str(run))), **options)
    assert (result.reason, result.nfev) == ("stopped", len(first.seen))
    assert 30 <= result.nfev < 30 + 2 * ranks
    result = solve(second := Recorder(), **options)
    assert (result.reason, result.nfev, len(first.seen) + len(second.seen)) == ("max_evals", 100, 100)
    if model in IN_STEP:
        assert fingerprint(result) == fingerprint(solve(sphere, out=None, resume=False, **options))


def test_a_stop_leaves_an_evaluation_all_its_time_unless_it_is_for_now(run, monkeypatch):
    monkeypatch.setattr(steering, "LOOK_SECONDS", 0.01)
    monkeypatch.setattr(signals, "GRACE_SECONDS", 0.05)
    for now, nfev in ((False, 3), (True, 5)):
        slow = at_call(3, lambda: stop(str(run), now) or time.sleep(60 if now else 0.3))  # noqa: B023
        result = islands.minimize(slow, BOX, algorithm="ga", out=run, resume=True)
        assert (result.reason, result.nfev) == ("stopped", nfev)
    assert "islands-steering" not in [each.name for each in threading.enumerate()]


def test_a_stop_between_jobs_does_nothing(run, solve, capsys):
    solve(at_call(20, lambda: shutil.copytree(run, run.parent / "killed")))
    stop(str(run.parent / "killed"))
    assert "No job is running" in capsys.readouterr().out
    assert solve(sphere, out=run.parent / "killed").reason == "max_evals"


def test_a_stop_in_the_confirmation_of_a_noisy_run_is_taken_up_again(run, solve, monkeypatch):
    monkeypatch.setattr(steering, "LOOK_SECONDS", 0.01)
    fun = at_call(95, lambda: stop(str(run)) or time.sleep(0.2))
    assert solve(fun, noisy=True).reason == "stopped"
    assert solve(fun, noisy=True).fun_error is not None and len(fun.seen) == 100


def test_the_status_names_the_job(run, solve, capsys, monkeypatch):
    monkeypatch.setenv("SLURM_JOB_ID", "77")
    solve(at_call(5, lambda: stop(str(run)) or status(str(run))))
    said = " ".join(capsys.readouterr().out.split())
    assert said.count(f"Slurm job 77, process {os.getpid()} on {socket.gethostname()}") == 2
    assert "It has been asked to stop" in said


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("model", MODELS)
def test_added_candidates_come_next_and_once(solve, give, model, ranks):
    options = {"model": MODELS[model], "ranks": ranks}
    result = solve(fun := at_call(20, lambda: give(NEW) or give(NEW[:1])), **options)
    assert (result.fun, result.nfev) == (0, 100)
    assert not np.abs(result.population).sum(axis=1).min()
    assert solve(fun, max_evals=120, **options).nfev == len(fun.seen) == 120
    seen = [x.tolist() for x in fun.seen]
    # A worker may have three in its queue.
    assert all(20 <= seen.index(row) < 23 + 4 * (ranks - 1) for row in NEW)
    assert seen.count(NEW[0]) == 1 or model == "cellular"  # whose children may be copies


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_takes_candidates_and_results(solve, give, algorithm):
    fun, space = case_for(algorithm)
    one, other = (islands.minimize(fun, space, algorithm=algorithm, max_evals=1, seed=at).x for at in (2, 3))
    if not isinstance(one, np.ndarray):
        one, other = "a + b + 3", "a * a * b"
    rigged = at_call(11, lambda: give([one]), lambda x: -1 if str(x) == str(one) else fun(x))
    options = {"algorithm": algorithm, "population": 8}
    assert solve(rigged, space, max_evals=20, **options).fun == -1
    rigged = at_call(3, lambda: give([{"x": other, "fun": -2}], trust=True), fun)
    assert solve(rigged, space, max_evals=40, **options).fun == -2


MIXED = {
    "metal": islands.Categorical(["tin", 2, sphere]),
    "width": islands.When("metal == 'tin'", islands.Real(1, 100, log=True)),
    "order": islands.Permutation(3),
}


@pytest.mark.parametrize("kind", [*SPACES, "mixed"])
def test_any_space_takes_the_best_of_another_run(run, solve, kind):
    space, _, fun = SPACES.get(kind) or (MIXED, None, lambda x: x.get("width", 0) + x["order"][0])
    options = {"algorithm": WITHOUT_MODELS, "population": None}
    best = solve(fun, space, max_evals=40, out=run.parent / "other", seed=2, **options)
    solve(fun, space, max_evals=2, **options)
    add(str(run), str(run.parent / "other"))
    assert solve(fun, space, max_evals=3, **options).fun <= best.fun + 1e-9


@pytest.mark.parametrize("algorithm", ["ga", "cma-es", WITHOUT_MODELS])
@pytest.mark.parametrize("checkpoint_every", [35, 1e9])
@pytest.mark.parametrize("added_at", [10, 38, None], ids=["early", "late", "between jobs"])
def test_no_evaluation_is_paid_for_twice_round_a_kill(
    run, solve, give, algorithm, checkpoint_every, added_at
):
    copy, options = run.parent / "copy", {"algorithm": algorithm, "checkpoint_every": checkpoint_every}
    inner = at_call(added_at, lambda: give(NEW))
    solve(at_call(41, lambda: shutil.copytree(run, copy), inner), max_evals=60, **options)
    shutil.rmtree(run)
    copy.rename(run)
    if not added_at:
        give(NEW)
    later = Recorder()
    assert solve(later, max_evals=60, **options).nfev == 60
    before, after = ([x.tolist() for x in each] for each in (inner.seen[:40], later.seen))
    assert len(after) == 20 and [(before + after).count(row) for row in NEW] == [1, 1, 1]
    assert sum(row in before for row in after) <= 1  # a child may be a copy


def test_a_row_on_which_the_objective_raises_is_taken_back_with_its_file(run, solve, give):
    with pytest.raises(ZeroDivisionError):
        solve(at_call(5, lambda: give(NEW), lambda x: 1 / float(x @ x)))
    (file,) = (run / "requests").glob("*.added")
    file.unlink()
    assert solve(lambda x: 1 / float(x @ x)).nfev == 100


def test_trusted_results_are_judged_by_the_run_s_constraints_and_cost_nothing(solve, give):
    def design(x):
        return {"mass": x["a"] + 5, "stress": x["b"]}

    rows = [{"a": 0.5, "b": 0, "mass": 1, "stress": 9}, {"a": 0.9, "b": 0, "mass": 2, "stress": 0}]
    rows.append({"a": 0.7, "b": 0, "mass": 3, "stress": 0, "note": "bench"})
    options = {"objectives": "mass", "constraints": ["stress <= 1", "a <= 0.8"], "max_evals": 30}
    calls = itertools.count(1)
    result = solve(
        lambda x: (next(calls) == 5 and give(rows, trust=True)) or design(x),
        {"a": (0, 1), "b": (0, 1)},
        **options,
    )
    assert (result.fun, result.outputs["note"], result.nfev, next(calls)) == (3, "bench", 30, 31)


@pytest.mark.parametrize(
    ("text", "options", "trust", "message"),
    [
        ("1,2,3,9", {}, False, "outside its bounds"),
        ("1,2,3", {}, False, "3"),
        ("1,2,3,4\n" * 10_001, {}, False, "the limit is 10,000"),
        ("x1,x2,x3,x4\n1,2,3,4", {}, True, "--trust needs"),
        ("x1,x2,x3,x4,fun\n1,2,3,4,good", {}, True, "Give a number"),
        ("x1,x2,x3,x4,fun\n1,2,3,4,5", {"noisy": True}, True, "Leave --trust out"),
        ("x1,x2,x3,x4,fun\n1,2,3,4,5", {"constraints": "heat < 3"}, True, "no column 'heat'"),
    ],
    ids=["bounds", "width", "rows", "no value", "text", "noisy", "output"],
)
def test_a_bad_file_is_refused_by_the_command(run, solve, capsys, text, options, trust, message):
    solve(lambda x: {"fun": 1, "heat": 2}, max_evals=10, **options)
    (file := run.parent / "rows.csv").write_text(text)
    with pytest.raises(typer.Exit) as ending:
        add(str(run), str(file), trust)
    assert ending.value.exit_code == 2 and message in capsys.readouterr().err
    assert not (run / "requests").exists()


def test_a_damaged_addition_does_not_end_the_job(run, solve, caplog):
    assert solve(at_call(5, lambda: (run / "requests/1.added").write_text("?"))).nfev == 100
    assert caplog.text.count("cannot be read") == 1


def test_a_vectorized_grid_hears_too(run, give, monkeypatch):
    monkeypatch.setattr(outside, "STEERING_SECONDS", 0)
    options = {"model": islands.Cellular((4, 4)), "vectorized": True, "max_evals": 300, "out": run}
    assert islands.minimize(at_call(4, lambda: give(NEW)), BOX, **options).fun == 0
