"""A plan as plain data: what the ranks compare, and what the run folder keeps."""

import math
from typing import Any

from islands.algorithms.hybrid.settings import LocalSearch
from islands.models.base import Model
from islands.models.plan import Plan
from islands.runs.strict_json import plain


def describe(
    plan: Plan, model: Model, scoring: dict[str, Any], local_search: LocalSearch | None
) -> dict[str, Any]:
    objective, arrangement, rules = plan.objective, plan.arrangement, plan.rules
    space = objective.space
    return {
        "maximize": objective.sign < 0,
        "vectorized": objective.vectorized,
        "space": space.describe() | ({"variables": space.names.describe()} if space.names else {}),
        **scoring,
        **({"repair": plan.repair.name} if plan.repair else {}),
        **({"cache": True} if plan.cache else {}),
        "algorithm": arrangement.algorithm.describe(space),
        **({"local_search": local_search.describe()} if local_search else {}),
        "model": model.describe(),
        "islands": arrangement.count,
        "population": arrangement.size,
        "x0": plain(list(space.each(plan.x0))),
        **{name: None if limit == math.inf else limit for name, limit in vars(rules).items()},
        "target": None if rules.target is None else objective.sign * rules.target,
        "seed": plan.seed,
        **(
            {"coarse": [level.describe() for level in arrangement.levels[::-1]]} if arrangement.levels else {}
        ),
    }
