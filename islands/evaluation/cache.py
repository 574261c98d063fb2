"""The scores of candidates that were evaluated lately."""

import hashlib
from collections import OrderedDict

import numpy as np

from islands.arrays import Floats, Genes
from islands.spaces import Space

MOST_ENTRIES = 100_000


class Cache:
    """It holds digests, so an entry's size does not depend on the candidate's."""

    def __init__(self, space: Space) -> None:
        self.hits = 0
        self._space = space
        self._entries: OrderedDict[bytes, bytes] = OrderedDict()

    def keys(self, genes: Genes) -> list[bytes]:
        """Of the values, since different genes may spell the same."""
        values = np.ascontiguousarray(self._space.decode(genes))
        return [hashlib.blake2b(row.data, digest_size=16).digest() for row in values]

    def get(self, key: bytes) -> Floats | None:
        if key not in self._entries:
            return None
        self._entries.move_to_end(key)
        return np.frombuffer(self._entries[key])

    def put(self, key: bytes, scored: Floats) -> None:
        self._entries[key] = scored.tobytes()
        if len(self._entries) > MOST_ENTRIES:
            self._entries.popitem(last=False)
