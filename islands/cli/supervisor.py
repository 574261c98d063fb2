"""Run mpiexec, and pass on Ctrl-C and SIGTERM as SIGUSR1, which no launcher takes as an order to kill."""

import os
import signal
import subprocess
import sys
import time
from types import FrameType

from islands.evaluation.guard import Guard
from islands.models.alarm import GRACE_SECONDS, SIGNALS


def supervise(command: list[str], environment: dict[str, str]) -> int:
    """The job's exit status. It ends with this process, even if this one is killed outright."""
    if sys.platform == "win32":
        return subprocess.call(command, env=environment)
    guard, warnings = Guard(environment), []
    # In a session of its own, the terminal's Ctrl-C does not reach it.
    job = subprocess.Popen(command, env=environment, start_new_session=True)
    guard.watch(job.pid)

    def pass_on(number: int, frame: FrameType | None) -> None:
        warnings.append(time.monotonic())
        if job.returncode is None and len(warnings) == 1:
            os.kill(job.pid, signal.SIGUSR1)
        elif (
            job.returncode is None and number == signal.SIGINT and warnings[-1] - warnings[0] > GRACE_SECONDS
        ):
            os.killpg(job.pid, signal.SIGKILL)

    for number in SIGNALS:
        signal.signal(number, pass_on)
    status = job.wait()
    guard.watch(0)
    guard.close()
    return status if status >= 0 else 128 - status
