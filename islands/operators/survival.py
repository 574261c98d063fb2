"""Choose the next population. Each function returns indices into parents followed by children."""

import numpy as np
from numpy.random import Generator

from islands.arrays import Floats, Indices
from islands.population import best_first


def plus(parents: Floats, children: Floats, size: int, rng: Generator) -> Indices:
    """The best of parents and children together. A child wins a tie, so that plateaus are crossed."""
    scores = np.concatenate([parents, children])
    return len(scores) - 1 - best_first(scores[::-1])[:size]


def distinct(parents: Floats, children: Floats, size: int, rng: Generator) -> Indices:
    """As `plus`, but repeats of a score come last, so that clones do not take over."""
    scores = np.concatenate([parents, children])
    order = plus(parents, children, len(scores), rng)
    ordered = scores[order]
    is_repeat = np.concatenate([[False], ordered[1:] == ordered[:-1]]) | ~(ordered < np.inf)
    return order[np.argsort(is_repeat, kind="stable")[:size]]
