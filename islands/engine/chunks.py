"""What the measured cost of evaluation implies: how much to deal at once, and whether the host joins in."""

import math
from collections import deque

import numpy as np

CHUNK_SECONDS = 5e-3  # long beside a message and a nap, short beside a generation
LONE_CHUNK_SECONDS = 25e-3  # with no workers to keep fed, a chunk only ties up some of the budget
DEALING_SECONDS = 100e-6  # a host's time to take one chunk back and send the next, roughly
_SAMPLE = 64
_FEW_WORKERS = 8


class ChunkCosts:
    def __init__(self, workers: int, vectorized: bool) -> None:
        self.host_helps = workers <= _FEW_WORKERS  # until there are measurements
        self._workers, self._vectorized = workers, vectorized
        self._candidate_seconds = math.inf
        self._chunk_seconds: deque[float] = deque(maxlen=_SAMPLE)
        self._host_seconds: deque[float] = deque(maxlen=_SAMPLE // 4)
        self._chunks = 0

    def chunk(self, batch: int) -> int:
        """How many of a batch of candidates to deal at once."""
        even_share = -(-batch // (self._workers + self.host_helps))
        if self._vectorized:  # the cost of a call may hardly depend on its size
            return even_share
        seconds = CHUNK_SECONDS if self._workers else LONE_CHUNK_SECONDS
        return int(max(1, min(even_share, seconds / max(self._candidate_seconds, 1e-9))))

    def record(self, candidates: int, seconds: float, *, by_host: bool) -> None:
        # Quick to believe in a higher cost, slow to believe in a lower one.
        cost, before = seconds / max(candidates, 1), self._candidate_seconds
        self._candidate_seconds = cost if math.isinf(before) else max(cost, (cost + before) / 2)
        if not self._workers:
            return
        (self._host_seconds if by_host else self._chunk_seconds).append(seconds)
        self._chunks += 1
        if self._chunk_seconds and self._chunks % (_SAMPLE // 4) == 0:
            self.host_helps = self._gains_more_than_it_starves()

    def _gains_more_than_it_starves(self) -> bool:
        """While the host is away, a worker has about half of its chunk left, and two more."""
        chunks = np.array(self._chunk_seconds)
        slowness = np.median(self._host_seconds or chunks) / max(float(chunks.mean()), 1e-9)
        away = chunks * max(slowness, 1.0) + (self._workers - 1) * DEALING_SECONDS
        starved = np.maximum(away - np.roll(chunks, 1) / 2 - np.roll(chunks, 2) - np.roll(chunks, 3), 0)
        return bool(self._workers * starved.mean() < chunks.mean())
