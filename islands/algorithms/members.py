"""Two ways of keeping members that several algorithms share."""

from abc import abstractmethod

from islands.algorithms.base import Batch, PopulationAlgorithm
from islands.population import Evaluations, Population
from islands.util.arrays import Indices


class BestSeen(PopulationAlgorithm):
    """Its search has a state of its own. Its members are only the best that it has seen, best first."""

    def keep_best(self, evaluated: Population) -> None:
        self.population = self.population.merged(evaluated, self.size)

    def note_newcomers(self, newcomers: Population) -> None:
        """They have become members without its asking: as migrants, or from a local search."""

    def replace_members(self, displaced: Indices, newcomers: Population, *, in_place: bool = False) -> None:
        super().replace_members(displaced, newcomers, in_place=in_place)
        self.population = self.population.best(len(self.population))
        if len(newcomers):
            self.note_newcomers(newcomers)


class ByFronts(PopulationAlgorithm):
    """A front has no worst member to give way, so migrants compete for places as children do."""

    @abstractmethod
    def compete(self, evaluated: Population) -> None:
        """Choose the members from those and the present ones."""

    def tell(self, batch: Batch, evaluations: Evaluations) -> None:
        self.compete(batch.evaluated(evaluations))

    def inject(self, evaluated: Population, searches: Indices | None = None) -> None:
        self.initial_population = self.initial_population[:0]
        self.compete(evaluated)

    def replace_members(self, displaced: Indices, newcomers: Population, *, in_place: bool = False) -> None:
        if in_place:
            super().replace_members(displaced, newcomers, in_place=True)
        else:
            self.compete(newcomers)
