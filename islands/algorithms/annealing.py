"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983), with a chain in each row."""

import math
from dataclasses import dataclass

import numpy as np

from islands.algorithms.base import PopulationAlgorithm, Setup
from islands.algorithms.recipe import Recipe
from islands.algorithms.stepper import Stepper
from islands.operators.bit_mutation import flip_at
from islands.operators.conditional import activated, onto_active
from islands.operators.permutation_mutation import insertion, inversion, swap
from islands.population import Population, better
from islands.scoring import INFEASIBLE
from islands.spaces import Bits, Box, Permutation, Real
from islands.util.arrays import Floats, Genes
from islands.util.state import saved_as

ACCEPTANCE = 0.4  # the share of its steps that a variable's reach is tuned to
CLIFF = 1000  # a step that multiplies or divides the value by this has met a penalty
OPEN_ENDED_STEPS = 1000  # for each gene, over which it cools if no limit gives the run a length


@dataclass(frozen=True, kw_only=True)
class Annealing(Recipe):
    name, population, searches = "annealing", 4, (Box, Bits, Permutation)

    cooling: str = "geometric"
    temperature: float | None = None  # at the start; by default the size of a usual first step's change
    final: float | None = None  # the last temperature over the first

    def start(self, setup: Setup) -> PopulationAlgorithm:
        return AnnealingChains(self.checked(), setup)


def coolness(cooling: str, final: float, progress: float, steps: int) -> float:
    """The temperature over the first: Haupt and Haupt's three schedules (section 7.1)."""
    if cooling == "linear":
        return 1 - progress * (1 - final)
    return math.pow(final, progress) if cooling == "geometric" else math.log(2) / math.log(2 + steps)


def usual_change(before: Floats, after: Floats) -> float:
    """The mean size of the changes that say something of the landscape; 0 if none does."""
    small, large = np.sort(np.abs([before, after]), axis=0)
    changes = np.abs(after - before)[(large < INFEASIBLE) & (large <= CLIFF * small)]
    return float(np.mean(changes)) if len(changes) else 0.0


@saved_as("annealing")
class AnnealingChains(Stepper):
    """A migrant takes the place of a chain, which goes on from there at the island's temperature."""

    def __init__(self, recipe: Annealing, setup: Setup) -> None:
        super().__init__(setup, recipe.init)
        self._cooling, self.first_temperature = recipe.cooling, recipe.temperature or 0.0
        self._final = recipe.final or (1e-12 if isinstance(self.space, Real) else 1e-3)
        self._movable = self.space.free if isinstance(self.space, Box) else np.arange(self.space.size)
        self.reach = np.full(self.space.size, 0.3)  # of a step, as a share of the variable's range
        self.moved = np.empty(0, np.intp)  # the gene that each chain has changed
        self.steps, self.coolness = 0, 1.0

    def propose(self, progress: float) -> Genes:
        space, rng, genes = self.space, self.rng, self.population.genes.copy()
        progress = progress or min(self.steps / (OPEN_ENDED_STEPS * space.size), 1)
        self.coolness = coolness(self._cooling, self._final, progress, self.steps)
        self.steps += 1
        if isinstance(space, Permutation):
            return (inversion, swap, insertion)[self.steps % 3](genes, space, rng, rate=1.0)
        if not len(self._movable):
            return genes[:0]
        chains = np.arange(len(genes))
        self.moved = moved = self._movable[rng.integers(len(self._movable), size=len(genes))]
        if not isinstance(space, Box):
            return flip_at(genes, chains * space.size + moved)
        self.moved = moved = onto_active(chains * space.size + moved, genes, space, rng) % space.size
        steps = rng.standard_normal(len(genes)) * self.reach[moved] * (space.high - space.low)[moved]
        genes[chains, moved] = space.moved(genes[chains, moved], steps, moved)
        return (
            activated(genes, space.active(self.population.genes), space, rng) if space.conditions else genes
        )

    def learn(self, evaluated: Population) -> None:
        before = self.population.scores[: len(evaluated)]
        rises = evaluated.scores - before
        if not self.first_temperature:
            self.first_temperature = usual_change(before, evaluated.scores)
        # Metropolis: a rise is taken with the chance exp(-rise / temperature).
        allowed = self.first_temperature * self.coolness * self.rng.exponential(size=len(rises))
        taken = ~better(before, evaluated.scores) | (rises <= allowed)
        self.population = self.population.replaced(np.flatnonzero(taken), evaluated[taken])
        if isinstance(self.space, Box):  # as Corana and others (1987) do
            moved = self.moved[: len(taken)]
            self.reach[moved] = (self.reach[moved] * np.exp(0.3 * (taken - ACCEPTANCE))).clip(1e-16, 0.5)
