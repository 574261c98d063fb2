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
    found: Population | None  # the best, unless another island found it


Observer: TypeAlias = Callable[[GenerationEvent], bool | None]  # True asks the run to stop


class IslandNews(NamedTuple):
    nfev: int
    nit: int
    best: float  # in the user's sign; NaN if there is no feasible value, or there are several objectives
    cheap_nfev: int = 0


NewsBoard: TypeAlias = dict[int, IslandNews]  # by island
