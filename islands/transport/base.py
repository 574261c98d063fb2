"""What the rest of the package may ask of the ranks."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import NamedTuple, NoReturn, TypeAlias, TypeVar

T = TypeVar("T")
Chore: TypeAlias = Callable[[], object] | None  # called again and again during a wait

SHORTEST_NAP = 20e-6
LONGEST_NAP = 5e-3  # waking costs up to 0.1 ms
SECOND_TAG = 1


class Message(NamedTuple):
    source: int
    tag: int
    payload: bytes | bytearray


@dataclass(slots=True)
class Receipt:
    """Follows one send. `Transport.receive` brings it up to date."""

    size: int
    arrived: bool = False


class Transport(ABC):
    """A private channel among the ranks of one run. Only `give`, `take` and `drain` wait."""

    rank: int
    size: int
    are_processes = True  # or else they are simulated: they take turns in this one, on a virtual clock
    allows_threads = False  # one may use it while another uses a second channel, or the user's communicator

    @abstractmethod
    def send(self, destination: int, tag: int, payload: bytes) -> Receipt:
        """Start a send."""

    @abstractmethod
    def receive(self) -> list[Message]:
        """What has arrived; from each source, in the order sent."""

    @abstractmethod
    def drain(self, patience: float = math.inf, meanwhile: Chore = None) -> list[Message]:
        """Receive until every rank is draining and nothing is in flight, or raise TimeoutError.

        Others may be draining still, so the ranks must meet before any sends again.
        """

    @abstractmethod
    def give(self, destination: int, payload: bytes | bytearray) -> None:
        """Send a part of a collective step, which `receive` never sees."""

    @abstractmethod
    def take(self, source: int) -> bytes | bytearray:
        """The next that `source` has given."""

    def once(self, step: Callable[[], T]) -> T:
        """What `step` gives, which is the same on every rank. Ranks that share memory may share the work."""
        return step()

    def split(self, size: int) -> AbstractContextManager[object]:
        """An mpi4py communicator of this rank's block of `size` ranks."""
        raise NotImplementedError("only MPI's ranks have communicators")

    def second_channel(self) -> "Transport":
        """Another among the same ranks, to send with `SECOND_TAG`, receive and drain. It needs no closing."""
        raise NotImplementedError("ranks in one process need only one channel")

    def abort(self, status: int) -> NoReturn:
        """End every rank: the last resort."""
        raise SystemExit(status)

    def close(self) -> None:  # noqa: B027 (not every transport holds something)
        """Free what the transport holds."""

    clock: Callable[[], float] = staticmethod(time.perf_counter)
    sleep: Callable[[float], None] = staticmethod(time.sleep)

    def wait_until(self, ready: Callable[[], object], patience: float = math.inf) -> None:
        """Poll without spinning."""
        start = self.clock()
        while not ready():
            if self.clock() - start > patience:
                raise TimeoutError
            self.nap(start)

    def nap(self, waiting_since: float) -> None:
        """Naps grow with the wait, so they add a tenth to it at most."""
        self.sleep(min(max((self.clock() - waiting_since) / 10, SHORTEST_NAP), LONGEST_NAP))
