"""Names with options, such as "tournament:size=3"."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from islands.errors import InputError, real_number, suggestion, whole_number

MAX_WINDOW = 1000

_SHARE = partial(real_number, low=0, high=1)
_SHAPE = partial(real_number, low=0, high=1e6)
_COUNT = partial(whole_number, minimum=1, maximum=1000)

# An option's name means the same range wherever it appears.
_CHECKS: dict[str, Callable[[str, Any], float]] = {
    **dict.fromkeys(("q", "keep", "minimum", "gap"), _SHARE),
    **dict.fromkeys(("eta", "alpha", "sigma", "b"), _SHAPE),
    **dict.fromkeys(("size", "tries", "shortest", "longest"), _COUNT),
    "window": partial(whole_number, minimum=1, maximum=MAX_WINDOW),
    "elites": partial(whole_number, minimum=0),
    "rank": partial(whole_number, minimum=0, maximum=1),
    "spread": partial(real_number, low=1e-12, high=1),
    "value": real_number,
}


def split_options(text: str) -> tuple[str, dict[str, Any]]:
    name, *settings = text.split(":")
    options: dict[str, Any] = {}
    for setting in settings:
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"{text!r} has no = after {key!r}. Write options as in tournament:size=3.")
        options[key.lower().replace("-", "_")] = number_if_possible(value)
    return name, options


def checked_option(owner: str, key: str, value: Any) -> float:
    return _CHECKS[key](f"{owner}'s {key}", value)


def require_known(owner: str, options: Collection[str], known: Collection[str]) -> None:
    for key in options:
        if key not in known:
            raise InputError(
                f"{owner} has no option {key!r}.{suggestion(key, known)}"
                f" It has: {', '.join(known) or 'none'}."
            )


def number_if_possible(text: str) -> int | float | str:
    try:
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        return text
