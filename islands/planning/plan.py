"""The arguments of `minimize` and `maximize`, and the checks that turn them into a plan."""

import math
import secrets
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from islands.algorithms import choose_algorithm
from islands.algorithms.hybrid.methods import SLOPE_METHODS
from islands.algorithms.hybrid.settings import choose_local_search
from islands.checks import flag, whole_number
from islands.errors import InputError
from islands.evaluation.calls import Call, require_callable
from islands.evaluation.objective import Objective
from islands.models import choose_model
from islands.models.base import Arrangement, Request
from islands.models.plan import TOPOLOGY_STREAM, Plan, random_stream
from islands.planning.arguments import Arguments, folder_path
from islands.planning.objective import count_objectives, make_objective
from islands.planning.stop_rules import make_stop_rules
from islands.planning.x0 import starting_genes
from islands.runs.strict_json import plain
from islands.spaces import Permutation, Space, Tour, as_space

MAX_GENES_PER_RANK = 2**28


def draw_seed() -> int:
    return secrets.randbits(32)


def make_plan(
    arguments: Arguments, ranks: int, spare_seed: int, earlier: Sequence[int] | None = None
) -> tuple[Plan, dict[str, Any]]:
    """The plan, and the settings that describe it.

    `spare_seed`, and the count and size of a resumed run's `earlier` islands, serve if the user gave none.
    """
    space = as_space(arguments.space)
    if arguments.maximize and isinstance(space, Tour) and arguments.fun == space.length:
        space = Permutation(space.size)  # the moves that know the distances only shorten a tour
    objectives = count_objectives(arguments)
    algorithm, model = choose_algorithm(arguments.algorithm, space, objectives), choose_model(arguments.model)
    space = algorithm.encoding(space)
    objective, scoring = make_objective(arguments, space, folder_path(arguments.out))
    sign = objective.sign
    if arguments.callback is not None:
        require_callable("callback", arguments.callback, 1, "the island's progress")
    for name in ("target", "stall", "local_search"):
        if objectives > 1 and getattr(arguments, name) is not None:
            raise InputError(
                f"{name} needs one best value, and a front has none. Leave it out, or give weights."
            )
    repair = (
        None if arguments.repair is None else Call.checked("repair", arguments.repair, objective.vectorized)
    )
    cache = flag("cache", arguments.cache)
    seed = spare_seed if arguments.seed is None else whole_number("seed", arguments.seed, 0)
    population = None if arguments.population is None else whole_number("population", arguments.population, 2)
    rules = make_stop_rules(arguments, sign, algorithm.default_evals(space))
    evaluations, rng = rules.likely_evals(space.variables), random_stream(seed, TOPOLOGY_STREAM)
    arrangement = model.arrange(
        Request(algorithm, space, population, evaluations, ranks, rng, objectives, earlier)
    )
    if local_search := choose_local_search(arguments.local_search, space):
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
    rules = make_stop_rules(
        arguments, sign, arrangement.algorithm.default_evals(space)
    )  # the model's form of it
    x0 = starting_genes(arguments.x0, space)
    settings = {
        "maximize": arguments.maximize,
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
    cheap = _cheap_objectives(arguments, arrangement, space)
    return Plan(objective, arrangement, rules, x0, seed, repair, cache, cheap), settings


def _cheap_objectives(arguments: Arguments, arrangement: Arrangement, space: Space) -> dict[int, Objective]:
    made = {
        id(fun): make_objective(
            replace(arguments, fun=fun, log_evaluations=False), space, folder_path(arguments.out)
        )[0]
        for level in arrangement.levels
        if (fun := level.fun) is not None
    }
    coarse = range(arrangement.fine_count, arrangement.count)
    return {island: made[id(fun)] for island in coarse if (fun := arrangement.cheap_fun(island)) is not None}
