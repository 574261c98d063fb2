"""What a run learns about its values as it goes, and all its ranks must agree on."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

Report: TypeAlias = dict[str, Any]  # plain data


class Link(Protocol):
    """Between one rank's record and the others."""

    is_root: bool

    def tell(self, record: "Record", report: Report) -> None:
        """The record has taken in something new."""

    def wait_until(self, ready: Callable[[], bool]) -> None:
        """Raise EvaluationError if the run ends first."""


class Record(ABC):
    """Each rank has one, and the root's is the run's. That of a child process is never used."""

    link: Link | None = None  # during a run

    @property
    def is_root(self) -> bool:
        return self.link is None or self.link.is_root

    @abstractmethod
    def hear(self, report: Report) -> None:
        """Take in what some rank has seen."""

    @abstractmethod
    def state(self) -> Report:
        """What another rank, or a later job, needs to know."""

    @abstractmethod
    def adopt(self, state: Report) -> None:
        """Take in the root's state, or an earlier job's."""

    def note(self, report: Report) -> None:
        """Take in what this rank has seen, and pass it on."""
        self.hear(report)
        if self.link:
            self.link.tell(self, report)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"link": None}
