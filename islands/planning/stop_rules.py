"""Check the arguments that say when a run stops."""

import math

import numpy as np

from islands.checks import real_number, whole_number
from islands.errors import InputError, brief
from islands.models.stopping import StopRules
from islands.planning.arguments import Arguments
from islands.scoring import sign_of

TARGET_ALLOWANCE = 10  # times the default budget


def make_stop_rules(arguments: Arguments, default_evals: int) -> StopRules:
    sign = sign_of(arguments.maximize)
    limits: dict[str, float] = {}
    for name, minimum in (("max_evals", 1), ("max_generations", 0), ("stall", 1)):
        if _is_set(value := getattr(arguments, name)):
            limits[name] = whole_number(name, value, minimum)
    if _is_set(arguments.max_time):
        limits["max_time"] = real_number("max_time", arguments.max_time)
        if limits["max_time"] <= 0:
            raise InputError(
                f"max_time is {brief(arguments.max_time)}: it must be a number of seconds above 0."
            )
    target = None if arguments.target is None else sign * real_number("target", arguments.target)
    if all(
        getattr(arguments, name) is None for name in ("max_evals", "max_generations", "stall", "max_time")
    ):
        # A target may be out of reach, so it too needs a limit behind it.
        limits["max_evals"] = default_evals * (1 if target is None else TARGET_ALLOWANCE)
    least = (
        None
        if arguments.min_diversity is None
        else real_number("min_diversity", arguments.min_diversity, 0, 1)
    )
    return StopRules(target=target, min_diversity=least, **limits)


def _is_set(limit: object) -> bool:
    return limit is not None and not (isinstance(limit, float | np.floating) and limit == math.inf)
