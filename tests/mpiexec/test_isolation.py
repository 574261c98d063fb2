"""Hangs, crashes, and ranks that evaluate together."""

import sys

import pytest

import islands
from islands.transport.launcher import mpiexec_command
from tests.helpers import is_gone, run_script, sphere


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_hang_or_a_crash_costs_one_candidate(tmp_path, ranks):
    script = """
        import ctypes, os, time, islands
        def fun(x):
            open(f"{os.getpid()}.pid", "w").close()
            if x[0] == 1: time.sleep(600)
            if x[0] == 2: ctypes.string_at(0)
            if x[0] == 3: os.kill(os.getpid(), 9)
            return x[0]
        settings = {"x0": [[1], [2], [3], [4]], "algorithm": "de", "population": 4, "max_evals": 8, "seed": 1}
        islands.minimize(fun, [(0, 5)], timeout=1.5, workers=2, out="run", **settings)"""
    done = run_script(tmp_path, script, ranks)
    result = islands.load(tmp_path / "run")
    errors = {int(each.x[0]): each.error for each in result.failures}
    assert result.success and (result.nfev, result.failed, result.ranks) == (8, 3, 2)
    assert "after 1.5 s" in errors[1] and "segmentation fault" in errors[2] and "memory" in errors[3]
    assert done.stderr.count("workers is ignored") == ranks - 1
    assert all(is_gone(int(file.stem)) for file in tmp_path.glob("*.pid"))


TOGETHER = """
import time, numpy as np, islands, islands.runtime.pools.team
islands.runtime.pools.team.GRACE_AFTER_ERROR = islands.runtime.pools.team.GRACE_AFTER_RETURN = {grace}, 0
def fun(x, scale, comm):
    {before}
    total = scale * comm.allreduce(float(np.sum(x[comm.rank :: comm.size] ** 2)))
    {after}
    return None if comm.rank else {{"fun": total, "size": comm.size}}
settings = {{"x0": [1] * 4, "max_evals": 24, "seed": 1, "out": "run", "resume": True}} | {settings}
result = islands.minimize(fun, [(-5, 5)] * 4, (2,), ranks_per_evaluation=2, **settings)
print(result.fun)
"""


def together(folder, ranks, before="", after="", grace=30, **settings):
    source = TOGETHER.format(before=before, after=after, grace=grace, settings=settings)
    return run_script(folder, source, ranks)


@pytest.mark.parametrize(("ranks", "model"), [(1, "islands"), (4, "islands"), (4, "async-master-slave")])
def test_groups_evaluate_together_and_a_failure_on_one_rank_is_ordinary(tmp_path, ranks, model):
    after = "assert comm.rank < comm.size - 1 or x[0] != 1, 'diverged'"
    done = together(tmp_path, ranks, after=after, on_error="skip", model=model)
    result = islands.load(tmp_path / "run")
    assert result.fun == pytest.approx(2 * sphere(result.x)) and result.outputs["size"] == min(ranks, 2)
    assert result.nfev == 24 and "diverged" in result.failures[0].error
    assert done.stdout.count(repr(result.fun)) == ranks


def test_an_error_in_a_group_ends_the_run_and_shows_once(tmp_path):
    done = together(tmp_path, 4, after="assert not comm.rank or x[0] != 1, 'diver' + 'ged'")
    assert done.returncode and done.stderr.count("diverged") == 1


def test_ranks_that_do_not_divide_are_refused(tmp_path):
    assert together(tmp_path, 3).stderr.count("Start 2 or 4 ranks, or make it one of 1, 3.") == 1


@pytest.mark.parametrize(
    ("before", "settings", "message"),
    [
        ("assert comm.rank or x[0] != 1", {}, "after it had raised AssertionError on rank 0"),
        ("if comm.rank and x[0] == 1: return", {}, "after it had returned on rank 1"),
        ("time.sleep(600 * (x[0] == 1))", {"timeout": 1}, "took more than 1 s on rank 0"),
    ],
)
def test_a_group_that_is_stuck_names_its_candidate_and_can_be_resumed(tmp_path, before, settings, message):
    done = together(tmp_path, 2, before, grace=30 if settings else 0.5, **settings)
    assert done.returncode and f"{message}, at x = [1.0, 1.0, 1.0, 1.0]. Aborting." in done.stderr
    if settings:  # the second time proves it, and then it counts as failed
        assert together(tmp_path, 2, before, **settings).returncode
    assert together(tmp_path, 2, before if settings else "", **settings).returncode == 0
    assert islands.load(tmp_path / "run").failed == len(settings)


def test_a_groups_first_rank_starts_an_mpi_program(tmp_path):
    (tmp_path / "solver.py").write_text(
        "import sys\nfrom mpi4py import MPI\n"
        "size = MPI.COMM_WORLD.allreduce(1)\n"
        "if not MPI.COMM_WORLD.rank:\n"
        f"    open({str(tmp_path / 'calls')!r}, 'a').write('.')\n"
        "    print(f'size = {size}, hosts = {sys.argv[1].split(\",\") == open(sys.argv[2]).read().split()}')"
    )
    command = [
        *mpiexec_command(2)[:-1],
        "{ranks}",
        sys.executable,
        "solver.py",
        "{hosts}",
        "{hostfile}",
        "{x}",
    ]
    script = f"""
        import islands
        program = islands.Program({command!r}, timeout=60)
        settings = dict(objectives="size", ranks_per_evaluation=2, max_evals=2, out="run")
        islands.minimize(program, [(0, 1)], **settings)"""
    run_script(tmp_path, script, 2)
    assert islands.load(tmp_path / "run").outputs == {"size": 2, "hosts": "True"}
    assert (tmp_path / "calls").read_text() == ".."


def test_groups_confirm_a_noisy_answer_together(tmp_path):
    done = together(tmp_path, 4, noisy=True)
    result = islands.load(tmp_path / "run")
    assert result.fun == pytest.approx(2 * sphere(result.x)) and "mean of 8 fresh" in result.message
    assert result.nfev == 24 and done.stdout.count(repr(result.fun)) == 4
