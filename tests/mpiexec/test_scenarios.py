"""Run tests/scenarios under a real mpiexec."""

import re
import sys
from pathlib import Path

import pytest

from islands.transport.launcher import mpiexec_command
from tests.helpers import run_process

# Those that turn on how a library moves messages.
OF_THE_LIBRARY = "communicators or megabytes or never_reads or far_slower or raises or in_a_row or take_over"


@pytest.mark.parametrize("chosen", [OF_THE_LIBRARY, f"not ({OF_THE_LIBRARY})"], ids=["messages", "logic"])
def test_the_scenarios_pass_on_every_rank_and_none_is_skipped(chosen, tmp_path, ranks=3):
    flags = [
        "--only-mpi",
        "-q",
        "-p",
        "no:cacheprovider",
        "--color=no",
        "-k",
        chosen,
        "tests/scenarios",
    ]
    command = [*mpiexec_command(ranks), sys.executable, "-m", "pytest", *flags]
    # In the usual place, the ranks would race to clear away earlier sessions' folders.
    own_folders = {"PYTEST_DEBUG_TEMPROOT": str(tmp_path)}
    done = run_process(command, timeout=280, env=own_folders, cwd=Path(__file__).parents[2])
    passes = re.findall(r"(\d+) passed, ", done.stdout)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "skipped" not in done.stdout
    assert len(passes) == ranks and int(min(passes)) > 0, done.stdout
