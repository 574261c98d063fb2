"""Evaluate on this rank, keeping an eye on the messages."""

from collections.abc import Callable

import numpy as np

from islands.arrays import Floats, Genes
from islands.engine.post import Post

POLL_SECONDS = 15e-3  # of evaluating between looks at the messages, which take up to 0.1 ms each


class Evaluator:
    def __init__(self, post: Post, attend: Callable[[], bool]) -> None:
        """`attend` deals with the messages, and says whether the run goes on."""
        self.longest_call = 0.0
        self.error: BaseException | None = None
        self._post, self._attend = post, attend
        self._clock = post.transport.clock
        self._next_poll = self._seconds = 0.0

    def evaluate(self, genes: Genes, island: int) -> tuple[Floats, float]:
        """The scores, of only the first few if the run ends meanwhile, and the seconds that they took."""
        self._next_poll, self._seconds = self._clock() + POLL_SECONDS, 0.0
        alarm = self._post.alarm
        alarm.is_evaluating = True
        scores, error = self._post.objective_of(island).evaluate(genes, self._carry_on)
        alarm.is_evaluating = False
        self._lap()
        if alarm.has_rung:
            # The signal may have ended the objective's own processes, so a failure now proves nothing.
            self._post.stop("signal")
            scores = scores[: _first_failure(scores)]
        elif error is not None:  # the run ends, but the scores before it still count
            self.error, self._post.mailbox.ended = error, True
            if island in self._post.cheap_objectives:
                error.add_note(f"That was the cheaper objective, on island {island}.")
        return scores, self._seconds

    def _carry_on(self) -> bool:
        if self._clock() < self._next_poll:
            return True
        self._lap()
        goes_on = self._attend()
        self._post.watch.lap("communicating")
        self._next_poll = self._clock() + POLL_SECONDS
        return goes_on

    def _lap(self) -> None:
        seconds = self._post.watch.lap("evaluating")
        self._seconds += seconds
        self.longest_call = max(self.longest_call, seconds)


def _first_failure(scores: Floats) -> int | None:
    failed = np.flatnonzero(np.isnan(scores[:, -1])).tolist() if scores.ndim == 2 else []
    return failed[0] if failed else None
