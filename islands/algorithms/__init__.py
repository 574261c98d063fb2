"""Algorithms behind ask and tell. They know nothing of MPI, files, clocks or the objective."""

from collections.abc import Callable

from islands.algorithms.auto import auto
from islands.algorithms.base import Algorithm
from islands.algorithms.ga import GA
from islands.errors import one_of
from islands.spaces import Space

ALGORITHMS: dict[str, tuple[Callable[[Space], Algorithm], str]] = {
    "auto": (auto, "Our best choice for the space, which may improve with each release"),
    "ga": (lambda space: GA(), "Tournaments, crossover and mutation to suit the space, and elitism"),
}


def choose_algorithm(choice: object, space: Space) -> Algorithm:
    if not isinstance(choice, Algorithm):
        recipe, _ = ALGORITHMS[one_of("algorithm", choice, ALGORITHMS)]
        choice = recipe(space)
    return choice.for_space(space)
