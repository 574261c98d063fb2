"""Hear a signal while compiled code keeps Python from calling its handler.

Python writes each signal's number to a socket at once. A thread reads it there, if the code has released the
GIL. If not, the number stays unread, and a watchdog process sees that.
"""

import _thread
import atexit
import functools
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGUSR1") if hasattr(signal, name)]
REPORT_SECONDS = 0.5  # between the reports that show the watchdog that Python still runs
_LAST = b"\0"  # which is no signal's number

# A report has the seconds to wait for the next, whether a signal has come, and the neighbors' process ids.
_WATCHDOG = """
import os, select, signal, socket, sys
run, *stops = map(int, sys.argv[1:])
for number in stops:
    signal.signal(number, signal.SIG_IGN)
if os.fork():  # so that the user's script has no child to wait for
    os._exit(0)
wakeup, seconds, is_stopping, neighbors = socket.socket(fileno=1), 0, 0, []
while ready := select.select([0] if is_stopping else [0, 1], [], [], seconds if is_stopping else None)[0]:
    if 0 in ready:
        reports = os.read(0, 1 << 20).splitlines() or sys.exit()
        seconds, is_stopping, *neighbors = map(int, reports[-1].split())
        continue
    if select.select([0], [], [], 0.5)[0]:  # not a sleep, since a launcher waits for this process to end
        continue
    try:
        is_stopping = seconds and not set(stops).isdisjoint(wakeup.recv(4096, socket.MSG_PEEK))
        for neighbor in neighbors if is_stopping else ():
            os.kill(neighbor, signal.SIGUSR1)
    except OSError:
        pass
try:
    os.write(2, b"Process %d was told to stop, but is stuck in compiled code. Killing it.\\n" % run)
finally:
    os.kill(run, signal.SIGKILL)
"""


def is_interactive() -> bool:
    """Whether ending this process would cost the user a session, as in a notebook."""
    return hasattr(sys, "ps1") or bool(sys.flags.interactive) or "ipykernel" in sys.modules


class Wakeup:
    """The socket and its watchdog. A process keeps them for all its runs, since starting one takes time."""

    def __init__(self) -> None:
        self._reader, self._writer = socket.socketpair()
        self._reader.settimeout(REPORT_SECONDS)
        self._writer.setblocking(False)
        self._reports = os.pipe()  # both ends stay open, so that no write can end in SIGPIPE
        os.set_blocking(self._reports[1], False)
        self._theirs: int | None = None  # during a run: the user's own wakeup descriptor, or -1
        self._is_open = True
        atexit.register(self.close)
        # Where Python is frozen or embedded, its executable is some other program.
        if not is_interactive() and Path(sys.executable or "").name.lower().startswith("python"):
            numbers = [str(int(each)) for each in (os.getpid(), *SIGNALS)]
            with suppress(OSError):  # a run can do without
                subprocess.call(
                    [sys.executable, "-I", "-S", "-c", _WATCHDOG, *numbers],
                    stdin=self._reports[0],
                    stdout=self._reader.fileno(),
                    start_new_session=True,
                )

    @contextmanager
    def listening(self, hear: Callable[[bytes], None]) -> Iterator[None]:
        """Another thread calls `hear` with the numbers of any signals, at least every `REPORT_SECONDS`."""
        self._theirs = signal.set_wakeup_fd(self._writer.fileno(), warn_on_full_buffer=False)
        (reading := threading.Lock()).acquire()
        _thread.start_new_thread(self._read, (hear, self._theirs, reading))
        try:
            yield
        finally:
            if self._is_open:
                self._hand_back()
                self._writer.send(_LAST)
                reading.acquire()

    @property
    def is_listening(self) -> bool:
        return self._theirs is not None

    def report(self, seconds: float, *, is_stopping: bool, neighbors: Iterable[int] = ()) -> None:
        """Once a signal has come, the watchdog kills this process if it hears no more for `seconds`.

        It passes on to the `neighbors` a signal that this process could not read.
        """
        if self._is_open:
            line = " ".join(str(int(each)) for each in (seconds, is_stopping, *neighbors))
            with suppress(OSError):
                os.write(self._reports[1], f"{line}\n".encode())

    def _read(self, hear: Callable[[bytes], None], theirs: int, reading: threading.Lock) -> None:
        try:
            received = b""
            while _LAST not in received:
                try:
                    received = self._reader.recv(4096)
                except TimeoutError:
                    received = b""
                if (numbers := received.replace(_LAST, b"")) and theirs >= 0:
                    with suppress(OSError):
                        os.write(theirs, numbers)
                hear(numbers)
        finally:
            self.report(0, is_stopping=False)  # here, where no Ctrl-C can come between
            reading.release()

    def _hand_back(self) -> None:
        """Unless the user's code has set yet another descriptor meanwhile."""
        theirs, self._theirs = self._theirs, None
        if theirs is not None:
            latest = signal.set_wakeup_fd(-1)
            with suppress(OSError, ValueError):  # it has been closed
                signal.set_wakeup_fd(theirs if latest in (-1, self._writer.fileno()) else latest)

    def close(self) -> None:
        if self._is_open:
            self._hand_back()
            self._is_open = False
            for descriptor in (self._reader.detach(), self._writer.detach(), *self._reports):
                os.close(descriptor)


own_wakeup = functools.cache(Wakeup)
_forking = threading.local()


def _block_signals() -> None:
    """Until a forked child has let go of the socket. Otherwise a signal to the child would stop the run."""
    _forking.mask = signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)


def _unblock_signals() -> None:
    signal.pthread_sigmask(signal.SIG_SETMASK, _forking.mask)


def close_wakeup() -> None:
    """The next run makes another."""
    if own_wakeup.cache_info().currsize:
        own_wakeup().close()
        own_wakeup.cache_clear()


def close_idle_wakeup() -> None:
    if own_wakeup.cache_info().currsize and not own_wakeup().is_listening:
        close_wakeup()


def _let_go() -> None:
    try:
        close_wakeup()
    finally:
        _unblock_signals()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_block_signals, after_in_parent=_unblock_signals, after_in_child=_let_go)
