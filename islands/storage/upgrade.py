"""Read a checkpoint of an earlier format as if it were of this one. The file is not changed."""

import math
from typing import Any

import numpy as np

from islands.util.arrays import Floats, Genes

FORMAT = 4  # of the run folder


def upgraded(content: dict[str, Any]) -> dict[str, Any]:
    return content if "format" in content else _from_format_2(content)


def _from_format_2(content: dict[str, Any]) -> dict[str, Any]:
    """It kept evaluations as a matrix: the score, each objective and the violation; or the score alone."""
    later_keys = {"repeats": 0, "rejected": 0, "cheap_nfev": 0, "cheap_failed": 0, "has_seen_feasible": False}
    islands = {
        number: later_keys | island | {key: _population(*island[key]) for key in ("best", "population")}
        for number, island in content["islands"].items()
    }
    rules = {name: limit for name, limit in content["rules"].items() if limit not in (None, math.inf)}
    cache = content["cache"] and content["cache"] | {"content": _cache(*content["cache"]["content"])}
    return content | {"islands": islands, "rules": rules, "cache": cache}


def _population(genes: Genes, scored: Floats) -> dict[str, Genes]:
    return {"genes": genes, **_columns(scored)}


def _cache(keys: Genes, scored: Floats) -> dict[str, Genes]:
    keys = keys.reshape(-1, 16)
    return {"keys": keys, **_columns(scored.reshape(len(keys), -1) if len(scored) > len(keys) else scored)}


def _columns(scored: Floats) -> dict[str, Genes]:
    if np.ndim(scored) == 1:
        return {"scores": scored}
    return {"scores": scored[:, 0], "objectives": scored[:, 1:-1], "violation": scored[:, -1]}
