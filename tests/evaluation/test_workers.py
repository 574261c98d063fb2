"""Evaluations in child processes."""

import os
import signal
import subprocess
import sys
import threading
import time

import pytest

import islands
from tests.helpers import BOX, fingerprint, is_gone, run_script, wait_for

sphere = lambda x: (x * x).sum(axis=-1)  # noqa: E731 (sent by value, so that no child imports the tests)


def test_workers_take_a_closure_and_cooperate(tmp_path):
    center, generations = 2.0, []
    result = islands.minimize(
        lambda x: time.sleep(0.002) or {"fun": sphere(x - center), "pid": os.getpid()},
        BOX,
        workers=3,
        max_evals=300,
        log_evaluations=True,
        callback=generations.append,
    )
    pids = set(map(int, result.evaluations["pid"]))
    assert len(pids - {os.getpid()}) == 3 and all(map(is_gone, pids))
    assert result.nfev == 300 and result.fun < 1e-4 and {each.island for each in generations} == {0, 1, 2}


@pytest.mark.parametrize("model", ["master-slave", islands.IslandModel(3, sync=True)], ids=str)
def test_in_step_they_give_the_result_of_one_process(model):
    settings = {"model": model, "max_evals": 200, "seed": 1, "vectorized": True}
    assert fingerprint(islands.minimize(sphere, BOX, workers=2, **settings)) == fingerprint(
        islands.minimize(sphere, BOX, **settings)
    )


def test_an_error_keeps_its_class_and_its_place_and_waits_for_no_other_worker():
    class SolverError(Exception):
        pass

    def fun(x):
        time.sleep(600 * x[0])
        raise SolverError("diverged")

    with pytest.raises(SolverError, match="diverged") as raised:
        islands.minimize(fun, [(0, 1)], x0=[[1], [0]], workers=2)
    assert "in fun" in raised.value.__notes__[0] and "x = [0.0]" in raised.value.__notes__[1]


def test_what_cannot_be_pickled_is_refused_and_leaves_no_folder(tmp_path):
    lock = threading.Lock()
    with pytest.raises(ValueError, match="cannot be pickled"):
        islands.minimize(lambda x: lock.locked(), BOX, workers=2, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_vectorized_call_that_crashes_is_repeated_singly():
    def fun(x):
        return os._exit(3) if (x[:, 0] == 5).any() else sphere(x)

    settings = {"x0": [5, 0, 0, 0], "algorithm": "de", "population": 4, "max_evals": 8, "seed": 1}
    result = islands.minimize(fun, BOX, vectorized=True, timeout=30, **settings)
    assert (result.nfev, result.failed) == (8, 1) and "status 3" in result.failures[0].error


def test_a_rehearsal_keeps_the_timeout_on_its_own_clock():
    cluster = islands.SimulatedCluster(2, lambda x: 1e6 if x[0] > 0 else 1)
    result = islands.minimize(sphere, BOX, timeout=5, max_evals=40, comm=cluster, seed=1)
    assert result.failed and result.x[0] <= 0 and result.elapsed < 110


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_no_process_outlives_the_run(tmp_path, number):
    script = """
import os, subprocess, time, islands, islands.runtime.loop.signals
islands.runtime.loop.signals.GRACE_SECONDS = 0.3
def fun(x):
    open(f"{os.getpid()}.pid", "w").close()
    if x[0] > 0:
        open(f"{subprocess.Popen(['sleep', '600']).pid}.pid", "w").close()
        time.sleep(600)
    return 1
print(islands.minimize(fun, [(0, 1)], x0=[[0], [0], [1], [1]], workers=2).reason)"""
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, start_new_session=True) as run:
        try:
            wait_for(lambda: len(list(tmp_path.glob("*.pid"))) == 4)
            run.send_signal(number)
            assert run.communicate(timeout=30)[0] == (b"signal\n" if number == signal.SIGINT else b"")
        finally:
            run.kill()
    assert all(is_gone(int(file.stem)) for file in tmp_path.glob("*.pid"))


def test_a_script_needs_no_guard_and_no_mpi(tmp_path):
    script = """
        import sys
        sys.modules["mpi4py"] = None
        import islands
        print("once")
        def fun(x):
            print("called")
            return x[0]
        islands.minimize(fun, [(0, 1)], workers=2, max_evals=2)"""
    done = run_script(tmp_path, script)
    assert (done.stdout.count("once"), done.stdout.count("called"), done.stderr) == (1, 2, "")
