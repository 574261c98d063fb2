"""No evaluation is paid for twice. A copy of the folder, taken during a call, is what a kill would leave."""

import functools
import itertools
import math
import os
import shutil
import threading
import time
from collections import Counter

import numpy as np
import pytest

import islands
from islands.algorithms import ALGORITHMS
from islands.runtime.exchange.sharing import Sharer
from islands.storage.journal import appending, records
from islands.storage.journal.appending import LEAST_SECONDS
from tests.helpers import BOX, Recorder, case_for, fingerprint, rows, sphere, stopped_at, whole_history
from tests.storage.test_resume import FEATURES, MODELS

pytestmark = pytest.mark.usefixtures("every_evaluation_is_costly")

RUN = {"seed": 1, "population": 8, "max_evals": 90, "checkpoint_every": math.inf, "resume": True}


def killed(folder, call, fun=sphere, space=BOX, solve=islands.minimize, **settings):
    """Leave in `folder` what a kill during that call would. Return the unbroken result, and its calls."""
    calls, whole = [], folder.with_name(f"{folder.name}-whole")
    shutil.rmtree(whole, ignore_errors=True)
    if folder.exists():
        folder.rename(whole)

    @functools.wraps(fun)
    def copying(x):
        if len(calls) == call:
            shutil.copytree(whole, folder)
        calls.append(repr(x))
        return fun(x)

    return solve(copying, space, out=whole, **RUN | settings), calls


def resumed(folder, fun=sphere, space=BOX, solve=islands.minimize, **settings):
    calls = []
    counting = functools.wraps(fun)(lambda x: calls.append(repr(x)) or fun(x))
    return solve(counting, space, out=folder, **RUN | settings), calls


def goes_on_exactly(folder, call, *problem, **settings):
    whole, calls = killed(folder, call, *problem, **settings)
    result, rest = resumed(folder, *problem, **settings)
    assert rest == calls[call:]
    assert fingerprint(result) == fingerprint(whole) and whole_history(folder)
    return result, whole


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_goes_on_exactly_with_no_checkpoint(run, algorithm):
    goes_on_exactly(run, 29, *case_for(algorithm), algorithm=algorithm, max_evals=50)


@pytest.mark.parametrize("every", [0, math.inf])
@pytest.mark.parametrize("algorithm", ["ga", "auto"])
@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_so_does_every_model_and_the_log_has_each_once(run, model, algorithm, every):
    settings = {"model": model, "algorithm": algorithm, "checkpoint_every": every, "log_evaluations": True}
    result, whole = goes_on_exactly(run, 53, **settings)
    assert result.evaluations.tolist() == whole.evaluations.tolist()


@pytest.mark.parametrize(("fun", "space", "extra"), FEATURES.values(), ids=FEATURES)
def test_and_every_feature(run, fun, space, extra):
    model = islands.IslandModel(2, interval=2)
    result, whole = goes_on_exactly(run, 33, fun or space.length, space, model=model, **extra)
    assert [each.error for each in result.failures] == [each.error for each in whole.failures]
    assert result.cache_hits == whole.cache_hits


def test_and_a_cheaper_objective(run):
    cheap = Recorder()
    settings = {
        "model": islands.IslandModel(2, interval=1, coarse=islands.Coarse(cheap, pace=2)),
        "algorithm": "ga",
    }
    whole, _ = killed(run, 70, **settings)
    before = len(cheap.seen)
    assert fingerprint(resumed(run, **settings)[0]) == fingerprint(whole)
    assert len(cheap.seen) - before < before / 2


def test_and_a_grid_whose_rows_share_one_call(run):
    settings = {"model": MODELS["cellular"], "vectorized": True}
    whole, _ = killed(run, 5, first := Recorder(), **settings)
    result, _ = resumed(run, second := Recorder(), **settings)
    assert fingerprint(result) == fingerprint(whole)
    assert 0 < len(second.values) < 70 and second.values == first.values[-len(second.values) :]


def test_a_vectorized_call_that_raised_counts_once(run):
    def picky(x):
        return sphere(x) if (x[:, 0] < 4).all() else 1 / 0

    settings = {"algorithm": "ga", "vectorized": True, "on_error": "skip", "x0": [5, 0, 0, 0]}
    assert goes_on_exactly(run, 10, picky, **settings)[0].failed


@pytest.mark.parametrize("call", [180, 190, 199])
def test_the_confirmation_of_a_noisy_run_goes_on(run, call):
    draws = np.random.default_rng(1).normal(size=200)

    def noisy_from(first):
        noise = iter(draws[first:])
        return lambda x: sphere(x) + next(noise)

    whole, _ = killed(run, call, noisy_from(0), noisy=True, max_evals=200)
    result, rest = resumed(run, noisy_from(call), noisy=True, max_evals=200)
    assert (result.fun, result.fun_error, result.nfev, len(rest)) == (
        whole.fun,
        whole.fun_error,
        200,
        200 - call,
    )


def line(p):
    return p[0] * np.arange(6) + p[1] - [0.1, 1.2, 1.9, 3.2, 3.9, 5.1]


