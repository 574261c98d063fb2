"""Objectives and subprocesses that many tests use."""

import contextlib
import csv
import itertools
import json
import os
import signal
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numpy as np

import islands
from islands.algorithms import ALGORITHMS, choose_algorithm
from islands.errors import InputError
from islands.storage.strict_json import plain
from islands.transport.launcher import mpiexec_command

BOX = [(-5.0, 5.0)] * 4
WITHOUT_MODELS = "auto:evaluations=cheap"


def sphere(x):
    return (x * x).sum(axis=-1)


def displacement(order):
    return np.abs(order - np.arange(order.shape[-1])).sum(axis=-1)


def misfit(formulas):
    """Of one formula of a and b, or of each."""
    if not callable(formulas):
        return np.array([misfit(each) for each in formulas])
    a, b = np.linspace(1, 3, 7), np.array([2, 1, 4, 3, 1, 2, 5.0])
    return float(
        np.nan_to_num(np.square(formulas(a, b).clip(-1e9, 1e9) - 2.7 * a / (b + np.sqrt(a))).mean(), nan=1e20)
    )


CITIES = islands.Tour(np.random.default_rng(1).random((14, 2)))

# For each kind of space: a usual one, the smallest, and an objective.
SPACES = {
    "real": (islands.Real([-5, 0, 2, -1], [5, 1, 2, 9]), islands.Real(-1, 1), sphere),
    "permutation": (islands.Permutation(12), islands.Permutation(1), displacement),
    "integer": (islands.Integer([-500, 0, 2, -99], [500, 1, 2, 900]), islands.Integer(0, 1), sphere),
    "log": (
        islands.Real([1e-3, -1, 2, 1], [10, 1, 2, 1e6], [True, False, True, True]),
        islands.Real(1, 2, True),
        sphere,
    ),
    "tour": (CITIES, islands.Tour([[0.0, 0.0]]), CITIES.length),
    "subset": (islands.Subset(30, 5), islands.Subset(1, 1), sphere),
    "formula": (islands.Formula(["a", "b"]), islands.Formula(["a", "b"], ["+"], max_size=1), misfit),
    "bits": (islands.Bits(24), islands.Bits(1), sphere),
    "encoded": (
        islands.Encoded([(-5, 5), (2, 2), (-1, 9), (0, 3)], 12),
        islands.Encoded([(0, 1)], 1),
        sphere,
    ),
}


def can_search(algorithm, space):
    try:
        choose_algorithm(algorithm, space)
    except InputError:
        return False
    return True


def case_for(algorithm):
    """The first objective and space that it can search."""
    return next((fun, space) for space, _, fun in SPACES.values() if can_search(algorithm, space))


FOR_REALS = [name for name in ALGORITHMS if can_search(name, SPACES["real"][0])]


def slowly(rank, seconds, fun=sphere):
    """`fun`, after a wait on a real or simulated rank."""

    def slow(x):
        rank.sleep(seconds)
        return fun(x)

    return slow


def stopped_at(call, fun, number=signal.SIGUSR1):
    """`fun`, which sends this process a signal during one of its calls."""
    calls = itertools.count(1)

    def signalling(x):
        if next(calls) == call:
            signal.raise_signal(number)
        return fun(x)

    return signalling


def whole_history(folder):
    """Whether each island has a row for every generation, once and in order."""
    table, result = rows(folder / "history.csv"), islands.load(folder)
    return all(
        [int(row["generation"]) for row in table if row["island"] == str(island.island)]
        == list(range(island.nit + 1 if island.nfev else 0))
        for island in result.islands
    )


class Recorder:
    """An objective that keeps what it was given and what it returned."""

    def __init__(self, fun=sphere):
        self.fun, self.seen, self.values = fun, [], []

    def __call__(self, x):
        self.seen.extend(np.atleast_1d(x) if np.asarray(x).dtype == object else np.atleast_2d(x).copy())
        value = self.fun(x)
        self.values.extend(np.atleast_1d(value))
        return value


def fingerprint(result):
    """All of a result that does not depend on timing or placement."""
    columns = [name for name in result.history.dtype.names if name != "time"]
    figures = ("nfev", "nit", "best", "sent", "received", "accepted")
    return (
        repr(plain([result.x, result.fun, result.outputs, result.population])),
        repr((result.failed, result.violation, result.nfev, result.nit, result.reason)),
        repr(result.improvements),
        [result.history[name].tobytes() for name in columns],
        repr([[island[name] for name in figures] for island in result.islands]),
    )


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def strict_loads(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def run_process(command, *, timeout=90, env=None, cwd=None):
    """Run in a session of its own, which is ended whole if the time runs out."""
    assert "mpi4py.MPI" not in sys.modules, "a process that has started MPI must not start mpiexec"
    with subprocess.Popen(
        [str(word) for word in command],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        env={name: value for name, value in (os.environ | (env or {})).items() if value is not None},
        cwd=cwd,
    ) as process:
        try:
            stdout, stderr = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGTERM)  # lets the launcher end its ranks
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.communicate(timeout=5)
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            raise
    return subprocess.CompletedProcess(command, process.returncode, stdout, stderr)


def run_script(folder, source, ranks=1, **options):
    (folder / "script.py").write_text(textwrap.dedent(source))
    launcher = mpiexec_command(ranks) if ranks > 1 else []
    return run_process([*launcher, sys.executable, "script.py"], cwd=folder, **options)


def islands_command(*words, **options):
    return run_process([sys.executable, "-m", "islands", *words], **options)


def is_gone(pid):
    for _ in range(100):
        try:
            os.kill(pid, 0)
            if Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z":
                return True
        except (ProcessLookupError, FileNotFoundError):
            return True
        time.sleep(0.05)
    return False


def wait_for(condition, failure="the wait ran out", seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, failure
        time.sleep(0.005)


def at_call(call, act, fun=sphere):
    """A recorder of `fun`, which does something during one of its calls."""
    calls = itertools.count(1)

    def acting(x):
        if next(calls) == call:
            act()
        return fun(x)

    return Recorder(acting)
