"""What `auto` stands for."""

from islands.algorithms.auto.arms import PortfolioConfig
from islands.algorithms.auto.memetic import FEWEST_CITIES, Memetic
from islands.algorithms.auto.restarts import Restarting
from islands.algorithms.base import AlgorithmConfig
from islands.algorithms.ga import GA
from islands.algorithms.kinds import KINDS
from islands.algorithms.nsga3 import Nsga3, SharedNsga2
from islands.spaces import Box, Space, Tour


def auto(space: Space, objectives: int = 1, cost: str = "unknown") -> AlgorithmConfig:
    if objectives > 1:
        return SharedNsga2() if objectives == 2 else Nsga3()
    kind = KINDS[space.kind]
    ga = GA(crossover=kind.auto_parts[0], mutation=kind.auto_parts[1])
    if kind.auto == "portfolio":
        assert isinstance(space, Box)
        if space.quantities().any():
            return PortfolioConfig(cost)
        if not space.resolution().any():  # every variable is fixed, so a restart could find nothing
            return ga
    if kind.auto == "memetic" and space.size >= FEWEST_CITIES:
        assert isinstance(space, Tour)
        return Restarting(Memetic(space), ga, growth=16)
    return Restarting(ga, ga)
