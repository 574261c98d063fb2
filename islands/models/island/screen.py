"""What a search's candidates pass through before they are dealt out: repair, and the cache."""

from dataclasses import dataclass

import numpy as np

from islands.arrays import Floats, Genes
from islands.evaluation.cache import Cache
from islands.evaluation.calls import Call
from islands.evaluation.repair import repaired
from islands.models.island.batch import Batch
from islands.population import Population
from islands.spaces import Space


@dataclass(frozen=True)
class Screen:
    """The islands of a rank share one."""

    space: Space
    repair: Call | None = None
    cache: Cache | None = None

    def batch(self, genes: Genes, number: int, room: float) -> Batch:
        """Of at most `room` evaluations."""
        if self.repair and len(genes):
            genes = repaired(self.repair, self.space, genes)
        if self.cache:
            return CachedBatch(genes, number, room, self.cache)
        return Batch(genes if len(genes) <= room else genes[: int(room)], number)

    def remember(self, migrants: Population) -> None:
        if self.cache:
            for key, scored in zip(self.cache.keys(migrants.genes), migrants.scored(), strict=True):
                self.cache.put(key, scored)


class CachedBatch(Batch):
    """Only the first of each candidate that is new gets dealt out."""

    def __init__(self, asked: Genes, number: int, room: float, cache: Cache) -> None:
        self._asked, self._cache, self._keys = asked, cache, cache.keys(asked)
        self._known: dict[bytes, Floats] = {}
        new: dict[bytes, int] = {}
        for row, key in enumerate(self._keys):
            if (scored := cache.get(key)) is not None:
                self._known[key] = scored
            elif len(new) < room:
                new.setdefault(key, row)
        self._new = list(new)
        super().__init__(asked[list(new.values())], number)

    def record(self, start: int, scores: Floats) -> None:
        super().record(start, scores)
        for key, scored in zip(self._new[start:], scores, strict=False):
            self._known[key] = np.atleast_1d(scored)
            self._cache.put(key, scored)

    def answer(self, evaluated: Population) -> Population:
        count = next((row for row, key in enumerate(self._keys) if key not in self._known), len(self._keys))
        self._cache.hits += count - len(set(self._keys[:count]).intersection(self._new))
        if not count:
            return evaluated[:0]
        scored = np.array([self._known[key] for key in self._keys[:count]])
        return Population.of(self._asked[:count], scored[:, 0] if scored.shape[1] == 1 else scored)
