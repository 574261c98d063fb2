"""A search of its own encoding of the run's space, such as a shorter string of bits."""

from collections.abc import Callable
from dataclasses import replace

from islands.algorithms.base import Search, Setup, Wrapper
from islands.arrays import Genes, Indices
from islands.population import Population
from islands.spaces import Space


class Recoded(Wrapper):
    """Outside it, all genes are those of the run's space."""

    def __init__(self, start: Callable[[Setup], Search], setup: Setup, code: Space) -> None:
        super().__init__(start(replace(setup, space=code, x0=_translated(setup.x0, setup.space, code))))
        self.space, self.asked = setup.space, code.nobody().genes

    @property
    def population(self) -> Population:  # type: ignore[override]
        return replace(self.inner.population, genes=self._outer(self.inner.population.genes))

    def ask(self, progress: float) -> Genes:
        self.asked = self.inner.ask(progress)
        return self._outer(self.asked)

    def tell(self, evaluated: Population) -> None:
        self.inner.tell(replace(evaluated, genes=self.asked[: len(evaluated)]))
        self.is_mid_generation = self.inner.is_mid_generation

    def nearest(self, genes: Genes) -> Genes:
        return self._outer(_translated(genes, self.space, self.inner.space))

    def immigrate(self, migrants: Population, displaced: Indices) -> None:
        genes = _translated(migrants.genes, self.space, self.inner.space)
        self.inner.immigrate(replace(migrants, genes=genes), displaced)

    def _outer(self, genes: Genes) -> Genes:
        return _translated(genes, self.inner.space, self.space)


def _translated(genes: Genes, source: Space, target: Space) -> Genes:
    if not len(genes):
        return target.nobody().genes
    return target.encode_rows(source.decode(genes), "A candidate")


def start_in(code: Space, start: Callable[[Setup], Search], setup: Setup) -> Search:
    return start(setup) if code is setup.space else Recoded(start, setup, code)
