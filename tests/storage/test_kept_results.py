"""A result is replaced only by a later one of the same run, and a job keeps to the folder that it locked."""

import shutil

import pytest

import islands
from islands.cli.status import status
from islands.specs.run_spec import RunSpec
from islands.storage.stored import open_run
from islands.studies import jobs
from islands.studies.study import Study
from islands.studies.trial import OUTCOME_COLUMNS, Outcome, Trial
from islands.util import pinned
from tests.helpers import BOX, at_call, rows, sphere, stopped_at, whole_history
from tests.storage.disk import content, everything, solve, solve_on

APART = islands.IslandModel(2, topology="isolated", sync=False)


def test_an_earlier_result_outlasts_killed_jobs_and_is_not_taken_for_their_end(tmp_path, caplog, capsys):
    solve(run := tmp_path / "0", 10)
    before = everything(islands.load(run))
    for job in (1, 2):
        killed = tmp_path / str(job)
        solve(run, 40, at_call(9, lambda: shutil.copytree(run, killed)), checkpoint_every=0)  # noqa: B023
        run = killed
        assert everything(islands.load(run)) == before
        assert open_run(run).state == "killed" and open_run(run).result.nfev > 10
    status(str(run))
    assert "has not finished" in caplog.text and "earlier job" in capsys.readouterr().out
    best_logged = min(float(row["fun"]) for file in run.rglob("evaluations-parts/*") for row in rows(file))
    assert islands.minimize(sphere, BOX[:2], x0=run, max_evals=1).fun == best_logged
    assert solve(run, 40).nfev == 40 <= len(islands.load(run).evaluations) and whole_history(run)
    assert open_run(run).state == "finished"


@pytest.fixture
def lacking(tmp_path):
    """A finished run that has lost its journal, and the checkpoint of its best island."""
    result = solve_on(2, tmp_path, 80, model=APART)[0]
    best = min(result.islands, key=lambda island: island.best).island
    (file,) = (tmp_path / "checkpoint").glob(f"*-{best}-{best}.ckpt")
    file.unlink()
    shutil.rmtree(tmp_path / "journal")
    return islands.load(tmp_path)


def test_a_finished_run_that_lacks_a_checkpoint_is_returned_as_it_is(tmp_path, lacking, caplog):
    before = content(tmp_path)
    results = solve_on(2, tmp_path, 80, lambda *_: 1 / 0, model=APART)
    assert [everything(each) for each in results] == [everything(lacking)] * 2
    assert content(tmp_path) == before and caplog.text.count("are lost") == 1


def test_so_is_one_whose_islands_in_step_have_no_whole_set_left(tmp_path):
    model = islands.IslandModel(2, sync=True)
    first = solve_on(2, tmp_path, 16, model=model)[0]
    max((tmp_path / "checkpoint").iterdir()).unlink()
    assert everything(solve(tmp_path, 16, lambda _: 1 / 0, model=model)) == everything(first)


def test_when_it_is_extended_its_answer_stands_until_it_is_beaten(tmp_path, lacking):
    for budget in (90, 90, 95):
        result = solve(tmp_path, budget, lambda x: 1e3, model=APART)
        for each in (result, islands.load(tmp_path)):
            assert (each.nfev, each.fun, each.x.tolist()) == (budget, lacking.fun, lacking.x.tolist())
    assert solve(tmp_path, 99, lambda x: -1, model=APART).fun == -1


def test_and_a_job_that_does_not_get_as_far_leaves_the_result(tmp_path, lacking, caplog):
    assert solve(tmp_path, 90, stopped_at(3, sphere), model=APART).nfev < 80
    assert everything(islands.load(tmp_path)) == everything(lacking) and "not replaced" in caplog.text


def test_a_stored_answer_has_the_users_own_choices(tmp_path):
    space, settings = {"f": islands.Categorical([min, max])}, {"algorithm": "ga", "population": 2, "seed": 1}
    settings |= {"out": tmp_path, "resume": True, "max_evals": 2}
    settings |= {"x0": [{"f": max}, {"f": min}], "model": islands.MasterSlave(sync=False)}
    islands.minimize(lambda x: x["f"](1, 2), space, **settings | {"max_evals": 1})
    islands.minimize(lambda x: x["f"](1, 2), space, **settings)
    for file in (tmp_path / "checkpoint").glob("001-*"):
        file.unlink()
    assert islands.minimize(lambda x: 1 / 0, space, **settings).x == {"f": min}


