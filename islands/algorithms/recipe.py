"""The published algorithms have fixed steps, and a few settings with their authors' defaults."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

from islands.algorithms.base import Algorithm, Means
from islands.algorithms.named import checked_option
from islands.algorithms.parts import Part
from islands.algorithms.rates import make_rate
from islands.errors import InputError
from islands.spaces import Bits, Box, Encoded, Real, Space


@dataclass(frozen=True, kw_only=True)
class Recipe(Algorithm):
    name: ClassVar[str]
    population: ClassVar[int]
    searches: ClassVar[type] = Box

    init: str = "uniform"

    def default_size(self, space: Space, means: Means) -> int:
        return self.population

    def describe(self, space: Space) -> dict[str, Any]:
        if not isinstance(space, self.searches):
            fit = "real or integer variables" if self.searches is Box else "bits or real variables"
            raise InputError(
                f"{self.name} searches {fit}, and not {type(space).__name__} spaces. Use ga or auto."
            )
        settings = dict(vars(self))
        for key, value in vars(self).items():
            if key == "init":
                settings[key] = str(Part("init", value, space))
            elif key.endswith("_rate"):
                settings[key] = make_rate(key, value).description
            else:
                settings[key] = checked_option(self.name, key, value)
        return {"name": self.name, **settings}


@dataclass(frozen=True, kw_only=True)
class BinaryRecipe(Recipe):
    searches = Bits

    def encoding(self, space: Space) -> Space:
        return self.encode(space) if isinstance(space, Real) else space

    @abstractmethod
    def encode(self, space: Real) -> Encoded:
        """As the authors encode real variables."""
