"""One call of the objective in a worker of the user's executor, which keeps the scorer for the next."""

import pickle
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from islands.errors import InputError, without_exit
from islands.evaluation.child.exceptions import pickled
from islands.evaluation.scorer import Scored, Scorer
from islands.util.arrays import Genes

MOST_KEPT = 8  # scorers in a worker, which is never told that a run has ended

_scorers: dict[str, Scorer] = {}  # of the runs in this process, and in the one that it was forked from
_received: dict[str, Scorer] = {}
_by_thread: dict[tuple[str, int], Scorer] = {}  # a program has one call under way at a time
_lock = threading.Lock()


class Reply(NamedTuple):
    scored: Scored | None
    error: BaseException | None
    seconds: float


def timed(call: Callable[[Any, Genes], Scored], candidate: Any, genes: Genes) -> Reply:
    began = time.perf_counter()
    try:
        return Reply(call(candidate, genes), None, time.perf_counter() - began)
    except BaseException as error:
        return Reply(None, without_exit(error), time.perf_counter() - began)


def evaluate(key: str, genes: Genes, content: bytes | None, serial: int) -> bytes | None:
    """A pickled `Reply`; or None if it needs the `content`, which is the pickled scorer.

    It raises nothing, so whatever its future raises is the executor's doing. The `serial` makes each
    call differ, since Dask would make two that are alike only once, even for a noisy objective.
    """
    try:
        scorer = _scorer_for(key, content)
    except Exception as error:
        return pickled(Reply(None, InputError(f"A worker could not load the objective: {error!r}"), 0.0))
    return pickled(timed(scorer, scorer.candidate(genes), genes)) if scorer else None


def _scorer_for(key: str, content: bytes | None) -> Scorer | None:
    with _lock:
        if not (scorer := _scorers.get(key) or _received.get(key)):
            if content is None:
                return None
            scorer = _received[key] = pickle.loads(content)
            for old in list(_received)[:-MOST_KEPT]:
                forget(old)
        if not scorer.program:
            return scorer
        if (own := (key, threading.get_ident())) not in _by_thread:
            import cloudpickle

            _by_thread[own] = pickle.loads(cloudpickle.dumps(scorer))
        return _by_thread[own]


def offer(key: str, scorer: Scorer) -> None:
    """To the workers that are threads of this process, or forks of it, so that they need no pickle."""
    _scorers[key] = scorer


def forget(key: str) -> None:
    """Which also ends any program that a thread has running."""
    _scorers.pop(key, None)
    _received.pop(key, None)
    for own in [each for each in list(_by_thread) if each[0] == key]:
        if external := _by_thread.pop(own).program:
            from islands.evaluation.external.program import release

            release(external)
