"""`ga` on real variables with its usual parts, at a third of the cost.

Their random draws do not depend on the population, so long as it stands in order of merit. Many
generations' worth are drawn at once, which leaves each generation a few array operations.
"""

import itertools
from typing import TypeAlias

import numpy as np

from islands.algorithms.base import Setup
from islands.algorithms.breeder import Breeder
from islands.algorithms.parts.part import Part
from islands.algorithms.parts.variation import Brood, string_type
from islands.arrays import Floats, Indices
from islands.operators.real_crossover import sbx_shares, toward
from islands.operators.real_mutation import polynomial_shares
from islands.operators.selection import tournament_places
from islands.operators.sites import bernoulli_sites
from islands.population import Population
from islands.spaces import Real

GENES_DRAWN_AHEAD = 2**17
MOST_GENERATIONS_AHEAD = 32
_NOBODY = np.empty(0, np.intp)  # copies are not kept, so whom they copy does not matter


# A generation's: the mothers' and fathers' rows, the crossover's shares, the mutation's sites and steps.
Draws: TypeAlias = tuple[Indices, Floats, Indices, Floats]


class QuickSearch(Breeder):
    space: Real
    keeps_copies = False

    def __init__(self, setup: Setup, init: Part, crossover_rate: float, mutation_rate: float) -> None:
        super().__init__(setup, init)
        self._crossover_rate, self._mutation_rate = crossover_rate, mutation_rate
        self._string = string_type(self.founders)
        self.drawn: list[Draws] = []

    def breed(self, progress: float) -> Brood:
        if not self.drawn:
            self.drawn = self._draw()
        rows, shares, sites, steps = self.drawn.pop()
        if (members := len(self.population.scores)) != self.size:  # emigrants have left vacancies
            rows = rows * members // self.size
        parents = self.population.genes.take(rows, axis=0)
        children = toward(parents[0], parents[1], shares)
        children.put(sites, children.take(sites) + steps)
        children = self.space.repair(children)
        made, sources = children.view(self._string).reshape(2, -1, 1), parents.view(self._string)
        is_new = ((made != sources) & (made != sources[::-1])).ravel()
        if len(is_new) > self.size:
            children, is_new = children[:-1], is_new[:-1]
        return Brood(children, is_new, _NOBODY)

    def survivors(self, children: Population) -> Population:
        return children.merged(self.population, self.size)

    def immigrate(self, migrants: Population, displaced: Indices) -> None:
        super().immigrate(migrants, displaced)
        self.population = self.population.best(len(self.population))

    def upgrade(self, members: Indices, improved: Population) -> None:
        super().upgrade(members, improved)
        self.population = self.population.best(len(self.population))

    def _draw(self) -> list[Draws]:
        rng, space, pairs = self.rng, self.space, (self.size + 1) // 2
        genes = 2 * pairs * space.size
        ahead = min(max(GENES_DRAWN_AHEAD // genes, 1), MOST_GENERATIONS_AHEAD)
        rows = tournament_places(ahead * 2 * pairs, self.size, rng).reshape(ahead, 2, pairs)
        shares = sbx_shares((ahead, pairs, space.size), rng)
        shares[(rng.random((ahead, pairs)) >= self._crossover_rate).nonzero()] = 0
        sites = bernoulli_sites(ahead * genes, self._mutation_rate, rng)
        steps = polynomial_shares(len(sites), rng) * space.widths_at(sites)
        ends = sites.searchsorted(genes * np.arange(ahead + 1)).tolist()
        spans = list(itertools.starmap(slice, itertools.pairwise(ends)))
        sites = sites - sites // genes * genes
        return list(
            zip(rows, shares, [sites[span] for span in spans], [steps[span] for span in spans], strict=True)
        )
