"""A write that fails costs neither the run's answer nor what was saved before."""

import itertools
import shutil
import threading

import pytest
from typer.testing import CliRunner

import islands
from islands.cli.app import app
from islands.errors import InputError
from islands.storage.stored import open_run
from tests.helpers import Recorder, fingerprint, sphere, whole_history
from tests.storage.disk import before_each_write, everything, no_room, solve, solve_on

WARNING = "could not be written"


@pytest.mark.parametrize("lasts", [False, True], ids=["once", "from then on"])
@pytest.mark.parametrize("is_resumed", [False, True], ids=["new", "resumed"])
def test_each_write_fails_in_turn(tmp_path, caplog, is_resumed, lasts):
    (first := tmp_path / "first").mkdir()
    before = is_resumed and solve(first, 4) and everything(islands.load(first))
    twin, kinds = solve(shutil.copytree(first, tmp_path / "twin"), 8), set()
    for turn in itertools.count():
        out, calls, fun = shutil.copytree(first, tmp_path / str(turn)), itertools.count(), Recorder()

        def failing(kind, _, calls=calls, turn=turn):
            if (call := next(calls)) == turn or (lasts and call > turn):
                kinds.add(kind)
                no_room()

        caplog.clear()
        with pytest.MonkeyPatch.context() as patch:
            before_each_write(patch, failing)
            try:
                result = solve(out, 8, fun)
            except InputError as refusal:
                assert "No space left" in str(refusal) and not fun.seen
                result = None
        if next(calls) <= turn:
            break
        assert caplog.text.count(WARNING) <= bool(result)
        assert not result or fingerprint(result) == fingerprint(twin)
        loaded = islands.load(out) if is_resumed or (out / "result.json").exists() else None
        if loaded and loaded.nfev == 8:
            assert (loaded.fun, loaded.elapsed) == (result.fun, result.elapsed)
            assert (len(loaded.history), len(loaded.evaluations)) == (len(twin.history), 8) or lasts
        else:
            assert not is_resumed or everything(loaded) == before
            assert not result or WARNING in caplog.text
        if lasts:
            assert fingerprint(solve(out, 8)) == fingerprint(twin) and whole_history(out)
    assert kinds >= {"open", "write", "fsync", "replace", "mkdir", "unlink"}


def test_a_kill_at_any_write_leaves_one_result_or_the_next_whole(tmp_path):
    solve(run := tmp_path / "run", 6)
    before, seen = everything(islands.load(run)), []
    with pytest.MonkeyPatch.context() as patch:
        before_each_write(patch, lambda *_: seen.append(everything(islands.load(run))))
        solve(run, 12)
    after, change = everything(islands.load(run)), seen.count(before)
    assert 0 < change < len(seen) and seen == [before] * change + [after] * (len(seen) - change)


def test_rows_that_could_not_be_written_follow_when_there_is_room(tmp_path, monkeypatch):
    fun = Recorder()
    before_each_write(monkeypatch, lambda *_: 0 < len(fun.seen) < 20 and no_room())
    assert solve(tmp_path, 40, fun, checkpoint_every=0).evaluations["fun"].tolist() == fun.values
    assert islands.load(tmp_path).evaluations["fun"].tolist() == fun.values and whole_history(tmp_path)


def failing_ranks(monkeypatch, ranks, then=lambda: None):
    """An objective after whose sixth call on one of those ranks, all its writes fail."""
    calls, threads = [], set()
    before_each_write(monkeypatch, lambda *_: threading.get_ident() in threads and no_room())

    def fun(rank, x):
        calls.append(rank)
        if rank in ranks and calls.count(rank) > 6:
            threads.add(threading.get_ident())
        then()
        return sphere(x)

    return fun


@pytest.mark.parametrize("ranks", [{2}, {0, 1, 2}], ids=["one rank", "all"])
def test_the_job_warns_once_and_soon_and_every_rank_has_the_answer(tmp_path, monkeypatch, caplog, ranks):
    said = []
    fun = failing_ranks(monkeypatch, ranks, lambda: said.append(caplog.text.count(WARNING)))
    results = solve_on(3, tmp_path, 48, fun, checkpoint_every=2)
    assert said[-10] == caplog.text.count(WARNING) == len(caplog.records) == 1
    assert [(each.success, each.nfev, each.fun) for each in results] == [(True, 48, results[0].fun)] * 3


def test_ranks_in_step_keep_the_last_checkpoint_that_all_have(tmp_path, monkeypatch):
    model = islands.IslandModel(2, sync=True)
    whole = solve_on(2, tmp_path, 64, failing_ranks(monkeypatch, {1}), model=model, checkpoint_every=0)[0]
    monkeypatch.undo()
    (tmp_path / "result.json").unlink()
    assert fingerprint(solve(tmp_path, 64, again := Recorder(), model=model)) == fingerprint(whole)
    assert len(again.seen) <= 64 - 8


def test_a_finished_run_is_returned_from_a_full_disk(tmp_path, monkeypatch, caplog):
    first = solve(tmp_path, 8)
    before_each_write(monkeypatch, lambda kind, _: kind == "write" and no_room())
    assert everything(solve(tmp_path, 8)) == everything(first) and not caplog.text
    with pytest.raises(ValueError, match="No space left"):
        solve(tmp_path, 12)
    assert open_run(tmp_path).state == "finished"


def test_the_command_does_not_say_saved_of_a_result_that_was_not(tmp_path, monkeypatch):
    before_each_write(monkeypatch, lambda _, file: "result.json" in str(file) and no_room())
    done = CliRunner().invoke(app, ["run", "sphere", "--max-evals", "9", "--out", str(tmp_path)])
    assert done.exit_code == 0 and "minimum" in done.stdout and "saved" not in done.stdout
