"""A run described in plain words and numbers, as a command line gives it."""

import dataclasses
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

from islands.algorithms import make_recipe
from islands.api import maximize, minimize
from islands.errors import InputError, one_of
from islands.models import MODELS
from islands.models.base import Model
from islands.problems.problem import Problem
from islands.problems.resolve import resolve
from islands.runs.result import Result

LIMITS = ("max_evals", "max_generations", "max_time", "stall")
_ISLAND_FLAGS = ("islands", "topology", "interval", "migrants", "emigrants", "move", "replace")
_MODEL_FLAGS = (*_ISLAND_FLAGS, "sync", "shape", "neighborhood", "radius")
_ALGORITHM_FLAGS = ("crossover_rate", "mutation_rate")
_PARAMETERS = {"islands": "count"}  # where a flag's name is not its parameter's


@dataclass(frozen=True)
class RunSpec:
    """Each field is named after its flag. None leaves the choice to the library."""

    problem: str
    dim: int | None = None
    bounds: str | None = None
    permutation: int | None = None
    vectorized: bool = False
    maximize: bool = False

    model: str = "islands"
    islands: int | None = None
    topology: str | None = None
    interval: int | None = None
    migrants: int | None = None
    emigrants: str | None = None
    move: bool | None = None
    replace: str | None = None
    sync: bool | None = None
    shape: str | None = None
    neighborhood: str | None = None
    radius: int | None = None

    algorithm: str = "auto"
    population: int | None = None
    crossover_rate: str | None = None
    mutation_rate: str | None = None
    seed: int | None = None

    max_evals: float | None = None
    max_generations: int | None = None
    max_time: float | None = None
    target: float | None = None
    stall: int | None = None

    def load_problem(self) -> Problem:
        return resolve(self.problem, **self._given("dim", "bounds", "permutation", "vectorized", "maximize"))

    def arguments(self) -> dict[str, Any]:
        """The keyword arguments of `minimize`."""
        parts = self._given(*_ALGORITHM_FLAGS)
        algorithm = make_recipe(self.algorithm, **parts) if parts else self.algorithm
        given = self._given("population", "seed", "target", *LIMITS)
        return {"model": self._model(), "algorithm": algorithm, **given}

    def has_limit(self) -> bool:
        return bool(self._given(*LIMITS))

    def given(self) -> dict[str, Any]:
        """The fields that differ from their defaults."""
        return {
            each.name: getattr(self, each.name)
            for each in fields(self)
            if getattr(self, each.name) != each.default
        }

    def accepts(self, flag: str) -> bool:
        """Whether a flag belongs to this run's model."""
        return _PARAMETERS.get(flag, flag) in inspect.signature(self._model_class()).parameters

    def in_model(self, model: str) -> "RunSpec":
        """The same run in `model`, without the flags that belong to others."""
        spec = dataclasses.replace(self, model=one_of("--model", model, MODELS))
        foreign: dict[str, Any] = {flag: None for flag in _MODEL_FLAGS if not spec.accepts(flag)}
        return dataclasses.replace(spec, **foreign)

    def _model_class(self) -> Callable[..., Model]:
        return MODELS[one_of("--model", self.model, MODELS)][0]

    def _model(self) -> Model:
        # A cellular run is always in step, so asking for that is no mistake.
        foreign = [flag for flag in self._given(*_MODEL_FLAGS) if not self.accepts(flag)]
        for flag in foreign:
            if flag != "sync" or not self.sync:
                spelled = "async" if flag == "sync" else flag
                raise InputError(f"--{spelled} does not apply to the {self.model} model. Leave it out.")
        settings = {
            _PARAMETERS.get(flag, flag): _PARSERS[flag](value) if flag in _PARSERS else value
            for flag, value in self._given(*_MODEL_FLAGS).items()
            if flag not in foreign
        }
        return self._model_class()(**settings)

    def _given(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}


def solve(problem: Problem, **arguments: Any) -> Result:
    optimize = maximize if problem.maximize else minimize
    return optimize(problem.fun, problem.space, vectorized=problem.vectorized, **arguments)


def _topology(text: str) -> str | list[tuple[int, int]]:
    if not text.strip()[:1].isdecimal():
        return text
    try:
        return [
            (int(source), int(target)) for source, target in (edge.split(":") for edge in text.split(","))
        ]
    except ValueError:
        raise InputError(
            f"--topology is {text!r}. Write edges as FROM:TO with commas, as in 0:1,1:0."
        ) from None


def _shape(text: str) -> tuple[int, int]:
    try:
        rows, columns = map(int, text.lower().replace(",", "x").split("x"))
    except ValueError:
        raise InputError(f"--shape is {text!r}. Write rows and columns, as in 16x16.") from None
    return rows, columns


_PARSERS = {"topology": _topology, "shape": _shape}
