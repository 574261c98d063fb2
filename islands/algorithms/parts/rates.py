"""A probability that may change as the run goes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from islands.checks import real_number
from islands.errors import InputError, brief

RateChoice: TypeAlias = float | str | tuple[float, float] | Callable[[float], float]


@dataclass(frozen=True)
class Rate:
    at: Callable[[float], float]  # of the share of the run that has passed
    description: Any


def make_rate(name: str, choice: RateChoice) -> Rate:
    """From a number, a first and a last value (also as "first:last"), or a function of progress."""
    if callable(choice):
        return Rate(
            lambda progress: real_number(f"{name}({progress:.3g})", choice(progress), 0, 1),
            getattr(choice, "__qualname__", "function"),
        )
    ends: list[Any] = list(choice) if isinstance(choice, tuple | list) else [choice]
    try:
        if isinstance(choice, str):
            ends = [float(end) for end in choice.split(":")]
    except ValueError:
        ends = []
    if len(ends) not in (1, 2):
        raise InputError(
            f"{name} is {brief(choice)}. Give a probability, or a first and a last, as in 0.1:0.01."
        )
    first, last = (real_number(name, end, 0, 1) for end in (ends[0], ends[-1]))
    return Rate(lambda progress: first + (last - first) * progress, first if first == last else [first, last])
