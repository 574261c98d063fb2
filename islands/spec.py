"""A run described in plain words and numbers, as a command line gives it."""

import inspect
from dataclasses import dataclass
from typing import Any

from islands.api import maximize, minimize
from islands.errors import InputError, one_of
from islands.models import MODELS
from islands.models.base import Model
from islands.problems.problem import Problem
from islands.problems.resolve import resolve
from islands.runs.result import Result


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

    algorithm: str = "auto"
    population: int | None = None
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
        rules = self._given("max_evals", "max_generations", "max_time", "target", "stall")
        return {"model": self._model(), **self._given("algorithm", "population", "seed"), **rules}

    def _model(self) -> Model:
        name = one_of("--model", self.model, MODELS)
        model_class, _ = MODELS[name]
        settings = {}
        flags = ("islands", "topology", "interval", "migrants", "emigrants", "move", "replace", "sync")
        for flag, value in self._given(*flags).items():
            parameter = "count" if flag == "islands" else flag
            if parameter not in inspect.signature(model_class).parameters:
                raise InputError(f"--{flag} does not apply to the {name} model. Leave it out.")
            settings[parameter] = _topology(value) if flag == "topology" else value
        return model_class(**settings)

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
