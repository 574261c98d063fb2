"""Names with options, such as "tournament:size=3"."""

from collections.abc import Collection
from typing import Any

from islands.errors import InputError, suggestion


def split_options(text: str) -> tuple[str, dict[str, Any]]:
    name, *settings = text.split(":")
    options: dict[str, Any] = {}
    for setting in settings:
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"{text!r} has no = after {key!r}. Write options as in tournament:size=3.")
        options[key.lower().replace("-", "_")] = _number_if_possible(value)
    return name, options


def require_known(owner: str, options: Collection[str], known: Collection[str]) -> None:
    for key in options:
        if key not in known:
            raise InputError(
                f"{owner} has no option {key!r}.{suggestion(key, known)}"
                f" It has: {', '.join(known) or 'none'}."
            )


def _number_if_possible(text: str) -> int | float | str:
    try:
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        return text
