"""Stand between mpiexec and the user.

Ctrl-C and SIGTERM go on as SIGUSR1, which no launcher takes as an order to kill. On a terminal, the
root's progress is drawn from here, since the ranks have only pipes.
"""

import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from types import FrameType

from islands.evaluation.guard import Guard
from islands.models.alarm import GRACE_SECONDS, SIGNALS
from islands.progress.displays import MARK, RELAY, Screen, has_terminal
from islands.progress.frame import Frame


def supervise(command: list[str], environment: dict[str, str]) -> int:
    """The job's exit status. It ends with this process, even if this one is killed outright."""
    if sys.platform == "win32":
        return subprocess.call(command, env=environment)
    guard, warnings = Guard(environment), []
    pipes: tuple[int | None, int | None] = None, None
    if has_terminal():
        # One pipe for both keeps their order, where both are bound for the terminal.
        pipes = (subprocess.PIPE, subprocess.STDOUT) if sys.stdout.isatty() else (None, subprocess.PIPE)
        environment = environment | {RELAY: "1", "PYTHONUNBUFFERED": "1"}
    # In a session of its own, the terminal's Ctrl-C does not reach it.
    job = subprocess.Popen(command, stdout=pipes[0], stderr=pipes[1], env=environment, start_new_session=True)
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
    if output := job.stdout or job.stderr:
        _relay(output)
    status = job.wait()
    guard.watch(0)
    guard.close()
    return status if status >= 0 else 128 - status


def _relay(output: Iterable[bytes]) -> None:
    screen, unfinished = Screen(), b""
    try:
        for line in output:
            text, mark, content = line.partition(MARK)
            unfinished += text
            if not mark:
                screen.print_above(unfinished)
                unfinished = b""
                continue
            with suppress(ValueError, TypeError):  # a launcher may have cut the line
                frame = json.loads(content)
                screen.show(Frame(*frame)) if frame else screen.close(None)
    finally:
        screen.close(None)
    screen.print_above(unfinished)
