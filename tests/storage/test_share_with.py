"""Separate jobs as islands of one search. One may run inside another's objective, and so at the same time."""

import shutil
import zlib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pint
import pytest
from typer.testing import CliRunner

import islands
from islands.algorithms import ALGORITHMS
from islands.cli.app import app
from islands.runtime.setup import plan
from islands.storage.jobs import others
from islands.storage.journal import appending
from tests.helpers import BOX, Recorder, at_call, case_for, sphere
from tests.storage.test_resume import SAMPLE_CONSTRAINTS, SAMPLES
from tests.storage.test_x0_on_resume import MODELS

pytestmark = pytest.mark.usefixtures("every_evaluation_is_costly")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    (place := tmp_path / "a [b]").mkdir()  # which is no pattern
    monkeypatch.chdir(place)
    # A job's path goes into its seed, and tmp_path differs each time.
    crc32 = zlib.crc32
    monkeypatch.setattr(plan, "zlib", SimpleNamespace(crc32=lambda path: crc32(path.rpartition(b"/")[2])))


@pytest.fixture
def eager(monkeypatch):
    for name, value in {"LISTING_SECONDS": 0, "READING_SECONDS": 0}.items():
        monkeypatch.setattr(others, name, value)
    for name in ("SHARE_OF_TIME", "FILES_A_SECOND"):
        monkeypatch.setattr(others, name, np.inf)


def job(name, fun=sphere, space=BOX, ranks=1, **options):
    """Every objective has the name Recorder."""
    usual = {"algorithm": "ga", "max_evals": 60, "seed": 1, "share_with": "jobs/*", "out": f"jobs/{name}"}
    fun = fun if isinstance(fun, Recorder) else Recorder(fun)
    return islands.minimize(fun, space, comm=islands.SimulatedCluster(ranks, 10), **usual | options)


def contents(folder):
    return {
        path: (path.stat().st_mtime_ns, path.is_dir() or path.read_bytes())
        for path in Path(folder).rglob("*")
    }


@pytest.mark.parametrize("algorithm", ["auto", "ga", "de"])
def test_a_job_that_joins_late_starts_from_what_is_known(algorithm):
    first, before = job("first", algorithm=algorithm, max_evals=300, population=12), contents("jobs/first")
    late = job("late", fun := Recorder(), algorithm=algorithm, max_evals=10, population=12)
    assert late.fun <= first.fun and late.nfev == len(fun.seen) == 10 and "1 other job" in late.message
    # A blind draw has 33. After the best that its model can find, `auto` probes all round that.
    assert np.median(fun.values) < (8 if algorithm == "auto" else 4) and min(fun.values) < 1
    assert contents("jobs/first") == before
    job("guessing", fun := Recorder(), algorithm=algorithm, max_evals=1, population=12, x0=[5, 5, 5, 5])
    assert fun.values == [100]


@pytest.mark.usefixtures("eager")
@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("model", MODELS)
def test_it_learns_from_a_job_that_starts_later(model, ranks):
    fun = at_call(20, lambda: job("later", x0=[0, 0, 0, 0], max_evals=5))
    result = job("first", fun, model=MODELS[model], ranks=ranks, population=16, max_evals=120)
    assert (result.fun, result.nfev) == (0, 120) and not np.abs(result.population).sum(axis=1).min()


@pytest.mark.usefixtures("eager")
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_takes_results_with_more_columns_than_its_own(algorithm):
    fun, space = case_for(algorithm)
    values = iter([{"fun": -1, "note": "best"}, None, *[5e20] * 10])
    options = {"space": space, "algorithm": algorithm, "population": 8}

    def other():
        job("other", lambda x: next(values) or 1 / 0, max_evals=6, on_error="skip", **options)

    result = job("own", at_call(10, other, fun), max_evals=40, **options)
    assert (result.fun, result.outputs["note"], result.failed, result.nfev) == (-1, "best", 0, 40)


def test_jobs_with_one_seed_try_different_candidates():
    funs = Recorder(), Recorder()
    for name, fun in zip("ab", funs, strict=True):
        job(name, fun, share_with="elsewhere/*")
    assert not set(funs[0].values) & set(funs[1].values)


def test_a_front_has_the_others_members_too():
    def both(x):
        return sphere(x), sphere(x - 1)

    options = {"objectives": 2, "algorithm": "auto", "max_evals": 12}
    job("first", both, x0=[[0] * 4, [1] * 4], **options)
    assert {(0, 4), (4, 0)} <= set(map(tuple, job("second", both, **options).fun.tolist()))


