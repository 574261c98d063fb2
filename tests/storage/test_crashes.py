"""A candidate that kills its process."""

import signal

import pytest

import islands
from islands.cli.status import status
from tests.helpers import run_script

SCRIPT = """
import ctypes, os, signal, time
import numpy as np
import islands

def cost(x):
    if np.any(x[..., 0] == 0.123456789012):
        {death}
    return (x * x).sum(axis=-1)

x0 = [[1, 1], [2, 2], [0.123456789012, 3], [4, 4]]
islands.minimize(cost, [(-5, 5)] * 2, x0=x0, max_evals=200, out="run", resume=True, **{settings})
"""
SEGFAULT = "ctypes.string_at(0)"
NAME = "x = [0.123456789012, 3]"


def attempt(folder, death=SEGFAULT, ranks=1, **settings):
    return run_script(folder, SCRIPT.format(death=death, settings=settings), ranks)


def shown(folder, capsys):
    status(str(folder / "run"))
    return " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("death", "vectorized"), [(SEGFAULT, False), ("os.abort()", False), (SEGFAULT, True)]
)
def test_it_is_named_and_after_two_kills_skipped(tmp_path, capsys, death, vectorized):
    settings = {"death": death, "vectorized": vectorized, "on_error": "skip"}
    name = "in a call on" if vectorized else NAME
    assert attempt(tmp_path, **settings).returncode < 0 and name in shown(tmp_path, capsys)
    second = attempt(tmp_path, **settings)
    assert second.returncode < 0 and name in second.stderr and NAME in shown(tmp_path, capsys)
    third = attempt(tmp_path, **settings)
    result = islands.load(tmp_path / "run")
    assert NAME in third.stderr and (result.nfev, result.failed) == (200, 1)
    assert result.failures[0].x.tolist() == [0.123456789012, 3] and "twice" in result.failures[0].error


def test_without_skip_it_is_named_and_a_mended_objective_gets_it(tmp_path):
    for _ in range(2):
        assert attempt(tmp_path).returncode == -signal.SIGSEGV
    mended = attempt(tmp_path, death="return -1")
    assert NAME in mended.stderr and islands.load(tmp_path / "run").fun == -1


@pytest.mark.parametrize(
    "death",
    [
        "os.kill(os.getpid(), signal.SIGKILL)",
        f"os.wait() if os.fork() else {SEGFAULT}; os.kill(os.getpid(), signal.SIGKILL)",
    ],
    ids=["killed", "a child's fault"],
)
def test_a_kill_from_outside_blames_none(tmp_path, capsys, death):
    for _ in range(2):
        assert "crashed" not in attempt(tmp_path, death, on_error="skip").stderr
    assert "0.123456789012" not in shown(tmp_path, capsys)
    attempt(tmp_path, "pass", on_error="skip")
    assert islands.load(tmp_path / "run").failed == 0 and not (tmp_path / "run" / "crashes").exists()


def test_a_fault_between_evaluations_blames_none(tmp_path, capsys):
    source = "import os, islands\nislands.minimize(sum, [(0, 1)], out='run', callback=lambda _: os.abort())"
    assert run_script(tmp_path, source).returncode == -signal.SIGABRT
    assert "Aborted" not in shown(tmp_path, capsys)


def test_named_variables_are_named(tmp_path, capsys):
    source = """
        import os, islands
        space = {"metal": islands.Categorical(["tin", "zinc"]), "order": islands.Permutation(2), "a": (0, 1)}
        x0 = {"metal": "zinc", "order": [1, 0], "a": 0.5}
        islands.minimize(lambda x: os.abort(), space, x0=x0, out="run")
    """
    run_script(tmp_path, source)
    assert "Aborted on rank 0, at x = {'metal': 'zinc', 'order': [1, 0], 'a': 0.5}" in shown(tmp_path, capsys)


FIT = """
import ctypes, numpy as np, islands

def residuals(p):
    if 1e-5 < p[0] - 1 < 1e-3:
        ctypes.string_at(0)
    return (p[0] - 1) * np.arange(4) + [0, 0.1, 0.1, -0.1]

islands.least_squares(
    residuals, [(0, 2)], algorithm="ga", x0=[1], max_evals=40, population=36, on_error="skip", seed=1,
    out="run", resume=True,
)
"""


def test_a_crash_in_the_errors_of_a_fit_is_skipped_too(tmp_path):
    assert [run_script(tmp_path, FIT).returncode for _ in range(3)] == [-signal.SIGSEGV] * 2 + [0]
    assert islands.load(tmp_path / "run").failed == 1
