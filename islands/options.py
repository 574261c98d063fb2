"""The arguments of `minimize` and `maximize`, and the checks that turn them into a plan."""

import math
import os
import secrets
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from islands.algorithms import choose_algorithm
from islands.algorithms.hybrid.methods import SLOPE_METHODS
from islands.algorithms.hybrid.settings import choose_local_search
from islands.arguments import Options
from islands.errors import InputError, brief, flag, real_number, whole_number
from islands.evaluation.calls import Call, require_callable
from islands.evaluation.objective import Objective
from islands.models import choose_model
from islands.models.base import Arrangement, Request
from islands.models.plan import TOPOLOGY_STREAM, Plan, random_stream
from islands.models.stopping import StopRules
from islands.objectives import count_objectives, make_objective
from islands.runs.strict_json import plain
from islands.spaces import Permutation, Space, Tour, as_space
from islands.starting import starting_genes

TARGET_ALLOWANCE = 10  # times the default budget
MAX_GENES_PER_RANK = 2**28


def draw_seed() -> int:
    return secrets.randbits(32)


def make_plan(
    options: Options, ranks: int, spare_seed: int, earlier: Sequence[int] | None = None
) -> tuple[Plan, dict[str, Any]]:
    """The plan, and the settings that describe it.

    `spare_seed`, and the count and size of a resumed run's `earlier` islands, serve if the user gave none.
    """
    space = as_space(options.space)
    if options.maximize and isinstance(space, Tour) and options.fun == space.length:
        space = Permutation(space.size)  # the moves that know the distances only shorten a tour
    objectives = count_objectives(options)
    algorithm, model = choose_algorithm(options.algorithm, space, objectives), choose_model(options.model)
    space = algorithm.encoding(space)
    objective, scoring = make_objective(options, space, folder_path(options.out))
    sign = objective.sign
    if options.callback is not None:
        require_callable("callback", options.callback, 1, "the island's progress")
    for name in ("target", "stall", "local_search"):
        if objectives > 1 and getattr(options, name) is not None:
            raise InputError(
                f"{name} needs one best value, and a front has none. Leave it out, or give weights."
            )
    repair = None if options.repair is None else Call.checked("repair", options.repair, objective.vectorized)
    cache = flag("cache", options.cache)
    seed = spare_seed if options.seed is None else whole_number("seed", options.seed, 0)
    population = None if options.population is None else whole_number("population", options.population, 2)
    rules = _stop_rules(options, sign, algorithm.default_evals(space))
    evaluations, rng = rules.likely_evals(space.variables), random_stream(seed, TOPOLOGY_STREAM)
    arrangement = model.arrange(
        Request(algorithm, space, population, evaluations, ranks, rng, objectives, earlier)
    )
    if local_search := choose_local_search(options.local_search, space):
        if objective.goals.is_constrained and local_search.method in SLOPE_METHODS:
            raise InputError(
                f"{local_search.method} follows slopes, which a constraint cuts off here. Use nelder-mead."
            )
        arrangement = arrangement.with_local_search(local_search)
    if (repair or local_search) and arrangement.is_recoded(space):
        raise InputError(
            f"{'repair' if repair else 'local_search'} makes candidates that an island's own encoding"
            " cannot hold. Leave it out, or give every island the same encoding."
        )
    if (genes := -(-arrangement.count // ranks) * arrangement.size * space.size) > MAX_GENES_PER_RANK:
        raise InputError(
            f"The populations of one rank would hold {genes:,} genes: the limit is {MAX_GENES_PER_RANK:,}."
            " Use a smaller population, fewer islands or more ranks."
        )
    rules = _stop_rules(options, sign, arrangement.algorithm.default_evals(space))  # the model's form of it
    x0 = starting_genes(options.x0, space)
    settings = {
        "maximize": options.maximize,
        "vectorized": objective.vectorized,
        "space": space.describe() | ({"variables": space.names.describe()} if space.names else {}),
        **scoring,
        **({"repair": repair.name} if repair else {}),
        **({"cache": True} if cache else {}),
        "algorithm": arrangement.algorithm.describe(space),
        **({"local_search": local_search.describe()} if local_search else {}),
        "model": model.describe(),
        "islands": arrangement.count,
        "population": arrangement.size,
        "x0": plain(list(space.each(x0))),
        **{name: None if limit == math.inf else limit for name, limit in vars(rules).items()},
        "target": None if rules.target is None else sign * rules.target,
        "seed": seed,
    }
    if arrangement.levels:
        settings["coarse"] = [level.describe() for level in arrangement.levels[::-1]]
    cheap = _cheap_objectives(options, arrangement, space)
    return Plan(objective, arrangement, rules, x0, seed, repair, cache, cheap), settings


def _cheap_objectives(options: Options, arrangement: Arrangement, space: Space) -> dict[int, Objective]:
    made = {
        id(fun): make_objective(
            replace(options, fun=fun, log_evaluations=False), space, folder_path(options.out)
        )[0]
        for level in arrangement.levels
        if (fun := level.fun) is not None
    }
    coarse = range(arrangement.fine_count, arrangement.count)
    return {island: made[id(fun)] for island in coarse if (fun := arrangement.cheap_fun(island)) is not None}


def folder_path(out: object) -> Path | None:
    if out is None:
        return None
    if not isinstance(out, str | os.PathLike) or not os.fspath(out):
        raise InputError(f"out is {brief(out)}: it must be the path of a folder, such as 'runs/first'.")
    return Path(out).expanduser()


def _stop_rules(options: Options, sign: float, default_evals: int) -> StopRules:
    limits: dict[str, float] = {}
    for name, minimum in (("max_evals", 1), ("max_generations", 0), ("stall", 1)):
        if _is_set(value := getattr(options, name)):
            limits[name] = whole_number(name, value, minimum)
    if _is_set(options.max_time):
        limits["max_time"] = real_number("max_time", options.max_time)
        if limits["max_time"] <= 0:
            raise InputError(
                f"max_time is {brief(options.max_time)}: it must be a number of seconds above 0."
            )
    target = None if options.target is None else sign * real_number("target", options.target)
    if all(getattr(options, name) is None for name in ("max_evals", "max_generations", "stall", "max_time")):
        # A target may be out of reach, so it too needs a limit behind it.
        limits["max_evals"] = default_evals * (1 if target is None else TARGET_ALLOWANCE)
    least = (
        None if options.min_diversity is None else real_number("min_diversity", options.min_diversity, 0, 1)
    )
    return StopRules(target=target, min_diversity=least, **limits)


def _is_set(limit: object) -> bool:
    return limit is not None and not (isinstance(limit, float | np.floating) and limit == math.inf)
