"""Choose parents. Each function returns `count` indices into `scores`, in mating order."""

import numpy as np
from numpy.random import Generator

from islands.arrays import Floats, Indices
from islands.population import best_first


def tournament(scores: Floats, count: int, rng: Generator, *, size: int = 2) -> Indices:
    """The best of `size` entrants, drawn with replacement."""
    places: Indices = rng.integers(len(scores), size=(size, count)).min(axis=0)
    return best_first(scores)[places]


def uniform(scores: Floats, count: int, rng: Generator) -> Indices:
    """Anybody, with equal chances."""
    return rng.integers(len(scores), size=count, dtype=np.intp)
