"""What a job is told by whatever would start it again: `islands run -n`, or a launch script."""

import hashlib
import os
from typing import NamedTuple

from islands.transport.environment import ATTEMPT
from islands.transport.nesting import is_nested


class Attempt(NamedTuple):
    """The variable has the number, a space, and the name."""

    number: int  # of the restarts so far
    name: str  # of the launch, and of no other. If it is a file, each run adds its folder there.

    @property
    def launch(self) -> str:
        return hashlib.blake2b(os.fsencode(self.name), digest_size=8).hexdigest()

    @property
    def prefix(self) -> str:
        """Of the marks of its jobs."""
        return f"{self.launch}-{self.number}-"

    def follows(self, mark: str) -> bool:
        """Whether the job with that mark was of an earlier attempt."""
        return launch_in(mark) == self.launch and not mark.startswith(self.prefix)

    def variables(self) -> dict[str, str]:
        return {ATTEMPT: f"{self.number} {self.name}"}


def current_attempt() -> Attempt | None:
    number, _, name = os.environ.get(ATTEMPT, "").partition(" ")
    return Attempt(int(number), name) if number.isdecimal() and name and not is_nested() else None


def new_mark(attempt: Attempt | None) -> str:
    """What tells a job from any other."""
    return (attempt.prefix if attempt else "") + os.urandom(8).hex()


def launch_in(mark: str) -> str:
    """What a job has in common with its restarts."""
    return mark.partition("-")[0]
