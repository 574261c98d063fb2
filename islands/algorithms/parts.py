"""An operator as a GA holds it: chosen by name or given by the user, with its options bound."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

from islands.algorithms.named import require_known, split_options
from islands.errors import InputError, brief, one_of, real_number, whole_number
from islands.operators.registry import OPERATORS, Entry
from islands.spaces import Space

PartChoice: TypeAlias = str | Callable[..., Any]

# Keyword parameters that the GA fills in for the operators that have them.
CONTEXT = frozenset({"rate", "progress"})

_OPTION_CHECKS: dict[str, Callable[[str, Any], float]] = {
    "size": partial(whole_number, minimum=1),
    "eta": partial(real_number, low=0),
}


class Part:
    def __init__(self, kind: str, choice: PartChoice) -> None:
        self.kind = kind
        if not isinstance(choice, str):
            raise InputError(f"{kind} is {brief(choice)}. Give a name from `islands list`.")
        name, options = split_options(choice)
        self.name = one_of(kind, name, OPERATORS[kind])
        self.entry: Entry = OPERATORS[kind][self.name]
        require_known(self.name, options, options_of(self.entry))
        self._options = {
            key: _OPTION_CHECKS[key](f"{self.name}'s {key}", value) for key, value in options.items()
        }
        self.wants = CONTEXT.intersection(inspect.signature(self.entry.function).parameters)

    def __call__(self, *arguments: Any, **context: Any) -> Any:
        wanted = {key: context[key] for key in self.wants if context.get(key) is not None}
        return self.entry.function(*arguments, **wanted, **self._options)

    def __str__(self) -> str:
        return ":".join([self.name, *(f"{key}={value}" for key, value in self._options.items())])

    def require_fit(self, space: Space) -> None:
        if not isinstance(space, self.entry.spaces):
            fitting = [
                name for name, entry in OPERATORS[self.kind].items() if isinstance(space, entry.spaces)
            ]
            raise InputError(
                f"The {self.kind} {self.name!r} does not work on a {type(space).__name__} space."
                f" Choose from: {', '.join(fitting)}."
            )


def options_of(entry: Entry) -> dict[str, Any]:
    """The options that a user may set, with their defaults."""
    parameters = inspect.signature(entry.function).parameters.values()
    return {
        each.name: each.default
        for each in parameters
        if each.kind is each.KEYWORD_ONLY and each.name not in CONTEXT
    }
