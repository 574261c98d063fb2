"""The problems that have names."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from islands.errors import InputError
from islands.problems import classic


@dataclass(frozen=True)
class Builtin:
    summary: str
    fun: Callable[..., Any]
    bounds: list[tuple[float, float]]  # one pair for all variables, or one for each
    optimum: float
    dim: int = 10
    dims: tuple[int, float] = (1, math.inf)

    def checked_dim(self, name: str, dim: int) -> int:
        fewest, most = self.dims
        if not fewest <= dim <= most:
            allowed = f"{fewest} or more" if math.isinf(most) else f"{fewest} to {most}"
            raise InputError(
                f"{name} cannot have {dim} variables: it takes {most if most == fewest else allowed}."
            )
        return dim


BUILTINS = {
    "sphere": Builtin("A bowl", classic.sphere, [(-5.12, 5.12)], 0),
    "rosenbrock": Builtin("A curved valley", classic.rosenbrock, [(-2.048, 2.048)], 0, dims=(2, math.inf)),
    "rastrigin": Builtin("A bowl with a lattice of local minima", classic.rastrigin, [(-5.12, 5.12)], 0),
    "griewank": Builtin("A wide bowl with fine ripples", classic.griewank, [(-600, 600)], 0),
    "ackley": Builtin("A funnel in a rippled plain", classic.ackley, [(-32.768, 32.768)], 0),
}
