"""Algorithms behind ask and tell. They know nothing of MPI, files, clocks or the objective."""

from islands.algorithms.base import Algorithm
from islands.algorithms.ga import GA
from islands.errors import one_of
from islands.spaces import Space

ALGORITHMS: dict[str, tuple[Algorithm, str]] = {
    "auto": (GA(), "Our best choice for the space, which may improve with each release"),
    "ga": (GA(), "Tournaments, crossover and mutation to suit the space, and elitism"),
}


def choose_algorithm(choice: object, space: Space) -> Algorithm:
    algorithm = (
        choice if isinstance(choice, Algorithm) else ALGORITHMS[one_of("algorithm", choice, ALGORITHMS)][0]
    )
    return algorithm.for_space(space)
