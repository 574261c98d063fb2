"""The trail of improvements: each candidate that was the best of its time."""

import math
from collections.abc import Iterable
from typing import Any, TypeAlias

from islands.events import GenerationEvent
from islands.runs.result import Record
from islands.spaces import Space

MOST_STEPS = 1000
MOST_GENES = 2**18
FEWEST_STEPS_PER_ISLAND = 4

Step: TypeAlias = list[Any]  # generation, score, island, nfev, genes


class Trail:
    """When an island's trail is full, every other step of it is dropped, but never its first or last."""

    def __init__(self, islands: int, space: Space) -> None:
        self._room = max(min(MOST_STEPS, MOST_GENES // space.size) // islands, FEWEST_STEPS_PER_ISLAND)
        self._steps: dict[int, list[Step]] = {}

    def record(self, event: GenerationEvent) -> None:
        steps = self._steps.setdefault(event.island, [])
        if len(event.best) and event.best.scores[0] < (steps[-1][1] if steps else math.inf):
            if len(steps) >= self._room:
                del steps[1::2]
            steps.append(
                [event.generation, float(event.best.scores[0]), event.island, event.nfev, event.best.genes]
            )

    def steps(self) -> list[Step]:
        return [step for steps in self._steps.values() for step in steps]


def merge(steps: Iterable[Step], space: Space, sign: float) -> list[Record]:
    """The islands' steps, in order of generation, that beat all before them."""
    best, merged = math.inf, []
    for generation, score, island, nfev, genes in sorted(steps, key=lambda step: step[:3]):
        if score < best:
            best = score
            x = space.decode(genes)[0]
            merged.append(Record(generation=generation, island=island, nfev=nfev, fun=sign * score, x=x))
    return merged