def test_so_do_the_errors_of_a_fit_however_quick_it_is(run, monkeypatch):
    monkeypatch.setattr(appending, "LEAST_SECONDS", math.inf)
    fit = functools.partial(islands.least_squares, space=BOX[:2], **RUN)
    whole = fit(line, resume=False)
    stopped = fit(stopped_at(whole.nfev - 2, line), out=run)
    assert (stopped.reason, stopped.nfev, stopped.x_error) == ("signal", whole.nfev - 2, None)
    result, rest = resumed(run, line, BOX[:2], islands.least_squares)
    assert (result.x_error.tolist(), result.nfev, len(rest)) == (whole.x_error.tolist(), whole.nfev, 2)


def test_a_follow_up_that_the_search_overtakes_still_counts(run):
    whole, _ = killed(run, 84, line, BOX[:2], islands.least_squares)
    result, rest = resumed(run, line, BOX[:2], islands.least_squares, max_evals=150)
    assert whole.nfev > 84 and result.nfev == 84 + len(rest) and result.x_error is not None


ON_RANKS = [(name, "ga") for name in MODELS] + [(name, "auto") for name in MODELS if name != "cellular"]


@pytest.mark.parametrize(("name", "algorithm"), ON_RANKS)
def test_on_changing_ranks_only_those_under_way_are_repeated(run, name, algorithm):
    settings = {"model": MODELS[name], "algorithm": algorithm, "max_evals": 160, "log_evaluations": True}
    paid, under_way = [], 0
    for ranks, call, every in ((4, 45, math.inf), (7, 50, 3), (2, 21, math.inf)):
        cluster, fun = islands.SimulatedCluster(ranks, (0.5, 1.5)), stopped_at(call + 1, sphere)
        paid += killed(run, call, fun, comm=cluster, **settings | {"checkpoint_every": every})[1][:call]
        under_way += ranks - 1
    result, rest = resumed(run, comm=islands.SimulatedCluster(3), **settings)
    assert 160 <= len(paid + rest) <= 160 + under_way
    assert result.nfev == len(result.evaluations) == len(result.journal()) == 160
    assert result.fun == result.evaluations["fun"].min() and whole_history(run)
    if name in ("moved", "cellular"):
        assert fingerprint(result) == fingerprint(
            islands.minimize(sphere, BOX, **RUN | settings | {"resume": False})
        )


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
@pytest.mark.parametrize("budget", [20, 50, 51, 300])
def test_another_budget_counts_them_all(run, model, budget):
    killed(run, 50, first := Recorder(), model=model)
    result, rest = resumed(run, model=model, max_evals=budget)
    assert result.nfev == 50 + len(rest) == max(budget, 50) and result.fun <= min(first.values[:50])


def test_it_makes_up_for_a_lost_checkpoint(run):
    settings = {
        "model": islands.IslandModel(2, sync=True),
        "comm": islands.SimulatedCluster(2),
        "algorithm": "ga",
    }
    resumed(run, **settings)
    max((run / "checkpoint").iterdir()).unlink()
    result, rest = resumed(run, **settings, max_evals=120)
    assert (result.nfev, len(rest)) == (120, 30)


def test_a_run_that_has_left_its_course_asks_for_none_again(run):
    _, calls = killed(run, 30, algorithm="ga")
    result, rest = resumed(run, algorithm="ga", x0=[1, 2, 3, 4])
    assert len(rest) == 60 and result.nfev == 90 and not set(rest) & set(calls[:30])


def test_a_signal_during_the_replay_keeps_the_course(run):
    whole, calls = killed(run, 60, algorithm="ga")
    assert resumed(run, algorithm="ga", callback=stopped_at(2, lambda _: None))[0].nfev == 60
    result, rest = resumed(run, algorithm="ga")
    assert fingerprint(result) == fingerprint(whole) and rest == calls[60:]


def test_a_failure_that_a_signal_caused_is_neither_journaled_nor_logged(run):
    calls = itertools.count(1)
    fun = stopped_at(20, lambda x: 1 / 0 if next(calls) == 20 else sphere(x))
    settings = {"on_error": "skip", "log_evaluations": True}
    assert resumed(run, fun, **settings)[0].reason == "signal"
    result, rest = resumed(run, **settings)
    assert (result.failed, len(rest), len(result.evaluations)) == (0, 71, 90)


def test_the_time_of_what_is_recovered_counts(run):
    settings = {"comm": islands.SimulatedCluster(1), "max_evals": None, "max_time": 40}
    whole, _ = killed(run, 30, **settings)
    assert resumed(run, **settings)[0].nfev == whole.nfev == 40


def test_the_first_unit_outlives_a_kill(run):
    meters = pytest.importorskip("pint").UnitRegistry().m
    killed(run, 10, lambda x: (1 + sphere(x)) * meters)
    assert 1 <= resumed(run, lambda x: ((1 + sphere(x)) * meters).to("km"))[0].fun < 100