def empty(folder):
    for path in folder.iterdir():
        shutil.rmtree(path) if path.is_dir() else path.unlink()


LOSSES = {"renamed": lambda run: run.rename(run.with_name("old")), "removed": shutil.rmtree, "emptied": empty}


def giving_way(run, lose, kept):
    """Something to do in the middle of a run: lose its folder, and put an unfinished run there."""
    other = run.with_name("other")
    settings = {"seed": 2, "checkpoint_every": 0}
    solve(
        run.with_name("whole"),
        12,
        at_call(9, lambda: shutil.copytree(run.with_name("whole"), other)),
        **settings,
    )
    (other / "work/best-0").mkdir(parents=True)
    (other / "work/best-0/file").touch()

    def give_way():
        lose(run)
        shutil.copytree(other, run, dirs_exist_ok=True)
        kept.update(content(run))

    return give_way


@pytest.mark.parametrize("can_pin", [True, False], ids=["linux", "elsewhere"])
@pytest.mark.parametrize("loss", LOSSES)
def test_no_rank_writes_to_the_next_run_of_that_name(tmp_path, monkeypatch, caplog, loss, can_pin):
    run, kept = tmp_path / "run", {}
    fun = at_call(9, giving_way(run, LOSSES[loss], kept))
    if not can_pin:
        monkeypatch.setattr(pinned, "PROC", tmp_path / "none")

    def with_a_new_output(_, x):  # which begins a new part of the log
        return {"fun": fun(x)} | ({"late": 1} if kept else {})

    results = solve_on(2, run, 32, with_a_new_output, checkpoint_every=0)
    assert content(run) == kept and [each.nfev for each in results] == [32, 32]
    if loss == "renamed" and can_pin:
        assert everything(islands.load(tmp_path / "old")) == everything(results[0]) and not caplog.text
        assert len(results[0].evaluations) == 32 and not (tmp_path / "old/lock").exists()
    else:
        assert caplog.text.count("could not be written") == 1


@pytest.mark.parametrize(("loss", "workers"), [*((loss, None) for loss in LOSSES), ("renamed", 1)])
def test_nor_does_a_program(tmp_path, loss, workers):
    run, kept = tmp_path / "run", {}
    give_way = giving_way(run, LOSSES[loss], kept)
    program = islands.Program(["sh", "-c", 'test -d "$PWD" && echo $0', "{x1}", "{x2}"])
    result = solve(run, 16, program, callback=lambda _: None if kept else give_way(), workers=workers)
    assert content(run) == kept and not result.failed
    if loss == "renamed":
        assert result.nfev == 16 and float((tmp_path / "old/best/stdout.txt").read_text()) == result.fun
    else:
        assert not result.success and "has been removed" in result.message


@pytest.mark.parametrize("name", ["lock", "settings.json"])
def test_a_job_goes_on_saving_without_one_of_its_files(tmp_path, caplog, name):
    result = solve(tmp_path, 12, at_call(3, (tmp_path / name).unlink))
    assert not caplog.text and everything(islands.load(tmp_path)) == everything(result)


def test_a_study_keeps_to_its_folder(tmp_path, monkeypatch):
    trials = [Trial({}, RunSpec("sphere", seed=seed, max_evals=9), 1) for seed in (1, 2)]
    study = Study("compare", trials, tmp_path / "study")
    (tmp_path / "study").rename(tmp_path / "old")
    Study("compare", trials[:1], tmp_path / "study")
    kept = content(tmp_path / "study")
    outcome = Outcome(**dict.fromkeys(OUTCOME_COLUMNS, 1), steps=())
    monkeypatch.setattr(jobs, "outcomes", lambda some: (outcome for _ in some))
    assert len(list(study.run())) == 2 == len(rows(tmp_path / "old/runs.csv"))
    assert content(tmp_path / "study") == kept
