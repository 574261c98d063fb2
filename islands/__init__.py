"""Parallel genetic algorithms for MPI clusters. The names here are public; the rest is private."""

from islands.algorithms.ga import GA
from islands.algorithms.hybrid.settings import LocalSearch
from islands.api import maximize, minimize
from islands.evaluation.program import Program
from islands.models.cellular import Cellular
from islands.models.island_model import IslandModel
from islands.models.master_slave import MasterSlave
from islands.optimizer import Optimizer
from islands.runs.loading import load
from islands.runs.result import Result
from islands.spaces import Bits, Categorical, Encoded, Integer, Permutation, Real, Tour
from islands.transport.connect import is_root
from islands.version import __version__

__all__ = [
    "GA",
    "Bits",
    "Categorical",
    "Cellular",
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
    "Tour",
    "__version__",
    "is_root",
    "load",
    "maximize",
    "minimize",
]
