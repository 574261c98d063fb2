"""A run whose settings have been checked, and its random streams."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from islands.arrays import Genes
from islands.evaluation.calls import Call
from islands.evaluation.objective import Objective
from islands.models.base import Arrangement
from islands.models.stopping import StopRules

SEARCH_STREAM, MIGRATION_STREAM, TOPOLOGY_STREAM = range(3)


def random_stream(seed: int, purpose: int, island: int = 0) -> Generator:
    """Streams belong to islands and never to ranks, so where an island runs does not matter."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose, island)))


@dataclass(frozen=True)
class Plan:
    objective: Objective
    arrangement: Arrangement
    rules: StopRules
    x0: Genes
    seed: int
    repair: Call | None = None
    cache: bool = False
    cheap_objectives: Mapping[int, Objective] = field(default_factory=dict)  # by island
