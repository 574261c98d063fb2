"""Stand between mpiexec and the user.

Ctrl-C and SIGTERM go on as SIGUSR1, which no launcher takes as an order to kill. On a terminal, the
root's progress is drawn from here, since the ranks have only pipes.
"""

import signal
import subprocess
import sys
import time
from contextlib import suppress
from types import FrameType

from islands.cli.failures import INTERRUPTED
from islands.display.displays import has_terminal
from islands.display.relay import RELAY, TO_A_LOG, TO_A_TERMINAL, Receiver
from islands.errors import RESUMABLE
from islands.evaluation.external.guard import Guard
from islands.runtime.loop.signals import GRACE_SECONDS
from islands.runtime.loop.wakeup import SIGNALS


def supervise(command: list[str], environment: dict[str, str]) -> int:
    """The job's exit status. It ends with this process, even if this one is killed outright."""
    if sys.platform == "win32":
        return subprocess.call(command, env=environment)
    # Open MPI's ranks outlive an mpiexec that is killed before it can end them.
    guard, receiver, is_live = Guard(environment, grace=1.5), Receiver(), has_terminal()
    is_one_stream = is_live and sys.stdout.isatty()  # which keeps the order of the two
    job = subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,  # mpiexec would swallow whatever is typed, or piped to a loop
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT if is_one_stream else subprocess.PIPE,
        env=environment | {RELAY: TO_A_TERMINAL if is_live else TO_A_LOG},
        start_new_session=True,  # out of reach of the terminal's Ctrl-C
    )
    guard.watch(job.pid)
    first_warning, verdict = None, None

    def pass_on(number: int, frame: FrameType | None) -> None:
        nonlocal first_warning, verdict
        first_warning = first_warning or time.monotonic()
        is_impatient = number == signal.SIGINT and time.monotonic() - first_warning > GRACE_SECONDS
        with suppress(ProcessLookupError):
            if receiver.ranks_listen and not is_impatient:
                job.send_signal(signal.SIGUSR1)
            elif job.poll() is None:  # before the run has begun there is nothing to save
                verdict = INTERRUPTED if number == signal.SIGINT else RESUMABLE
                receiver.is_muted = True
                guard.set_off()

    for number in SIGNALS:
        signal.signal(number, pass_on)
    receiver.copy({pipe.fileno(): to for pipe, to in ((job.stdout, 1), (job.stderr, 2)) if pipe})
    status = job.wait()
    if not verdict:
        guard.watch(0)
    guard.close()
    if verdict:
        print("Interrupted.", file=sys.stderr)
    return verdict or (status if status >= 0 else 128 - status)
