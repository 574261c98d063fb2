"""A machine that can evaluate nothing stops the run. A candidate's own failure counts."""

import errno
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

import islands
from islands.evaluation.external import program
from tests.helpers import Recorder, sphere
from tests.storage.disk import no_room, solve, solve_on

ECHO = ["sh", "-c", "echo $0", "{x1}", "{x2}"]


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(program, "PAUSES", (0, 0), raising=False)


def full_while(monkeypatch, is_full):
    """The disk, as the test for room sees it."""
    real = tempfile.TemporaryFile
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda dir: no_room() if is_full(Path(dir)) else real())


def refuse_processes(monkeypatch, number, is_refused):
    real = subprocess.Popen

    def start(*given, **options):
        if is_refused():
            raise OSError(number, os.strerror(number))
        return real(*given, **options)

    monkeypatch.setattr(subprocess, "Popen", start)


@pytest.mark.parametrize(
    "when_full",
    ["exit 1", "exit 0", "printf '%511s7' ''"],
    ids=["it fails", "it prints nothing", "its output ends with a block"],
)
def test_a_full_disk_stops_the_run_which_resumes_with_its_budget(tmp_path, monkeypatch, caplog, when_full):
    full, run = tmp_path / "full", tmp_path / "run"
    external = islands.Program(
        ["sh", "-c", f"if [ -e {full} ]; then {when_full}; else echo $0; fi", *ECHO[3:]]
    )
    full_while(monkeypatch, lambda _: full.exists())
    stopped = solve(run, 12, external, callback=lambda _: full.touch())
    assert (stopped.success, stopped.nfev, stopped.failed) == (False, 4, 0)
    assert "No space left" in stopped.message == islands.load(run).message == caplog.records[0].message
    full.unlink()
    resumed = solve(run, 12, external)
    assert (resumed.success, resumed.nfev, resumed.failed, len(resumed.evaluations)) == (True, 12, 0, 12)


@pytest.mark.parametrize("number", [errno.EMFILE, errno.ENOMEM, errno.EAGAIN])
@pytest.mark.parametrize("kind", ["program", "function"])
def test_so_does_a_machine_that_can_start_no_process(monkeypatch, kind, number):
    generations = []
    refuse_processes(monkeypatch, number, lambda: generations)
    if number == errno.EMFILE:
        full_while(monkeypatch, lambda _: generations)
    fun = islands.Program(ECHO) if kind == "program" else lambda x: subprocess.call("true")
    result = solve(None, 40, fun, resume=False, on_error="skip", callback=generations.append)
    assert (result.success, result.nfev, result.failed) == (False, 4, 0)
    assert os.strerror(number) in result.message


def test_a_shortage_that_passes_costs_nothing(monkeypatch):
    refusals = iter([False, False, True, True])
    refuse_processes(monkeypatch, errno.EAGAIN, lambda: next(refusals, False))
    result = solve(None, 4, islands.Program(ECHO), resume=False)
    assert (result.success, result.nfev, result.failed) == (True, 4, 0)


def test_a_candidate_that_fills_the_disk_by_itself_only_fails(tmp_path, monkeypatch):
    external = islands.Program(["sh", "-c", "case $0 in -*) touch huge; exit 1;; esac; echo $0", *ECHO[3:]])
    full_while(monkeypatch, lambda _: any(tmp_path.rglob("huge")))
    result = solve(tmp_path, 12, external)
    assert (result.success, result.nfev) == (True, 12) and "filled the disk" in result.failures[0].error
    assert result.failed == (result.evaluations["x1"] < 0).sum()


@pytest.mark.parametrize("error", [MemoryError(), OSError(errno.ENOSPC, "no room"), OSError("no such mesh")])
def test_a_function_that_raises_for_some_candidates_counts_as_before(error):
    def fun(x):
        if x[0] < 0:
            raise error
        return sphere(x)

    result = solve(None, 80, fun, resume=False, on_error="skip")
    assert (result.success, result.nfev) == (True, 80) and result.failed == (
        result.evaluations["x1"] < 0
    ).sum()


def test_a_shortage_that_only_the_objective_sees_stops_every_rank_at_the_tenth_in_a_row(tmp_path, caplog):
    good = Recorder()

    def fun(rank, x):
        if len(good.seen) >= 8:
            raise RuntimeError(f"cannot write the mesh: {os.strerror(errno.EDQUOT)}")
        return good(x)

    results = solve_on(2, tmp_path, 400, fun, on_error="skip")
    assert [(each.success, each.nfev, "quota" in each.message) for each in results] == [(False, 26, True)] * 2
    assert len(caplog.records) == 1


def test_a_stopped_run_that_had_no_room_for_a_checkpoint_still_resumes(tmp_path):
    good = Recorder()
    stopped = solve(tmp_path, 40, lambda x: good(x) if len(good.seen) < 8 else no_room(), on_error="skip")
    shutil.rmtree(tmp_path / "checkpoint")
    resumed = solve(tmp_path, 40, lambda x: 1e3, on_error="skip")
    assert (resumed.success, resumed.nfev, resumed.fun) == (True, 40, stopped.fun)


@pytest.mark.parametrize("has_own_folder", [False, True])
def test_a_killed_jobs_working_folders_are_cleared_but_not_failures_or_the_best(tmp_path, has_own_folder):
    run, aside = tmp_path / "run", tmp_path / "aside"
    work = tmp_path / "scratch" if has_own_folder else run / "work"
    script = (
        f'case $0 in 1*) exit 1;; 3*) test -e {aside} || {{ mkdir {aside}; cp -r "$PWD" {aside}; }};; esac'
    )
    external = islands.Program(
        ["sh", "-c", f"{script}; echo $0", *ECHO[3:]], folder=work if has_own_folder else None
    )
    settings = {"x0": [[1, 0], [-5, 0], [3, 0]]}
    solve(run, 3, external, **settings)
    (failure,), (under_way,) = work.iterdir(), aside.iterdir()
    left = Path(shutil.move(under_way, work))  # as a kill would have left it
    (work / "islands-running-of-another-run").mkdir() if has_own_folder else None
    assert solve(run, 4, external, **settings).fun == -5 == float((run / "best/stdout.txt").read_text())
    assert failure.exists() and not left.exists()
    assert (work / "islands-running-of-another-run").exists() == has_own_folder
