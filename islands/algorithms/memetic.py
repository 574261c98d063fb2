"""A GA for tours: founders that are locally shortest, and edge assembly crossover."""

from functools import cached_property
from typing import Any

import numpy as np

from islands.algorithms.base import Algorithm, Means, Search, Setup
from islands.arrays import Genes, Indices
from islands.operators.tours.moves import Moves
from islands.population import Population, better
from islands.spaces import Space, Tour

FEWEST_CITIES = 6
CITIES_AT_ONCE = 10_000  # bounds the time between looks at the clock and the messages
PATIENCE = 5


class Memetic(Algorithm):
    def __init__(self, space: Tour) -> None:
        self._space = space

    @cached_property
    def moves(self) -> Moves:
        return Moves(self._space)

    def default_size(self, space: Space, means: Means) -> int:
        return 30

    def default_evals(self, space: Space) -> int:
        return 2000 + 20 * space.size

    def start(self, setup: Setup) -> Search:
        return MemeticSearch(setup, self.moves)

    def describe(self, space: Space) -> dict[str, Any]:
        return {"name": "memetic"}


class MemeticSearch(Search):
    """The members stand in a random ring. Each has a child with the next, and gives way if it is better."""

    def __init__(self, setup: Setup, moves: Moves) -> None:
        super().__init__(setup)
        self._moves, self._at_once = moves, max(1, CITIES_AT_ONCE // setup.space.size)
        self.x0, self.unfounded = setup.x0, max(self.size - len(setup.x0), 0)
        self.couples: Indices = np.empty((0, 2), np.intp)  # those of this generation that are yet to breed
        self.quiet = 0

    def ask(self, progress: float) -> Genes:
        if len(self.x0):
            return self.x0
        if self.unfounded:
            return np.array([self._moves.found(self.rng) for _ in range(min(self.unfounded, self._at_once))])
        if not len(self.couples):
            ring = self.rng.permutation(len(self.population))
            self.couples, self.quiet = np.stack([ring, np.roll(ring, -1)], axis=1), self.quiet + 1
        genes = self.population.genes
        couples = self.couples[: self._at_once]
        return np.array([self._moves.breed(genes[one], genes[other], self.rng) for one, other in couples])

    def tell(self, evaluated: Population) -> None:
        if len(self.couples):
            mothers = self.couples[: len(evaluated), 0]
            self.couples = self.couples[len(evaluated) :]
            wins = better(evaluated.scores, self.population.scores[mothers])
            if wins.any():
                self.population = self.population.replaced(mothers[wins], evaluated[wins])
                self.quiet = 0
        else:
            self.population = (self.population + evaluated).best(self.size)
            self.x0, self.unfounded = self.x0[:0], self.size - len(self.population)
        self.is_mid_generation = bool(self.unfounded or len(self.couples))

    def is_stuck(self, quiet: int) -> bool:
        return self.quiet >= PATIENCE
