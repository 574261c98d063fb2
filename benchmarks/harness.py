"""Run a function of a benchmark script on MPI ranks, and get back what its root returns."""

import contextlib
import json
import os
import signal
import subprocess
import sys

import islands
from islands.transport.launcher import mpiexec_command

_FLAG = "--on-ranks"


def on_ranks(ranks, function, *arguments, time_limit=600):
    script = sys.modules[function.__module__].__file__
    return launch(
        ranks, sys.executable, script, _FLAG, function.__name__, json.dumps(arguments), time_limit=time_limit
    )


def launch(ranks, *program, time_limit=600):
    """Run a program on ranks, and read the last line that it prints as JSON."""
    command = [*mpiexec_command(ranks), *map(str, program)]
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, start_new_session=True
    ) as job:
        try:
            output, _ = job.communicate(timeout=time_limit)
        except BaseException:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(job.pid, signal.SIGTERM)
            raise
    if job.returncode:
        raise SystemExit(f"{' '.join(command)} failed")
    return json.loads(output.splitlines()[-1])


def start(main):
    """Call `main`, or on the ranks, the function that `on_ranks` asked for."""
    if sys.argv[1:2] != [_FLAG]:
        main()
        return
    value = getattr(sys.modules["__main__"], sys.argv[2])(*json.loads(sys.argv[3]))
    if islands.is_root():
        print(json.dumps(value))


def report(label, value, *, at_most=None, at_least=None):
    """Print a figure, and beside it its goal."""
    verdict = ""
    if at_most is not None:
        verdict = f"  (at most {at_most}: {'met' if value <= at_most else 'MISSED'})"
    if at_least is not None:
        verdict = f"  (at least {at_least}: {'met' if value >= at_least else 'MISSED'})"
    print(f"{label:<66}{value:7.3f}{verdict}", flush=True)


def row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)