def test_neighbors_do_not_take_new_results_for_old_ones():
    before, after, neighbor = Sharer(0, 2), Sharer(0, 2), Sharer(1, 2)
    after.begin_job(1)
    for sender in (before, after):
        sender.note_own(islands.population.Population(np.zeros((1, 1)), np.ones(1)), np.array([1]))
        neighbor.arrive(0, sender.take_news(lambda _: None))
        assert neighbor.take_arrivals()


def the_file(run):
    (file,) = records.files_in(run)
    return file.path_in(run)


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


HARMS = {
    "torn": (lambda data: data[:-7], 1, False),
    "zeros at the end": (lambda data: data + bytes(4096), 0, False),
    "a bit": (lambda data: flipped(data, len(data) // 2 + 60), 1, True),
    "a length": (lambda data: flipped(data, len(data) // 2 + 7), 1, True),
    "a hole": (lambda data: data[:30] + bytes(len(data) // 40) + data[30 + len(data) // 40 :], 2, True),
}


@pytest.mark.parametrize(("harm", "lost", "is_reported"), HARMS.values(), ids=HARMS)
def test_damage_costs_only_its_own_records(run, caplog, harm, lost, is_reported):
    whole, _ = killed(run, 40, algorithm="ga")
    the_file(run).write_bytes(harm(the_file(run).read_bytes()))
    result, rest = resumed(run, algorithm="ga")
    assert fingerprint(result) == fingerprint(whole) and len(rest) == 50 + lost
    assert caplog.text.count("damaged record") == len(caplog.records) == is_reported


@pytest.mark.parametrize("lost", [5, 200, 10**6])
def test_rows_that_the_log_has_lost_come_back_from_the_journal(run, lost):
    whole, _ = killed(run, 40, log_evaluations=True)
    (part,) = (run / "evaluations-parts").iterdir()
    part.write_bytes(part.read_bytes()[:-lost])
    killed(run, 10, log_evaluations=True)
    assert resumed(run, log_evaluations=True)[0].evaluations.tolist() == whole.evaluations.tolist()
    assert len(rows(run / "evaluations.csv")) == 90


def test_quick_evaluations_are_left_to_the_checkpoints_unless_slow_ones_come_between(tmp_path, monkeypatch):
    monkeypatch.setattr(appending, "LEAST_SECONDS", LEAST_SECONDS)
    quick = islands.SimulatedCluster(1, 1e-4)
    assert resumed(tmp_path / "quick", comm=quick)[0].nfev and not (tmp_path / "quick/journal").exists()
    seconds = itertools.cycle([1e-5, 1e-5, 2e-3])
    mixed = islands.SimulatedCluster(1, lambda _: next(seconds))
    assert len(resumed(tmp_path / "mixed", comm=mixed)[0].journal()) == 90


def test_it_waits_for_the_disk_about_once_a_second(run, monkeypatch):
    now, synced = [0.0], []

    def slow(x):
        now[0] += 0.3 if now[0] < 12 else 5
        return sphere(x)

    def sync(descriptor):
        if os.readlink(f"/proc/self/fd/{descriptor}").endswith(".journal"):  # noqa: PTH115
            synced.append(now[0])

    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monkeypatch.setattr(os, "fsync", sync)
    resumed(run, slow, max_evals=45)
    assert np.diff(synced[:10]) == pytest.approx(1.2) and np.diff(synced[-5:-1]) == pytest.approx(5)


@pytest.mark.parametrize("model", ["master-slave", "islands"])
def test_past_its_size_it_drops_only_what_the_checkpoints_hold(run, monkeypatch, caplog, model):
    monkeypatch.setattr(appending, "MOST_BYTES_OF_RANK", 6000)
    settings = {"model": model, "algorithm": "ga", "max_evals": 500, "comm": islands.SimulatedCluster(3)}
    killed(run, 150, **settings)
    assert sum(each.path_in(run).stat().st_size for each in records.files_in(run)) > 3 * 9000
    killed(run, 300, **settings | {"checkpoint_every": 2})
    assert sum(each.path_in(run).stat().st_size for each in records.files_in(run)) < 3 * 7000
    for _ in range(2):
        max((run / "checkpoint").glob("*-islands-0-0.ckpt")).unlink()
    result, rest = resumed(run, **settings)
    assert result.nfev == 500 and 50 <= len(rest) <= 54
    assert len(result.journal()) < 200 and "of the run's 500 evaluations" in caplog.text


def test_many_ranks_crowd_no_folder_and_share_the_reading(run, monkeypatch):
    settings = {"model": "async-master-slave", "algorithm": "ga", "max_evals": 700}
    killed(run, 600, comm=islands.SimulatedCluster(230), **settings)
    assert max(Counter(path.parent for path in (run / "journal").rglob("*")).values()) <= 102
    readers, read = Counter(), records.read
    monkeypatch.setattr(records, "read", lambda path: readers.update([threading.get_ident()]) or read(path))
    result, rest = resumed(run, comm=islands.SimulatedCluster(60), **settings)
    assert result.nfev == 700 and len(rest) < 100 + 230 and max(readers.values()) == 4
