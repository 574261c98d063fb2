"""Tell every rank that one has been signalled or asked to stop, even those that are evaluating.

A rank that knows tells its next few, and those at strides of 1, 2, 4, ... A thread listens and does so while
the rank evaluates. But that thread cannot run if compiled code holds the GIL, or if MPI allows only one. So a
rank tells more and more of its next, until one has taken the message, and with it the duty to those beyond.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from islands.transport.base import SECOND_TAG, Receipt, Transport
from islands.util.codec import pack, unpack

LOOK_SECONDS = 0.01  # the least between two looks at the messages
THREAD_SECONDS = 0.1  # between those of the thread
ANSWER_SECONDS = 0.25  # for one of the next ranks to take the message
WIDENING = 8  # times as many are told if none has


class SignalRelay:
    def __init__(self, channel: Transport, urgency: Callable[[], int], hear: Callable[[int], None]) -> None:
        """Nothing else may use the `channel`. The news is an urgency, which begins at 0 and only rises."""
        self._channel, self._urgency, self._hear = channel, urgency, hear
        self.neighbors: set[int] = set()  # the process ids of adjacent ranks that this one can signal
        self._urgency_told = 0
        self._introductions: list[bytes | bytearray] = []
        self._told: dict[int, Receipt] = {}  # by how many ranks further on
        self._reach = 0  # all of the next so many have been told
        self._next_look = self._next_widening = channel.clock()
        self._lock = threading.Lock()

    @contextmanager
    def running(self, *, takes_signals: bool) -> Iterator[None]:
        """A step of all the ranks. It `takes_signals` if SIGUSR1 would stop its run, and not kill it."""
        self._meet_neighbors(os.getpid() if takes_signals else None)
        is_over = threading.Event()

        def listen() -> None:
            while self._channel.allows_threads and not is_over.wait(THREAD_SECONDS):
                self.poll()

        thread = threading.Thread(target=listen, name="islands-signals", daemon=True)
        thread.start()
        try:
            yield
        finally:
            is_over.set()
            thread.join()
        self._channel.drain()

    def poll(self) -> None:
        if (now := self._channel.clock()) < self._next_look:
            return
        with self._lock:
            self._receive()
            if (urgency := self._urgency()) > self._urgency_told:
                self._urgency_told, self._told, self._reach, self._next_widening = urgency, {}, 0, now
            if urgency and now >= self._next_widening:
                self._pass_on()
            self._next_look = now + LOOK_SECONDS

    def _receive(self) -> None:
        for message in self._channel.receive():
            if len(message.payload) > 1:
                self._introductions.append(message.payload)
            else:
                self._hear(message.payload[0])

    def _pass_on(self) -> None:
        channel = self._channel
        self._next_widening = channel.clock() + ANSWER_SECONDS
        if any(self._told[step].arrived for step in range(1, self._reach + 1)):
            return
        self._reach = min(max(self._reach, 1) * WIDENING, channel.size - 1)
        strides = (1 << bit for bit in range((channel.size - 1).bit_length()))
        for step in sorted({*strides, *range(1, self._reach + 1)} - self._told.keys()):
            rank = (channel.rank + step) % channel.size
            self._told[step] = channel.send(rank, SECOND_TAG, bytes([self._urgency_told]))

    def _meet_neighbors(self, process: int | None) -> None:
        channel, own_scope = self._channel, _scope_of_process_ids()
        for step in (-1, 1):
            channel.send((channel.rank + step) % channel.size, SECOND_TAG, pack([own_scope, process]))

        def have_both_answered() -> bool:
            self._receive()
            return len(self._introductions) == 2

        channel.wait_until(have_both_answered)
        introduced = map(unpack, self._introductions)
        self.neighbors = {each for scope, each in introduced if each and scope and scope == own_scope}


def _scope_of_process_ids() -> str | None:
    """A host's name does not tell, since containers may share it."""
    with suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text() + str(Path("/proc/self/ns/pid").readlink())
    return None
