"""Parallel genetic algorithms for MPI clusters. The names here are public; the rest is private."""

from importlib import import_module as _import_module
from types import ModuleType as _Module

from islands.algorithms.ga import GA
from islands.algorithms.hybrid.settings import LocalSearch
from islands.api import least_squares, maximize, minimize
from islands.evaluation.external.program import Program
from islands.models.cellular import Cellular
from islands.models.coarse import Coarse
from islands.models.island_model import IslandModel
from islands.models.master_slave import MasterSlave
from islands.optimizer import Optimizer
from islands.result import Result
from islands.runtime.rehearsal import SimulatedCluster
from islands.spaces import Bits, Categorical, Encoded, Integer, Permutation, Real, Subset, Tour
from islands.storage.loading import load
from islands.transport.connect import is_root
from islands.version import __version__

__all__ = [
    "GA",
    "Bits",
    "Categorical",
    "Cellular",
    "Coarse",
    "Encoded",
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
    "__version__",
    "is_root",
    "least_squares",
    "load",
    "maximize",
    "minimize",
]


def __getattr__(name: str) -> _Module:
    """`islands.plot` is imported only where it is used, and not by a thousand ranks."""
    if name != "plot":
        raise AttributeError(f"module 'islands' has no attribute {name!r}")
    return _import_module("islands.plot")