def test_a_run_too_quick_for_the_journal_is_heard_through_its_checkpoints(monkeypatch):
    monkeypatch.setattr(appending, "LEAST_SECONDS", 1e9)
    best = job("quick", max_evals=500, share_with=None).fun
    assert not Path("jobs/quick/journal").exists() and job("late", max_evals=5, out=None).fun <= best


def test_a_released_format_is_heard_too():
    shutil.copytree(SAMPLES / "format-4", "jobs/old")
    old, fun = islands.load("jobs/old"), Recorder()
    fun.__qualname__ = "sphere"
    assert job("new", fun, BOX[:2], max_evals=2, constraints=SAMPLE_CONSTRAINTS).fun <= old.fun


@pytest.mark.usefixtures("eager")
@pytest.mark.parametrize(
    ("change", "name"),
    [({"space": [(-9, 9)] * 4}, "space"), ({"constraints": "x[0] < 1"}, "constraints"), ({}, "objective")],
)
def test_a_folder_of_another_problem_is_passed_over_with_one_warning(caplog, change, name):
    other = Recorder(lambda x: -1)
    other.__qualname__ = "Recorder" if change else "another"
    job("other", other, share_with=None, **change)
    Path("jobs/empty").mkdir()
    Path("jobs/notes.txt").touch()
    assert job("own").fun > 0
    (warning,) = caplog.messages
    assert "jobs/other" in warning and f"its {name}" in warning


@pytest.mark.usefixtures("eager")
def test_a_record_that_is_half_written_is_read_once_it_is_whole():
    job("other", x0=[0, 0, 0, 0], max_evals=1)
    shutil.rmtree("jobs/other/checkpoint")
    (file,) = Path("jobs/other").rglob("*.journal")
    file.write_bytes((whole := file.read_bytes())[:-9])
    assert job("early").fun > 0
    shutil.rmtree("jobs/early")
    assert job("own", at_call(9, lambda: file.write_bytes(whole))).fun == 0


@pytest.mark.usefixtures("eager")
def test_a_folder_may_vanish_and_a_resumed_job_hears_nothing_twice():
    job("other", max_evals=300)
    shutil.copytree("jobs/other", "jobs/twin")
    job("own", at_call(5, lambda: shutil.rmtree("jobs/twin")), max_evals=6)
    members = job("own", max_evals=7, resume=True).population
    assert len(np.unique(members, axis=0)) == len(members)


def test_values_in_another_unit_are_converted():
    units = pint.UnitRegistry()
    job("first", lambda x: (1 + sphere(x)) * units.m, x0=[0] * 4)
    assert job("second", lambda x: 1000 * (1 + sphere(x)) * units.mm).fun == 1


def test_the_rate_of_reading_is_bounded(monkeypatch):
    job("other")
    for copy in range(20):
        shutil.copytree("jobs/other", f"jobs/{copy}")
    now, reads, parsed = [0.0], [], others.records.parsed
    monkeypatch.setattr(others.time, "monotonic", lambda: now[0])
    monkeypatch.setattr(others.records, "parsed", lambda stored: reads.append(1) or parsed(stored))
    job("own", lambda x: now.append(now.pop() + 0.01) or 1, max_evals=200, ranks=4)
    assert 100 < len(reads) <= 2 * others.FILES_A_SECOND + 21


def command(*words):
    done = CliRunner().invoke(app, words, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return " ".join(done.output.split())


@pytest.mark.parametrize("more", [[], ["--objectives", "2"]], ids=["one objective", "a front"])
def test_status_and_report_take_several_folders_as_one_run(more, caplog):
    Path("model.py").write_text(f"def cost(x):\n    return {'x[0], 1 - x[0] + x[1]' if more else 'x @ x'}\n")
    run = ["run", "model.py:cost", "--bounds=0:1,0:1", "--algorithm", "nsga2" if more else "ga", *more]
    for name in "ab":
        command(
            *run, "--max-evals", "60", "--islands", "2", "--out", f"jobs/{name}", "--share-with", "jobs/*"
        )
    command("run", "sphere", "--max-evals", "5", "--out", "jobs/c")
    Path("jobs/b/result.json").unlink()
    assert command("report", "jobs/a", "jobs/b").endswith("jobs/report.html")
    assert "120 evaluations" in Path("jobs/report.html").read_text()
    shown = command("status", "jobs/*")
    assert "120 evaluations" in shown and "4 islands, 2 ranks" in shown and "1 killed, 1 finished" in shown
    assert "jobs/c is passed over" in caplog.text
    assert "120 evaluations" in command("status", *map(str, sorted(Path("jobs").iterdir())))
