"""What `auto` stands for."""

from islands.algorithms.base import Algorithm
from islands.algorithms.ga import GA
from islands.algorithms.restarts import Restarts
from islands.spaces import Real, Space


def auto(space: Space) -> Algorithm:
    # In a discrete space a population gets stuck for good, where a real one goes on refining.
    return GA() if isinstance(space, Real) else Restarts(GA())
