"""The textbook genetic algorithm: select, cross, mutate, and let the best survive."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from islands.algorithms.base import Algorithm, Search, Setup
from islands.arrays import Genes, Indices
from islands.operators import (
    permutation_crossover,
    permutation_mutation,
    real_crossover,
    real_mutation,
    selection,
    survival,
)
from islands.population import Population
from islands.spaces import Permutation, Real, Space


@dataclass(frozen=True)
class Operators:
    cross: Callable[..., Genes]
    crossover_rate: float
    mutate: Callable[..., Genes]
    survive: Callable[..., Indices]


_OPERATORS: dict[type[Space], Operators] = {
    Real: Operators(real_crossover.sbx, 0.9, real_mutation.polynomial, survival.plus),
    Permutation: Operators(
        permutation_crossover.order, 0.9, permutation_mutation.inversion, survival.distinct
    ),
}


class GA(Algorithm):
    def default_size(self, space: Space) -> int:
        return 100 if isinstance(space, Permutation) else 50

    def start(self, setup: Setup) -> Search:
        return GeneticSearch(setup, _OPERATORS[type(setup.space)])

    def describe(self) -> dict[str, Any]:
        return {"name": "ga"}


class GeneticSearch(Search):
    def __init__(self, setup: Setup, operators: Operators) -> None:
        super().__init__(setup)
        self.operators, self.x0 = operators, setup.x0

    def ask(self) -> Genes:
        space, rng, operators = self.space, self.rng, self.operators
        if not len(self.population):
            return np.concatenate([self.x0, space.sample(max(self.size - len(self.x0), 0), rng)])
        pairs = (self.size + 1) // 2
        children = self.population.genes[selection.tournament(self.population.scores, 2 * pairs, rng)]
        crossed = rng.binomial(pairs, operators.crossover_rate)
        children[: 2 * crossed] = operators.cross(
            children[:crossed], children[crossed : 2 * crossed], space, rng
        )
        return operators.mutate(children[: self.size], space, rng)

    def tell(self, evaluated: Population) -> None:
        survivors = self.operators.survive(self.population.scores, evaluated.scores, self.size, self.rng)
        self.population = (self.population + evaluated)[survivors]
