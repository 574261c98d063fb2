"""A signal to one rank, while the others are evaluating."""

import pytest

import islands
from tests.helpers import islands_command, run_script

PREAMBLE = """
import ctypes, os, pathlib, signal, sys, threading, time
import mpi4py
mpi4py.rc.thread_level = {level!r}
from mpi4py import MPI
import islands
from islands.runtime.loop import signals
from islands.runtime.pools import team
signals.GRACE_SECONDS, BOX, rank = 0.3, [(0, 1)] * 2, MPI.COMM_WORLD.rank

def wait_for(pattern, count=1):
    while len(list(pathlib.Path().glob(pattern))) < count:
        time.sleep(0.01)

def signal_when(pattern, count, number=signal.SIGUSR1):
    threading.Thread(target=lambda: wait_for(pattern, count) or os.kill(os.getpid(), number)).start()
"""


def job(folder, source, ranks, level="multiple"):
    return run_script(folder, PREAMBLE.format(level=level) + source, ranks, timeout=45)


ALL_IN_LONG_CALLS = """
import tempfile
def cost(x, name, comm=None):
    if pathlib.Path(f"{name}.begun").exists():
        if (name, rank) == ("worker", 0):  # the master stays free to hand every worker a call
            time.sleep(0.02)
            return x.sum()
        os.close(tempfile.mkstemp(".call", name + ".", ".")[0])
        time.sleep(600)
    elif len(list(pathlib.Path().glob(f"{name}.*.quick"))) >= 24:
        pathlib.Path(f"{name}.begun").touch()
    os.close(tempfile.mkstemp(".quick", name + ".", ".")[0])
    return x.sum()

for name, whom, number, calls, settings in CASES:
    if rank == whom:
        signal_when(f"{name}.*.call", calls, number)
    islands.minimize(cost, BOX, (name,), max_evals=9999, out=name, **settings)
"""
CASES = [
    ("root", 0, 2, 4, {"algorithm": "ga", "population": 200}),
    ("worker", 3, 15, 3, {"algorithm": "ga", "population": 200, "model": "async-master-slave"}),
    ("second", 1, 10, 2, {"algorithm": "ga", "population": 200, "ranks_per_evaluation": 2}),
    ("timeout", 2, 10, 4, {"algorithm": "ga", "population": 200, "timeout": 900}),
]


def test_every_rank_abandons_its_call_whichever_is_signalled(tmp_path):
    done = job(tmp_path, f"CASES = {CASES}\n{ALL_IN_LONG_CALLS}", 4)
    assert done.returncode == 0, done.stderr
    for name, *_ in CASES:
        assert islands.load(tmp_path / name).reason == "signal"
        assert len(list(tmp_path.glob(f"{name}.*.call"))) <= 4


def test_without_threads_a_rank_hears_although_those_before_it_are_busy(tmp_path):
    source = """
from islands.transport.base import Transport
calls, naps = [], []
def nap(seconds):
    naps.extend(calls)
    if len(naps) >= 80:
        pathlib.Path(f"{rank}.settled").touch()
    time.sleep(seconds)
Transport.sleep = staticmethod(nap)
def cost(x):
    calls.append(x)
    pathlib.Path(f"{rank}.{len(calls)}.call").touch()
    if len(calls) > 1:
        pathlib.Path(f"{rank}.settled").touch()
    elif rank == 3:
        wait_for("*.1.call", 4)
        signal.raise_signal(signal.SIGUSR1)
    else:
        wait_for("3.settled" if rank == 2 else "2.settled")
    return x.sum()
islands.minimize(cost, BOX, out="run")
"""
    done = job(tmp_path, source, 4, level="funneled")
    assert len(list(tmp_path.glob("*.call"))) == 4, done.stderr
    assert islands.load(tmp_path / "run").reason == "signal"


@pytest.mark.parametrize("level", ["multiple", "funneled"])
def test_a_sleeping_rank_of_a_programs_group_passes_the_signal_on(tmp_path, level):
    source = """
if rank == 1:
    signal_when("*.call", 3)
program = islands.Program(["sh", "-c", f"touch {os.getcwd()}/$$.call; echo {{x}}"])
islands.minimize(program, BOX, ranks_per_evaluation=2, max_evals=1e9, out="run")
"""
    done = job(tmp_path, source, 2, level)
    assert done.returncode == 0 and islands.load(tmp_path / "run").reason == "signal", done.stderr


def test_the_others_save_when_the_signalled_rank_is_stuck_with_the_gil(tmp_path):
    source = """
signals.PATIENCE_SECONDS = 0.5
libc, mutex = ctypes.PyDLL(None), ctypes.create_string_buffer(128)
def cost(x):
    if rank == 1:
        libc.pthread_mutex_lock(mutex)
        os.system(f"(sleep 0.3; kill {os.getpid()}) &")
        libc.pthread_mutex_lock(mutex)
    time.sleep(0.01)
    return x.sum()
islands.minimize(cost, BOX, max_evals=1e9, out="run")
"""
    done = job(tmp_path, source, 2)
    assert done.returncode and "dead or still in its objective" in done.stderr
    assert list(tmp_path.glob("run/checkpoint/*-islands-0-0.ckpt"))


def test_a_group_that_a_signal_leaves_blocked_in_a_collective_is_saved_and_blames_no_candidate(tmp_path):
    source = """
signals.PATIENCE_SECONDS, team.GRACE_AFTER_ERROR, calls = 1.5, (-1, 0), []
def cost(x, comm):
    calls.append(x)
    time.sleep(0.03)  # so that each is a task
    if len(calls) == 4 and rank == 1:
        signal.raise_signal(signal.SIGUSR1)
        time.sleep(600)
    return comm.allreduce(x.sum())
islands.minimize(cost, BOX, ranks_per_evaluation=2, out="run")
"""
    done = job(tmp_path, source, 2)
    assert "dead or still in its objective" in done.stderr and "at x =" not in done.stderr
    assert " 3 evaluations" in islands_command("status", tmp_path / "run").stdout
