"""The binary and continuous GAs of Haupt and Haupt (2004), chapters 2 and 3."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from islands.algorithms.base import PopulationAlgorithm, Setup
from islands.algorithms.breeder import Breeder
from islands.algorithms.parts.part import Part
from islands.algorithms.parts.rates import RateChoice, make_rate
from islands.algorithms.parts.variation import Offspring, find_twins
from islands.algorithms.recipe import BinaryRecipe, Recipe
from islands.operators.bit_mutation import flip_at
from islands.operators.real_crossover import blend
from islands.operators.real_mutation import uniform_at
from islands.operators.selection import kept, rank_weighted
from islands.operators.string_crossover import one_point
from islands.population import Population, best_first
from islands.spaces import Encoded, Real, Space
from islands.util.arrays import Genes, Indices
from islands.util.state import saved_as


@dataclass(frozen=True, kw_only=True)
class HauptBinary(BinaryRecipe):
    name, population = "haupt-binary", 16

    keep: float = 0.5
    mutation_rate: RateChoice = 0.15

    def encode(self, space: Real) -> Encoded:
        return Encoded(space, bits=8, gray=False)

    def start(self, setup: Setup) -> PopulationAlgorithm:
        return HauptAlgorithm(self, setup, one_point, _flipped_at)


def _flipped_at(genes: Genes, sites: Indices, space: Space, rng: Generator) -> Genes:
    return flip_at(genes, sites)


@dataclass(frozen=True, kw_only=True)
class HauptContinuous(Recipe):
    name, population = "haupt-continuous", 16

    keep: float = 0.5
    mutation_rate: RateChoice = 0.2

    def start(self, setup: Setup) -> PopulationAlgorithm:
        return HauptAlgorithm(self, setup, blend, uniform_at)


@saved_as("haupt")
class HauptAlgorithm(Breeder):
    """Keep the better part, replace the rest with its children, and mutate all but the best."""

    unsaved = ("_rate", "_cross", "_mutate_at")

    def __init__(
        self,
        recipe: HauptBinary | HauptContinuous,
        setup: Setup,
        cross: Callable[..., Genes],
        mutate_at: Callable[..., Genes],
    ) -> None:
        super().__init__(setup, Part("init", recipe.init, setup.space))
        self._keep, self._rate = recipe.keep, make_rate("mutation_rate", recipe.mutation_rate)
        self._cross, self._mutate_at = cross, mutate_at

    def breed(self, count: int | None, progress: float) -> Offspring:
        old, scores = self.population.genes, self.population.scores
        space, rng = self.space, self.rng
        keepers = best_first(scores)[: kept(scores, self._keep)]
        matings = math.ceil((self.size - len(keepers)) / 2)
        mothers, fathers = rank_weighted(scores, 2 * matings, rng, keep=self._keep).reshape(2, matings)
        children = self._cross(old[mothers], old[fathers], space, rng)
        genes = np.concatenate([old[keepers], children])[: self.size]
        mutations = math.ceil((self.size - 1) * space.size * self._rate.at(progress) - 1e-9)
        genes = self._mutate_at(genes, rng.integers(space.size, genes.size, size=mutations), space, rng)

        one, other = [
            np.concatenate([keepers, *pair])[: self.size] for pair in ((mothers, fathers), (fathers, mothers))
        ]
        return find_twins(genes, old, one, other, space)

    def survivors(self, children: Population) -> Population:
        return children
