"""The scores of candidates that were evaluated lately."""

import hashlib
from collections import OrderedDict

import numpy as np
from numpy.typing import NDArray

from islands.arrays import Floats, Genes
from islands.spaces import Space

MOST_ENTRIES = 100_000
_KEY_BYTES = 16


class Cache:
    """It holds digests, so an entry's size does not depend on the candidate's."""

    def __init__(self, space: Space) -> None:
        self.hits = 0
        self._space = space
        self._entries: OrderedDict[bytes, bytes] = OrderedDict()

    def keys(self, genes: Genes) -> list[bytes]:
        """Of the values, since different genes may spell the same."""
        values = np.ascontiguousarray(self._space.decode(genes))
        return [hashlib.blake2b(row.data, digest_size=_KEY_BYTES).digest() for row in values]

    def get(self, key: bytes) -> Floats | None:
        if key not in self._entries:
            return None
        self._entries.move_to_end(key)
        return np.frombuffer(self._entries[key])

    def content(self) -> tuple[NDArray[np.uint8], Floats]:
        """The keys and the scores, each end to end, oldest first."""
        keys, scores = b"".join(self._entries), b"".join(self._entries.values())
        return np.frombuffer(keys, np.uint8), np.frombuffer(scores)

    def take_in(self, keys: NDArray[np.uint8], scores: Floats) -> None:
        """What `content` gave."""
        if count := len(keys) // _KEY_BYTES:
            for key, scored in zip(keys.reshape(count, -1), scores.reshape(count, -1), strict=True):
                self.put(key.tobytes(), scored)

    def put(self, key: bytes, scored: Floats) -> None:
        self._entries[key] = scored.tobytes()
        if len(self._entries) > MOST_ENTRIES:
            self._entries.popitem(last=False)
