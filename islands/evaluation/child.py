"""Score candidates in a child process, so that a hang or a crash costs only that candidate."""

import math
import os
import pickle
import subprocess
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any

from islands.errors import Abandoned, EvaluationError, InputError, without_exit
from islands.evaluation.external import program
from islands.evaluation.external.guard import Guard, ending_of, kill_group
from islands.evaluation.objective import end_if_forked
from islands.evaluation.scorer import Scored, Scorer
from islands.transport.base import Transport
from islands.transport.environment import without_launcher
from islands.util.arrays import Genes

LOOK_SECONDS = 0.1  # between looks at whether the child lives, and whether it is still wanted
EXIT_SECONDS = 3.0  # for an idle child to end by itself

# Started afresh, since forking is unsafe once MPI runs; and without the user's script, which needs no guard.
_START = (
    "import sys; descriptor, count = map(int, sys.argv[1:3]); "
    "sys.path[:], sys.argv[:] = sys.argv[3 : 3 + count], sys.argv[3 + count :]; "
    "from islands.evaluation.child import serve; serve(descriptor)"
)
_ADVICE = (
    "With workers or timeout, the objective is copied to another process, with all that it uses. Make what"
    " cannot be copied, such as an open file or a loaded library, in the function or in another module."
)


class WorkerError(EvaluationError):
    """A candidate has hung, or has ended its process."""


def _pickled(scorer: Scorer) -> bytes:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(scorer))
    except Exception as error:
        raise InputError(f"The objective cannot be pickled ({error}). {_ADVICE}") from None


class Child:
    """It stands in for a `Scorer`. A process that has failed is replaced at the next call."""

    def __init__(
        self, scorer: Scorer, timeout: float | None, transport: Transport, is_wanted: Callable[[], bool]
    ) -> None:
        """`is_wanted` is asked now and then during an evaluation."""
        self._scorer, self._timeout = _pickled(scorer), timeout or math.inf
        self._transport, self._is_wanted = transport, is_wanted
        self._environment = without_launcher(os.environ)
        self._guard = Guard(self._environment)
        self._running: tuple[subprocess.Popen[bytes], Connection] | None = None

    def start(self) -> None:
        ours, theirs = Pipe()
        with theirs:
            paths = [str(each) for each in sys.path]
            process = subprocess.Popen(
                [sys.executable, "-c", _START, str(theirs.fileno()), str(len(paths)), *paths, *sys.argv],
                stdin=subprocess.DEVNULL,
                env=self._environment,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        self._running = process, ours
        self._guard.watch(process.pid)
        try:
            self._ask(self._scorer, math.inf)
        except Exception as error:
            raise InputError(f"A worker could not load the objective ({error}). {_ADVICE}") from None

    def __call__(self, candidate: Any, genes: Genes) -> Scored:
        if self._running and self._running[0].poll() is not None:  # through no fault of this candidate
            self._stop()
        if not self._running:
            self.start()
        scored: Scored = self._ask(pickle.dumps(genes), self._timeout * len(genes))
        return scored

    def close(self) -> None:
        if self._running:
            process, connection = self._running
            connection.close()
            with suppress(subprocess.TimeoutExpired):
                self._transport.blocked(lambda: process.wait(EXIT_SECONDS))
            self._stop()
        self._guard.close()

    def _ask(self, request: bytes, seconds: float) -> Any:
        assert self._running
        (process, connection), deadline = self._running, time.monotonic() + seconds
        try:
            connection.send_bytes(request)
            while not self._transport.blocked(
                lambda: connection.poll(min(max(deadline - time.monotonic(), 0), LOOK_SECONDS))
            ):
                if not self._is_wanted():
                    raise Abandoned
                if process.poll() is not None:  # its own children may hold the pipe open
                    raise EOFError
                if time.monotonic() >= deadline:
                    raise WorkerError(f"The evaluation was ended after {seconds:g} s.")
            reply = connection.recv_bytes()
        except BaseException as raised:
            if has_died := isinstance(raised, EOFError | OSError):
                with suppress(subprocess.TimeoutExpired):
                    process.wait(1)
            self._stop()
            if has_died:
                raise WorkerError(f"The process {_death(process.returncode)}.") from None
            raise
        value, error = pickle.loads(reply)
        if error is not None:
            raise error
        return value

    def _stop(self) -> None:
        if self._running:
            (process, connection), self._running = self._running, None
            kill_group(process)
            connection.close()
            self._guard.watch(0)


def _death(status: int) -> str:
    causes = {-9: ", as happens when memory runs out", -11: ", a segmentation fault", -6: ", an abort"}
    return ending_of(status) + causes.get(status, "")


def serve(descriptor: int) -> None:
    """The child's whole part. Its first request is the scorer, and the others are genes."""
    os.set_inheritable(descriptor, False)
    connection, process, scorer = Connection(descriptor), os.getpid(), None
    with suppress(EOFError, OSError):
        while request := connection.recv_bytes():
            try:
                if scorer is None:
                    scorer, value = pickle.loads(request), None
                else:
                    value = scorer(scorer.candidate(genes := pickle.loads(request)), genes)
                reply = pickle.dumps((value, None))
            except (Exception, SystemExit, KeyboardInterrupt) as raised:
                end_if_forked(raised, process)
                reply = _pickled_error(without_exit(raised))
            for stream in (sys.stdout, sys.stderr):
                with suppress(AttributeError, OSError, ValueError):
                    stream.flush()
            connection.send_bytes(reply)
    if scorer and scorer.program:
        program.release(scorer.program)


def _pickled_error(error: BaseException) -> bytes:
    """Its traceback cannot travel, so the user's part of that becomes a note."""
    import cloudpickle

    package = Path(__file__).parents[1]
    frames = [
        each
        for each in traceback.extract_tb(error.__traceback__)
        if package not in Path(each.filename).parents
    ]
    if frames and not isinstance(error, EvaluationError | InputError):
        error.add_note("In the worker:\n" + "".join(traceback.format_list(frames)).rstrip())
    with suppress(Exception):
        if str(pickle.loads(reply := cloudpickle.dumps((None, error)))[1]) == str(error):
            return bytes(reply)
    likeness = RuntimeError(f"{type(error).__name__}: {error}")
    likeness.__notes__ = getattr(error, "__notes__", [])
    return pickle.dumps((None, likeness))
