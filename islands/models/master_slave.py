"""The master-slave model: one island, for which all the other ranks evaluate."""

from dataclasses import dataclass
from typing import Any

from islands.algorithms import require_ability
from islands.checks import flag
from islands.models.base import Arrangement, Model, Request
from islands.models.island.base import Island
from islands.models.island.steady import SteadyIsland


@dataclass
class MasterSlave(Model):
    """One population, whose candidates are dealt out to the ranks.

    sync: evaluate whole generations, with the very result of one process. If False, breed a few
        candidates whenever a rank has room for them, so that uneven evaluation times idle nobody.
    """

    sync: bool = True

    def __post_init__(self) -> None:
        self.sync = flag("sync", self.sync)

    def arrange(self, request: Request) -> Arrangement:
        algorithm, space = request.algorithm, request.space
        if not self.sync:
            name = "asynchronous master-slave"
            algorithm = require_ability(algorithm, space, name, lambda each: each.steady_state(space))
        size = request.size(algorithm, 1, sync=self.sync)
        island_class = Island if self.sync else SteadyIsland
        return Arrangement(algorithm, 1, size, algorithm.start, self.sync, island_class=island_class)

    def describe(self) -> dict[str, Any]:
        return {"name": "master-slave", "sync": self.sync}
