"""The textbook genetic algorithm, made of parts: select, cross, mutate, survive."""

from dataclasses import dataclass
from typing import Any

from islands.algorithms.base import Algorithm, Search, Setup
from islands.algorithms.parts import Part, PartChoice
from islands.algorithms.rates import RateChoice, make_rate
from islands.algorithms.variation import Variation
from islands.arrays import Genes
from islands.operators.registry import OPERATORS
from islands.population import Population
from islands.spaces import Permutation, Real, Space

_DEFAULTS: dict[type, dict[str, str]] = {
    Space: {"init": "uniform", "selection": "tournament"},
    Real: {"crossover": "sbx", "mutation": "polynomial", "survival": "plus"},
    Permutation: {"crossover": "order", "mutation": "inversion", "survival": "distinct"},
}


@dataclass(frozen=True, kw_only=True)
class GA(Algorithm):
    init: PartChoice | None = None
    selection: PartChoice | None = None
    crossover: PartChoice | None = None
    mutation: PartChoice | None = None
    survival: PartChoice | None = None
    crossover_rate: RateChoice = 0.9
    mutation_rate: RateChoice | None = None

    def default_size(self, space: Space) -> int:
        return 100 if isinstance(space, Permutation) else 50

    def start(self, setup: Setup) -> Search:
        return GeneticSearch(self, setup)

    def steady_state(self, space: Space) -> Algorithm | None:
        return self if self.part("survival", space).entry.competitive else None

    def variation(self, space: Space) -> Variation | None:
        return self.make_variation(space) if self.selection is None and self.survival is None else None

    def describe(self, space: Space) -> dict[str, Any]:
        variation = self.make_variation(space)
        return {
            "name": "ga",
            **{kind: str(self.part(kind, space)) for kind in OPERATORS},
            "crossover_rate": variation.crossover_rate.description,
            "mutation_rate": variation.mutation_rate and variation.mutation_rate.description,
        }

    def part(self, kind: str, space: Space) -> Part:
        defaults = (
            names[kind] for fit, names in _DEFAULTS.items() if isinstance(space, fit) and kind in names
        )
        part = Part(kind, getattr(self, kind) or next(defaults))
        part.require_fit(space)
        return part

    def make_variation(self, space: Space) -> Variation:
        return Variation(
            space,
            self.part("init", space),
            self.part("crossover", space),
            make_rate("crossover_rate", self.crossover_rate),
            self.part("mutation", space),
            None if self.mutation_rate is None else make_rate("mutation_rate", self.mutation_rate),
        )


class GeneticSearch(Search):
    def __init__(self, ga: GA, setup: Setup) -> None:
        super().__init__(setup)
        self._select, self._survive = ga.part("selection", self.space), ga.part("survival", self.space)
        self._variation = ga.make_variation(self.space)
        self.founders = setup.first_population(self._variation.init)

    def ask(self, progress: float) -> Genes:
        return self.ask_some(len(self.founders) or self.size, progress)

    def ask_some(self, count: int, progress: float) -> Genes:
        if len(self.founders):
            genes, self.founders = self.founders[:count], self.founders[count:]
            return genes
        if not len(self.population):  # more ranks want work than the first population has members
            return self.space.sample(count, self.rng)
        parents = self._select(self.population.scores, count + count % 2, self.rng)
        brood = self._variation.breed(self.population, parents.reshape(-1, 2).T, count, self.rng, progress)
        return brood.genes[brood.is_new]

    def tell(self, evaluated: Population) -> None:
        survivors = self._survive(self.population.scores, evaluated.scores, self.size, self.rng)
        self.population = (self.population + evaluated)[survivors]
