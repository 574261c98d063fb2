import ctypes
import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import threading
import time

import pytest

import islands
from islands.runtime.loop import signals as alarm
from tests.helpers import BOX, Recorder, fingerprint, slowly, sphere, stopped_at

SIGNALS = [signal.SIGUSR1, signal.SIGTERM, signal.SIGINT]


@pytest.mark.parametrize("number", SIGNALS)
def test_a_signal_returns_the_best_so_far_and_the_users_handler_is_put_back(tmp_path, number):
    heard, recorder = [], Recorder()
    before = signal.signal(number, lambda *_: heard.append(number))
    try:
        result = islands.minimize(stopped_at(50, recorder, number), BOX, max_evals=10**7, out=tmp_path)
        assert not heard
        signal.raise_signal(number)
    finally:
        signal.signal(number, before)
    assert heard == [number] and result.reason == islands.load(tmp_path).reason == "signal"
    assert (result.nfev, result.fun) == (len(recorder.seen), min(recorder.values))


def test_no_call_starts_after_a_signal_in_the_objective():
    assert islands.minimize(stopped_at(50, sphere), BOX, algorithm="ga", population=99).nfev == 50


def test_no_call_starts_after_a_signal_while_breeding():
    recorder, calls_before = Recorder(), []

    def repair(x):
        if recorder.seen and not calls_before:
            calls_before.append(len(recorder.seen))
            signal.raise_signal(signal.SIGUSR1)
        return x

    islands.minimize(recorder, BOX, algorithm="ga", repair=repair)
    assert [len(recorder.seen)] == calls_before


def test_a_vectorized_call_that_the_signal_has_killed_is_neither_repeated_nor_counted():
    sizes = []

    def simulate(xs):
        sizes.append(len(xs))
        if len(sizes) == 2:
            signal.raise_signal(signal.SIGTERM)
            raise subprocess.CalledProcessError(-15, "simulate")
        return sphere(xs)

    result = islands.minimize(simulate, BOX, vectorized=True, on_error="skip", algorithm="de", population=8)
    assert (sizes, result.nfev) == ([8, 8], 8)


def test_what_the_objective_returns_after_catching_the_interruption_does_not_count(monkeypatch):
    monkeypatch.setattr(alarm, "GRACE_SECONDS", 0.05)
    recorder = Recorder()

    def careless(x):
        try:
            if len(recorder.seen) == 5:
                signal.raise_signal(signal.SIGUSR1)
                time.sleep(600)
            return recorder(x)
        except BaseException:
            return -1

    assert islands.minimize(careless, BOX).fun in recorder.values


STUCK = """
import ctypes, os, signal, threading, time, islands
from islands.runtime.loop import signals
signals.GRACE_SECONDS = signals.PATIENCE_SECONDS = 0.2
signals.REPORT_SECONDS = 0.2
libc, mutex, calls = ctypes.{library}(None), ctypes.create_string_buffer(128), []
def cost(x):
    calls.append(x)
    time.sleep(0.03)  # so that each is a task
    if len(calls) == 6:
        libc.pthread_mutex_lock(mutex)
        print(flush=True)
        libc.pthread_mutex_lock(mutex)  # for ever, whatever signal comes
    return (x * x).sum(axis=-1)
islands.minimize(cost, [(-5, 5)] * 4, max_evals=60, seed=1, out="run")
"""


def stop_in_compiled_code(folder, library, number):
    """The exit status, and what it said."""
    command = [sys.executable, "-c", STUCK.format(library=library)]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        try:
            run.stdout.readline()
            time.sleep(0.1)  # if it is not yet stuck, it will be, and must end in the same way
            run.send_signal(number)
            said = run.communicate(timeout=20)[1].decode()
        finally:
            run.kill()
    return run.returncode, said


def test_a_run_that_is_stuck_in_compiled_code_is_saved_and_exits(tmp_path):
    status, said = stop_in_compiled_code(tmp_path, "CDLL", signal.SIGTERM)
    assert status == 75 and "still in its objective" in said
    recorder, settings = Recorder(), {"max_evals": 60, "seed": 1}
    resumed = islands.minimize(recorder, BOX, out=tmp_path / "run", resume=True, **settings)
    assert len(recorder.seen) == 55
    assert fingerprint(resumed) == fingerprint(islands.minimize(sphere, BOX, **settings))


def test_a_run_that_is_stuck_in_code_that_holds_the_gil_is_killed(tmp_path):
    status, said = stop_in_compiled_code(tmp_path, "PyDLL", signal.SIGUSR1)
    assert status == -signal.SIGKILL and "stuck in compiled code" in said


@pytest.mark.parametrize("place", ["fun", "repair"])
def test_ctrl_c_in_compiled_code_that_returns_after_the_grace_leaves_a_result(tmp_path, monkeypatch, place):
    monkeypatch.setattr(alarm, "GRACE_SECONDS", 0.02)
    libc, mutex, recorder = ctypes.CDLL(None), ctypes.create_string_buffer(128), Recorder()

    def interrupt_and_release():
        time.sleep(0.05)
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(0.2)
        libc.pthread_mutex_unlock(mutex)

    def slow_once(x):
        if len(recorder.seen) >= 10 and not any(mutex.raw):
            libc.pthread_mutex_lock(mutex)
            threading.Thread(target=interrupt_and_release).start()
            libc.pthread_mutex_lock(mutex)
        return recorder(x) if place == "fun" else x

    settings = {"fun": recorder, place: slow_once, "algorithm": "ga", "population": 10, "max_evals": 10**9}
    result = islands.minimize(settings.pop("fun"), BOX, out=tmp_path, **settings)
    assert result.reason == islands.load(tmp_path).reason == "signal"


