"""What an island tells those who watch a run."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from islands.population import Population


class GenerationEvent(NamedTuple):
    island: int
    generation: int  # the first population is generation 0
    nfev: int
    best: Population
    population: Population
    online: float
    offline: float


Observer: TypeAlias = Callable[[GenerationEvent], bool | None]  # True asks the run to stop
