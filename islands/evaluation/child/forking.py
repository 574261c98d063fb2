"""Children that are exact copies of the script's process.

One copy, the fork server, is made before a run starts MPI or threads. It forks each child, however late that
is needed.
"""

import atexit
import ctypes
import fcntl
import gc
import io
import os
import random
import signal
import socket
import stat
import subprocess
import sys
import time
import warnings
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import NamedTuple, NoReturn

from islands.evaluation.child.own_code import is_scratch, own_modules
from islands.evaluation.child.serving import flush, serve
from islands.transport.cores import THREAD_VARIABLES, limited_threads
from islands.transport.launcher import current_launch

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)


class Forked:
    """Like a `Popen`, for a process whose own parent reports on it."""

    def __init__(self, reports: Connection) -> None:
        self._reports = reports
        self.pid: int = reports.recv()
        self._status: int | None = None

    def poll(self, seconds: float | None = 0) -> int | None:
        if self._status is None and self._reports.poll(seconds):
            with self._reports:
                try:
                    self._status = self._reports.recv()
                except (EOFError, OSError):
                    self._status = -signal.SIGKILL
        return self._status

    def wait(self, timeout: float | None = None) -> int:
        if (status := self.poll(timeout)) is None:
            raise subprocess.TimeoutExpired("a child", timeout or 0)
        return status


class ForkServer:
    def __init__(self, inherited: Mapping[int, object]) -> None:
        """`inherited` has the objects to which a child's scorer may refer by their ids."""
        self.inherited = inherited
        self._requests, theirs = socket.socketpair()
        _flush_everything()  # or each copy would write it again
        with theirs:
            self._pid = _fork(lambda: self._serve(theirs))

    @staticmethod
    def if_safe(inherited: Mapping[int, object]) -> "ForkServer | None":
        if not _may_fork():
            return None
        try:
            server = ForkServer(inherited)
        except OSError:  # as when memory is short
            return None
        # Only now can the threads of compiled code be counted, since OpenBLAS ends its own for a fork.
        for _ in range(20):  # one that has ended is listed for a moment more
            if len(list(Path("/proc/self/task").iterdir())) == 1:
                return server
            time.sleep(0.001)
        server.close()
        return None

    def fork(self, descriptor: int, environment: Mapping[str, str]) -> Forked:
        """A child that serves on the descriptor."""
        ours, theirs = Pipe()
        with theirs:
            socket.send_fds(self._requests, [b"."], [descriptor, theirs.fileno()])
        ours.send(environment)
        return Forked(ours)

    def close(self) -> None:
        self._requests.close()
        with suppress(ProcessLookupError, ChildProcessError):  # the script may reap its children itself
            os.kill(self._pid, signal.SIGKILL)
            os.waitpid(self._pid, 0)

    def _serve(self, requests: socket.socket) -> None:
        """Until the parent closes its end, or dies."""
        self._files = _written_files()
        gc.freeze()  # the script's garbage is not a copy's to finalize
        self._requests.close()
        os.setsid()
        for each in (*_STOP_SIGNALS, signal.SIGCHLD):
            signal.signal(each, signal.SIG_IGN)
        nothing = os.open(os.devnull, os.O_RDWR)
        for number in (0, *(each.number for each in _descriptors() if each.is_channel)):
            if number != requests.fileno():
                os.dup2(nothing, number, inheritable=number == 0)
        while descriptors := socket.recv_fds(requests, 1, 2)[1]:
            _fork(lambda: self._watch(requests, *descriptors))
            for number in descriptors:
                os.close(number)

    def _watch(self, requests: socket.socket, descriptor: int, reporting: int) -> None:
        """Fork one child, and report its id and then its ending."""
        requests.close()
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        reports = Connection(reporting)
        environment = reports.recv()

        def be_child() -> None:
            os.setsid()
            reports.send(os.getpid())
            reports.close()
            with _as_a_child(environment):
                serve(descriptor, self.inherited, self._files)

        pid = _fork(be_child)
        os.close(descriptor)
        reports.send(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))


@contextmanager
def _as_a_child(environment: Mapping[str, str]) -> Iterator[None]:
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.default_int_handler if number == signal.SIGINT else signal.SIG_DFL)
    # What the script does at its exit, such as removing a temporary folder, is not for a child to do.
    atexit._clear()
    weakref.finalize._registry.clear()  # type: ignore[attr-defined]
    weakref.finalize._registered_with_atexit = False  # type: ignore[attr-defined]
    _read_files_apart()
    threads = None if THREAD_VARIABLES[0] in os.environ else environment.get(THREAD_VARIABLES[0])
    os.environ.clear()
    os.environ.update(environment)
    with limited_threads(int(threads)) if threads else nullcontext():
        yield
    atexit._run_exitfuncs()
    _flush_everything()


def _fork(work: Callable[[], object]) -> int:
    """The id of a copy of this process, which does the work and ends."""
    state = random.getstate()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # those of forking beside threads, after which the copy is not used
        pid = os.fork()
    if not pid:
        random.setstate(state)  # which Python has just seeded anew
        _end_after(work)
    return pid


def _end_after(work: Callable[[], object]) -> NoReturn:
    try:
        work()
        os._exit(0)
    finally:
        os._exit(1)


def _may_fork() -> bool:
    """Not if a copy would lack a thread, or would share with others what each needs for itself."""
    if sys.platform != "linux" or "mpi4py.MPI" in sys.modules or len(sys._current_frames()) > 1:
        return False
    if any(is_scratch(each, module) for module in own_modules().values() for each in vars(module).values()):
        return False
    try:
        channels = [each for each in _descriptors() if each.is_channel]
    except OSError:
        return False
    # Python makes none inheritable. Pipes that are come from the shell, and sockets from a launcher.
    is_launched = current_launch() is not None
    return all(
        os.get_inheritable(each.number) and (is_launched or stat.S_ISFIFO(each.mode)) for each in channels
    )


class Descriptor(NamedTuple):
    number: int
    mode: int

    @property
    def is_channel(self) -> bool:
        return stat.S_ISFIFO(self.mode) or stat.S_ISSOCK(self.mode)


def _descriptors() -> Iterator[Descriptor]:
    """Those beyond the three standard ones."""
    for number in [int(path.name) for path in Path("/proc/self/fd").iterdir()]:
        with suppress(OSError):  # the listing's own is closed
            if number > 2:
                yield Descriptor(number, os.fstat(number).st_mode)


def _read_files_apart() -> None:
    """Copies would share one position in each, and so read each other's parts of an open .npz file."""
    for number, mode in _descriptors():
        with suppress(OSError):
            if stat.S_ISREG(mode) and fcntl.fcntl(number, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
                own = os.open(f"/proc/self/fd/{number}", os.O_RDONLY)
                os.lseek(own, os.lseek(number, 0, os.SEEK_CUR), os.SEEK_SET)
                os.dup2(own, number, inheritable=False)
                os.close(own)


def _written_files() -> list[io.IOBase]:
    kinds = (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom)
    return [each for each in gc.get_objects() if type(each) in kinds]


def _flush_everything() -> None:
    """The buffers of Python, C and GNU Fortran."""
    flush([sys.stdout, sys.stderr, *_written_files()])
    ctypes.CDLL(None).fflush(None)
    mapped = Path("/proc/self/maps").read_text(errors="replace").splitlines()
    for path in {line.split(maxsplit=5)[-1] for line in mapped if "/libgfortran" in line}:
        with suppress(OSError, AttributeError):
            ctypes.CDLL(path)._gfortran_flush_i4(None)