def test_the_users_own_wakeup_descriptor_hears_every_signal_and_is_put_back():
    reader, writer = socket.socketpair()
    with reader, writer:
        writer.setblocking(False)
        reader.settimeout(10)
        handler = signal.signal(signal.SIGUSR2, lambda *_: None)
        before = signal.set_wakeup_fd(writer.fileno())
        try:
            result = islands.minimize(stopped_at(5, sphere, signal.SIGUSR2), BOX, max_evals=50)
        finally:
            after = signal.set_wakeup_fd(before)
            signal.signal(signal.SIGUSR2, handler)
        assert (result.reason, after) == ("max_evals", writer.fileno())
        assert list(reader.recv(9)) == [signal.SIGUSR2]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_signal_to_a_child_that_has_only_just_been_forked_does_not_stop_the_run():
    def fun(x):
        child = multiprocessing.get_context("fork").Process(target=time.sleep, args=[20])
        child.start()
        child.terminate()
        child.join()
        return child.exitcode

    result = islands.minimize(fun, BOX, max_evals=5)
    assert (result.fun, result.reason) == (-signal.SIGTERM, "max_evals")


def test_handlers_are_put_back_after_an_error():
    before = [signal.getsignal(number) for number in SIGNALS]
    with pytest.raises(ZeroDivisionError):
        islands.minimize(lambda x: 1 / 0, BOX)
    assert [signal.getsignal(number) for number in SIGNALS] == before


@pytest.mark.parametrize("finished", [0, 5])
def test_a_long_evaluation_is_abandoned(tmp_path, monkeypatch, finished):
    monkeypatch.setattr(alarm, "GRACE_SECONDS", 0.05)
    recorder = Recorder()

    def endless(x):
        if len(recorder.seen) == finished:
            signal.raise_signal(signal.SIGUSR1)
            time.sleep(600)
        return recorder(x)

    if finished:
        assert islands.minimize(endless, BOX, out=tmp_path).nfev == finished
    else:
        with pytest.raises(KeyboardInterrupt, match="No evaluation had finished"):
            islands.minimize(endless, BOX, out=tmp_path)
    assert islands.minimize(recorder, BOX, out=tmp_path, resume=True, max_evals=40).nfev == 40
    assert len(recorder.seen) == 40


@pytest.mark.parametrize("on_error", ["raise", "skip"])
def test_a_simulator_that_the_signal_has_killed_is_no_failure(on_error):
    calls = iter(range(999))

    def simulate(x):
        if next(calls) >= 9:
            signal.raise_signal(signal.SIGTERM)
            raise subprocess.CalledProcessError(-15, "simulate")
        return sphere(x)

    result = islands.minimize(simulate, BOX, on_error=on_error)
    assert (result.reason, result.nfev, result.failed, result.failures) == ("signal", 9, 0, [])


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_the_objectives_own_processes_can_still_be_terminated():
    def fun(x):
        context = multiprocessing.get_context("fork")
        is_up = context.Event()
        child = context.Process(target=lambda: is_up.set() or [time.sleep(0.1) for _ in range(200)])
        child.start()
        is_up.wait()
        child.terminate()
        child.join()
        return child.exitcode

    result = islands.minimize(fun, BOX, max_evals=1)
    assert (result.fun, result.reason) == (-signal.SIGTERM, "max_evals")


def test_a_run_inside_the_objective_leaves_the_signal_to_the_outer():
    inner = []

    def outer(x):
        inner.append(islands.minimize(stopped_at(1, sphere), BOX, max_evals=30).reason)
        return 0

    assert islands.minimize(outer, BOX, max_evals=9999).reason == "signal" and set(inner) == {"max_evals"}


def test_under_slurm_it_stops_ahead_of_the_end_in_any_thread(monkeypatch):
    monkeypatch.setenv("SLURM_JOB_END_TIME", str(int(time.time()) + 2))
    results = []
    slow = slowly(time, 0.05)
    thread = threading.Thread(target=lambda: results.append(islands.minimize(slow, BOX, max_time=30)))
    thread.start()
    thread.join()
    assert results[0].reason == "signal"


@pytest.mark.parametrize(("left", "margin"), [(86_400, 60), (300, 30), (60, 10), (8, 4), (-5, None)])
def test_the_margin_follows_the_time_left(monkeypatch, left, margin):
    monkeypatch.setenv("SLURM_JOB_END_TIME", str(1_000_000 + left))
    monkeypatch.setattr(alarm.time, "time", lambda: 1_000_000)
    assert alarm.seconds_to_warning() == (margin and left - margin)


def test_a_second_job_is_refused_until_the_first_is_killed(tmp_path, monkeypatch):
    monkeypatch.setattr("islands.storage.lock.PATIENCE_SECONDS", 0.1)
    code = "import islands, sys; islands.minimize(lambda x: input('in\\n'), [(-5, 5)] * 4, out=sys.argv[1])"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-u", "-c", code, tmp_path], **pipes) as first:
        try:
            assert first.stdout.readline() == b"in\n"
            for resume, message in ((True, "Another job is running"), (False, "already holds a run")):
                with pytest.raises(ValueError, match=message):
                    islands.minimize(sphere, BOX, out=tmp_path, resume=resume)
        finally:
            os.kill(first.pid, signal.SIGKILL)
    assert (tmp_path / "lock").exists()
    assert islands.minimize(sphere, BOX, out=tmp_path, resume=True, max_evals=50).nfev == 50


def test_a_process_does_not_share_a_folder_with_itself(tmp_path, monkeypatch):
    monkeypatch.setattr("islands.storage.lock.PATIENCE_SECONDS", 0.1)
    with pytest.raises(ValueError, match="Another job is running"):
        islands.minimize(
            lambda x: islands.minimize(sphere, BOX, out=tmp_path, resume=True), BOX, out=tmp_path
        )
