"""Run tests/scenarios under a real mpiexec."""

import re
import sys
from pathlib import Path

import pytest

from islands.transport.launcher import mpiexec_command
from tests.helpers import run_process


@pytest.mark.parametrize("ranks", [3])
def test_the_scenarios_pass_on_every_rank_and_none_is_skipped(ranks):
    flags = ["--only-mpi", "-x", "-q", "-p", "no:cacheprovider", "--color=no", "tests/scenarios"]
    command = [*mpiexec_command(ranks), sys.executable, "-m", "pytest", *flags]
    done = run_process(command, timeout=400, cwd=Path(__file__).parents[2])
    passes = re.findall(r"(\d+) passed in", done.stdout)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "skipped" not in done.stdout
    assert len(passes) == ranks and int(min(passes)) > 0, done.stdout
