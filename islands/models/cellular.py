"""The cellular model. Each row of the torus is an island, and its migrants are its neighbors' halo."""

import functools
import math
from dataclasses import asdict, dataclass
from typing import Any, Literal, TypeAlias, get_args

from numpy.random import Generator

from islands.algorithms import require_ability
from islands.algorithms.base import AlgorithmConfig, PopulationAlgorithm, Setup, Wrapper
from islands.algorithms.cells import Band, CellRow
from islands.config import Settings
from islands.errors import InputError, brief
from islands.models.base import MAX_ISLANDS, Layout, Model
from islands.models.graph import Edge, graph_of
from islands.population import Population
from islands.spaces import Space
from islands.util.checks import one_of, whole_number

Neighborhood: TypeAlias = Literal["von-neumann", "moore"]
NEIGHBORHOODS: tuple[Neighborhood, ...] = get_args(Neighborhood)
DEFAULT_SHAPE = (16, 16)
MAX_RADIUS = 32
BAND_GENES = 2**15  # enough to make NumPy's calls worth while, and little for a rank that has one row of them


@dataclass
class Cellular(Model):
    """A torus of individuals, each of which mates only nearby.

    Parameters
    ----------
    shape : (int, int), optional
        Rows and columns. By default as near to a square as `population` allows, or 16 by 16.
    neighborhood : {"von-neumann", "moore"}
        A diamond, or a square.
    radius : int
        The neighborhood's reach, in cells.

    Examples
    --------
    >>> model = islands.Cellular((4, 6), "moore")
    >>> islands.maximize(sum, islands.Bits(20), model=model, max_generations=5).grid.shape
    (4, 6)
    """

    shape: tuple[int, int] | None = None
    neighborhood: Neighborhood = "von-neumann"
    radius: int = 1

    def __post_init__(self) -> None:
        if self.shape is not None:
            if not hasattr(self.shape, "__len__") or isinstance(self.shape, str) or len(self.shape) != 2:
                raise InputError(f"shape is {brief(self.shape)}. Give rows and columns, as in (16, 16).")
            rows, columns = (whole_number(f"A side of shape {self.shape}", side, 1) for side in self.shape)
            if rows * columns < 2 or rows > MAX_ISLANDS:
                raise InputError(
                    f"shape is {self.shape}: it takes 2 cells or more, in {MAX_ISLANDS:,} rows at most."
                )
            self.shape = rows, columns
        self.neighborhood = one_of("neighborhood", self.neighborhood, NEIGHBORHOODS)
        self.radius = whole_number("radius", self.radius, 1, MAX_RADIUS)

    def layout(
        self, algorithm: AlgorithmConfig, space: Space, settings: Settings, usual_count: int
    ) -> Layout:
        self.__post_init__()  # a field may have been set since
        if settings.goals > 1:
            raise InputError(
                f"A cell is compared with its child by one value, and there are {settings.goals} objectives."
                " Use another model, or give weights."
            )
        algorithm = require_ability(algorithm, space, "cellular", lambda each: each.cellular(space))
        variation, population = algorithm.variation(space), settings.population
        rows, columns = self.shape or (_squarest(population) if population else DEFAULT_SHAPE)
        offsets = self.offsets(rows, columns)
        shifts = {down for down, _ in offsets} - {0}

        # Stand-ins must not show in other rows, and a local search changes a row within a generation.
        is_plain = all(part.entry.keeps_rows_apart for part in (variation.crossover, variation.mutation))
        most = BAND_GENES // (columns * max(space.size, len(offsets)))
        height = max(most, 1) if is_plain and settings.local_search is None else 1

        @functools.cache
        def band(number: int) -> Band:
            return Band(range(rows)[number * height :][:height], (rows, columns), offsets, variation)

        def start(setup: Setup) -> PopulationAlgorithm:
            return CellRow(setup, band(setup.island // height))

        edges = graph_of(_halo_edges, rows, frozenset(shifts))
        return Layout(algorithm, rows, columns, start, sync=True, edges=edges, migration=Halo(), is_grid=True)

    def offsets(self, rows: int, columns: int) -> list[tuple[int, int]]:
        """Steps down and across to each neighbor. On a small torus some coincide, and count once."""
        reach = range(-self.radius, self.radius + 1)
        steps = {
            (down % rows, across % columns)
            for down in reach
            for across in reach
            if self.neighborhood == "moore" or abs(down) + abs(across) <= self.radius
        }
        return sorted(steps - {(0, 0)})

    def describe(self, layout: Layout) -> dict[str, Any]:
        return {"name": "cellular", **asdict(self)}


class Halo:
    """After every generation, each row shows itself to the rows that can reach it."""

    interval = 1

    def emigrants_of(self, algorithm: PopulationAlgorithm, edges: int, rng: Generator) -> list[Population]:
        return [algorithm.population] * edges

    def admit(
        self, algorithm: PopulationAlgorithm, source: int, migrants: Population, rng: Generator
    ) -> Population:
        row_in(algorithm).update_halo(source, migrants)
        return migrants[:0]


def row_in(algorithm: PopulationAlgorithm) -> CellRow:
    row = algorithm.inner if isinstance(algorithm, Wrapper) else algorithm
    assert isinstance(row, CellRow)
    return row


def _halo_edges(rows: int, shifts: frozenset[int]) -> list[Edge]:
    return sorted(((row + shift) % rows, row) for row in range(rows) for shift in shifts)


def _squarest(cells: int) -> tuple[int, int]:
    rows = next(rows for rows in range(min(math.isqrt(cells), MAX_ISLANDS), 0, -1) if cells % rows == 0)
    return rows, cells // rows
