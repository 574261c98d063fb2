"""A run's space, from its description in the settings."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from islands.spaces import Bits, Formula, Integer, Permutation, Real, Space, Subset, When, as_space
from islands.spaces.categorical import described_choices


def space_from(described: Mapping[str, Any], x: Any, *, is_front: bool) -> Space:
    """One with the same values. Only `x` shows whether a name is of one number or of an array of one."""
    if described["kind"] == "formula":
        return Formula.from_description(described)
    named = described.get("variables")
    if not named or isinstance(x, np.ndarray):  # an array of choices may stand alone
        return as_space(_part(named["x"] if named else described, is_array=True))
    is_array = {name: getattr(value, "ndim", 0) > is_front for name, value in (x or {}).items()}
    parts = {name: _part(each, is_array=is_array.get(name, False)) for name, each in named.items()}
    return as_space(
        parts | {name: When(each["when"], parts[name]) for name, each in named.items() if "when" in each}
    )


def _part(described: Mapping[str, Any], *, is_array: bool) -> object:
    match described["kind"]:
        case "categorical":
            return described_choices(described)
        case "bits":
            return Bits(described["n"])
        case "permutation":
            return Permutation(described["n"])
        case "subset":
            return Subset(described["n"], described["k"])
    low, high = np.array(described["bounds"], float).T
    if len(low) == 1 and not is_array:
        low, high = low[0], high[0]
    options = {name: described[name] for name in ("log", "step") if name in described}
    return (Integer if described["kind"] == "integer" else Real)(low, high, **options)
