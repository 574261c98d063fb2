"""mpi4py's own executor."""

import sys

from islands.transport.launcher import mpiexec_command
from tests.helpers import run_process

SCRIPT = """
from mpi4py import MPI
from mpi4py.futures import MPIPoolExecutor
import islands

def fun(x):
    return {"fun": x @ x, "rank": MPI.COMM_WORLD.rank}

if __name__ == "__main__":
    with MPIPoolExecutor() as pool:
        result = islands.minimize(fun, [(-5, 5)] * 3, executor=pool, max_evals=100, log_evaluations=True)
    print(result.nfev, result.ranks, result.fun < 1e-3, sorted(set(map(int, result.evaluations["rank"]))))
"""


def test_the_other_ranks_are_its_workers(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    done = run_process(
        [*mpiexec_command(3), sys.executable, "-m", "mpi4py.futures", "script.py"], cwd=tmp_path
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "100 2 True [1, 2]\n", "")
