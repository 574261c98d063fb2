"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002), for several objectives."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from islands.algorithms.base import Algorithm, Means, Search, Setup
from islands.algorithms.ga import GA
from islands.algorithms.parts.rates import RateChoice
from islands.algorithms.parts.variation import Variation
from islands.arrays import Genes, Indices
from islands.operators.pareto import fronts, thinned
from islands.operators.selection import tournament_places
from islands.population import Population
from islands.spaces import Space


@dataclass(frozen=True, kw_only=True)
class Nsga2(Algorithm):
    init: Any = None
    crossover: Any = None
    mutation: Any = None
    crossover_rate: RateChoice = 0.9
    mutation_rate: RateChoice | None = None

    def default_size(self, space: Space, means: Means) -> int:
        return int(min(100, max(20, means.evaluations / 50)))

    def start(self, setup: Setup) -> Search:
        return Nsga2Search(setup, self.variation(setup.space))

    def steady_state(self, space: Space) -> Algorithm | None:
        return self

    def variation(self, space: Space) -> Variation:
        return GA(**vars(self)).variation(space)

    def describe(self, space: Space) -> dict[str, Any]:
        settings = GA(**vars(self)).describe(space)
        return {"name": "nsga2", **{key: settings[key] for key in vars(self)}}


class Nsga2Search(Search):
    """The population stands in order of front and then of crowding.

    Where there are several objectives, a member's score is its front and a random fraction, so that the
    best emigrants are drawn from all along the first.
    """

    def __init__(self, setup: Setup, variation: Variation) -> None:
        super().__init__(setup)
        self._variation = variation
        self.founders = setup.first_population(variation.init)

    def ask(self, progress: float) -> Genes:
        return self.ask_some(len(self.founders) or self.size, progress)

    def ask_some(self, count: int, progress: float) -> Genes:
        if (genes := self.founding(count)) is not None:
            return genes
        mates = tournament_places(count + count % 2, len(self.population), self.rng).reshape(2, -1)
        brood = self._variation.breed(self.population, mates, count, self.rng, progress)
        return brood.genes[brood.is_new]

    def tell(self, evaluated: Population) -> None:
        if not len(evaluated):
            return
        everyone = evaluated + self.population
        if everyone.values is None or everyone.values.shape[1] == 2:  # one objective has fronts of equals
            self.population = everyone.best(self.size)
            return
        numbers, chosen = fronts(everyone.values), list[int]()
        for number in np.unique(numbers):
            rows = np.flatnonzero(numbers == number)
            if len(rows) > 1:
                rows = rows[thinned(everyone.values[rows, :-1], self.size - len(chosen))]
            chosen += rows.tolist()
            if len(chosen) == self.size:
                break
        standing = numbers[chosen] + self.rng.random(len(chosen))
        self.population = Population(everyone.genes[chosen], standing, everyone.values[chosen])

    def immigrate(self, migrants: Population, displaced: Indices) -> None:
        """They compete like children, since a front has no worst member to give way."""
        self.tell(migrants)
