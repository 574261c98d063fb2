"""Parallel genetic algorithms for MPI clusters. The names here are public; the rest is private."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from islands.algorithms.ga import GA
from islands.algorithms.hybrid.settings import LocalSearch
from islands.algorithms.own import Algorithm
from islands.api import least_squares, maximize, minimize
from islands.models.cellular import Cellular
from islands.models.coarse import Coarse
from islands.models.island_model import IslandModel
from islands.models.master_slave import MasterSlave
from islands.result import Result, load
from islands.spaces import Bits, Categorical, Encoded, Formula, Integer, Permutation, Real, Subset, Tour, When
from islands.transport.connect import is_root
from islands.version import __version__

__all__ = [
    "GA",
    "Algorithm",
    "Bits",
    "Categorical",
    "Cellular",
    "Coarse",
    "Encoded",
    "Formula",
    "Integer",
    "IslandModel",
    "LocalSearch",
    "MasterSlave",
    "Optimizer",
    "Permutation",
    "Program",
    "Real",
    "Result",
    "SimulatedCluster",
    "Subset",
    "Tour",
    "When",
    "__version__",
    "is_root",
    "least_squares",
    "load",
    "maximize",
    "minimize",
]


# These are imported only where they are used, and not by a thousand ranks.
_MODULES = {
    "Optimizer": "optimizer",
    "Program": "evaluation.external.program",
    "SimulatedCluster": "runtime.rehearsal",
}

if _TYPE_CHECKING:
    from islands import interop as interop
    from islands import plot as plot
    from islands.evaluation.external.program import Program
    from islands.optimizer import Optimizer
    from islands.runtime.rehearsal import SimulatedCluster
else:

    def __getattr__(name: str) -> object:
        if name in ("interop", "plot"):
            return _import_module(f"islands.{name}")
        if name not in _MODULES:
            raise AttributeError(f"module 'islands' has no attribute {name!r}")
        return getattr(_import_module(f"islands.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
