"""Ways to draw `count` candidates to start from."""

from numpy.random import Generator

from islands.arrays import Genes
from islands.spaces import Space


def uniform(count: int, space: Space, rng: Generator) -> Genes:
    """Each candidate drawn independently."""
    return space.sample(count, rng)
