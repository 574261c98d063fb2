"""The parallel models: who breeds, who evaluates, and what passes between them."""

from collections.abc import Callable

from islands.errors import one_of
from islands.models.base import Model
from islands.models.island_model import IslandModel

MODELS: dict[str, tuple[Callable[..., Model], str]] = {
    "islands": (IslandModel, "Populations that evolve apart and trade migrants"),
}


def choose_model(choice: object) -> Model:
    return choice if isinstance(choice, Model) else MODELS[one_of("model", choice, MODELS)][0]()
