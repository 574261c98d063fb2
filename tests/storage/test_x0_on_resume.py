"""A run that is resumed evaluates the rows of `x0` that it has not had."""

import contextlib
import itertools
import shutil

import numpy as np
import pytest

import islands
from islands.algorithms import ALGORITHMS
from tests.helpers import BOX, Recorder, case_for, fingerprint, sphere
from tests.storage.test_resume import SAMPLE_CONSTRAINTS, SAMPLES

OLD, NEW = [[4, 4, 4, 4]], [[1, 2, 3, 4], [0, 0, 0, 0], [-1, 2, -3, 4]]
IN_STEP = {
    "master-slave": "master-slave",
    "cellular": islands.Cellular((4, 4)),
    "in-step": islands.IslandModel(4, sync=True),
}
MODELS = IN_STEP | {"islands": islands.IslandModel(4), "steady": "async-master-slave"}


@pytest.fixture
def job(tmp_path):
    def run(max_evals, x0=None, *, fun=sphere, space=BOX, ranks=1, out="run", **options):
        recorder, comm = Recorder(fun), islands.SimulatedCluster(ranks) if ranks > 1 else None
        options |= {"max_evals": max_evals, "x0": x0, "out": tmp_path / out, "resume": True, "comm": comm}
        options.setdefault("seed", 1)
        return islands.minimize(recorder, space, **options), [x.tolist() for x in recorder.seen]

    return run


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("model", MODELS)
def test_new_rows_come_first_and_once(job, caplog, model, ranks):
    options = {"model": MODELS[model], "ranks": ranks}
    job(42, OLD, **options)
    result, seen = job(45, OLD + NEW, **options)
    assert sorted(seen) == sorted(NEW)
    assert (result.nfev, result.fun) == (45, 0)
    assert not np.abs(result.population).sum(axis=1).min()
    assert job(45, NEW + OLD, **options)[1] == []
    assert "x0" not in caplog.text


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_takes_them(tmp_path, algorithm):
    (fun, space), seen = case_for(algorithm), []
    options = {"algorithm": algorithm, "out": tmp_path, "resume": True, "seed": 1, "population": 8}
    guess = islands.minimize(fun, space, algorithm=algorithm, max_evals=1, seed=2).x
    islands.minimize(fun, space, max_evals=13, **options)
    result = islands.minimize(
        lambda x: seen.append(x) or -len(seen) % -999, space, x0=guess, max_evals=14, **options
    )
    assert list(map(str, seen)) == [str(guess)] == [str(result.x)]
    assert islands.minimize(fun, space, x0=guess, max_evals=40, **options).fun == -1


@pytest.mark.parametrize("model", MODELS)
def test_rows_that_the_budget_does_not_reach_are_told_of_and_wait(job, caplog, model):
    options = {"model": MODELS[model]}
    job(30, **options)
    assert job(30, NEW, **options)[1] == []
    assert "3 new rows of x0 not evaluated" in caplog.text
    assert job(31, NEW, **options)[1] == NEW[:1]
    assert "2 new rows of x0 not evaluated" in caplog.text
    assert job(33, NEW, **options)[1] == NEW[1:]


def failing_at(call):
    calls = itertools.count(1)
    return lambda x: 1 / 0 if next(calls) == call else sphere(x)


@pytest.mark.parametrize("model", IN_STEP)
def test_a_repeatable_run_ends_alike_however_it_is_broken(job, tmp_path, model):
    options = {"model": IN_STEP[model], "algorithm": "ga"}
    job(42, OLD, **options)
    shutil.copytree(tmp_path / "run", tmp_path / "broken")
    for call in (2, 5):
        with contextlib.suppress(ZeroDivisionError):
            job(99, NEW, fun=failing_at(call), out="broken", **options)
    assert fingerprint(job(99, NEW, out="broken", ranks=3, **options)[0]) == fingerprint(
        job(99, NEW, **options)[0]
    )


def test_a_job_that_is_killed_before_it_saves_loses_no_row(job, tmp_path):
    job(20, OLD)
    shutil.copytree(tmp_path / "run/checkpoint", tmp_path / "before")
    job(23, NEW)
    shutil.rmtree(tmp_path / "run/checkpoint")
    (tmp_path / "before").rename(tmp_path / "run/checkpoint")
    (tmp_path / "run/result.json").unlink()
    assert job(23, NEW)[1] == NEW


@pytest.mark.parametrize("rule", [{"stall": 1}, {"min_diversity": 0.9}])
def test_a_run_that_had_nothing_more_to_try_goes_on(job, rule):
    assert job(9999, algorithm="ga", **rule)[0].reason in ("stall", "converged")
    assert job(9999, NEW, algorithm="ga", **rule)[1][:3] == NEW
    assert job(9999, NEW, algorithm="ga", **rule)[1] == []


def test_they_reach_a_front(job):
    options = {"fun": lambda x: [sphere(x), np.abs(x).sum()], "objectives": 2}
    job(30, **options)
    assert job(33, NEW, **options)[0].fun.tolist() == [[0, 0]]


def test_trusted_rows_cost_nothing_and_teach_the_model(job):
    def bowl(x):
        return sphere((x - 1).cumsum())

    known = [{"x": x, "fun": bowl(x)} for x in np.random.default_rng(1).uniform(-5, 5, (40, 4))]
    job(3, known[:1], fun=bowl, trust_x0=True)
    result, seen = job(15, known, fun=bowl, trust_x0=True)
    assert not any(each["x"].tolist() in seen for each in known)
    assert result.fun < min(each["fun"] for each in known) / 100


@pytest.mark.parametrize("version", [2, 3, 4])
def test_a_folder_of_a_released_format_takes_them(job, tmp_path, version):
    shutil.copytree(SAMPLES / f"format-{version}", tmp_path / "run")
    options = {"constraints": SAMPLE_CONSTRAINTS, "cache": True, "log_evaluations": True, "space": BOX[:2]}
    options["seed"] = None
    spent = islands.load(tmp_path / "run").nfev
    assert job(spent + 1, [1.25, 2.5], **options)[1] == [[1.25, 2.5]]
    assert [1.25, 2.5] not in job(spent + 30, [1.25, 2.5], **options)[1]


@pytest.mark.parametrize("model", ["master-slave", "islands"])
@pytest.mark.parametrize("kept", [[], [NEW[0], NEW[2]]])
def test_a_row_on_which_the_objective_raises_can_be_taken_back(job, model, kept):
    options = {"model": MODELS[model], "fun": lambda x: 1 / float(x @ x), "algorithm": "ga"}
    job(40, **options)
    with pytest.raises(ZeroDivisionError):
        job(80, NEW, **options)
    result, seen = job(80, kept or None, **options)
    assert (result.nfev, result.success) == (80, True)
    assert [row for row in seen if row in NEW] == kept[1:]
