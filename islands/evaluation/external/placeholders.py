"""Fill a candidate's values into a command or a template. Braces that name no variable stay as they are."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from islands.errors import InputError, suggestion
from islands.spaces.categorical import label

_PLACEHOLDER = re.compile(r"\{([^{}\n]+)\}")

Words = dict[str, list[str]]


def words_of(candidate: Any) -> Words:
    """What each placeholder stands for: {name} and {name[0]}; or without names, {x}, {x[0]} and {x1}."""
    words: Words = {}
    for name, value in (candidate if isinstance(candidate, Mapping) else {"x": candidate}).items():
        if isinstance(candidate, Mapping) and not isinstance(value, np.ndarray):
            words[name] = [str(label(value))]
            continue
        words[name] = [str(item) for item in np.asarray(value).tolist()]
        for index, word in enumerate(words[name]):
            words[f"{name}[{index}]"] = [word]
            if not isinstance(candidate, Mapping):
                words[f"x{index + 1}"] = [word]
    return words


def fill(text: str, words: Words) -> str:
    return _PLACEHOLDER.sub(lambda match: " ".join(words.get(match[1], [match[0]])), text)


def fill_command(command: Iterable[str], words: Words) -> list[str]:
    """A list of values that stands alone becomes an argument for each."""
    filled = []
    for argument in command:
        match = _PLACEHOLDER.fullmatch(argument)
        filled += words[match[1]] if match and match[1] in words else [fill(argument, words)]
    return filled


def require_all_used(texts: Iterable[str], candidate: Any) -> None:
    used = {name for text in texts for name in _PLACEHOLDER.findall(text)}
    words = words_of(candidate)
    if isinstance(candidate, Mapping):
        missing = [
            item
            for name in candidate
            if name not in used
            for item in [key for key in words if key.startswith(f"{name}[")] or [name]
            if item not in used
        ]
    else:
        missing = [f"x{at + 1}" for at in range(len(candidate)) if not {"x", f"x[{at}]", f"x{at + 1}"} & used]
    for name in missing:
        typo = suggestion(name, used - words.keys()).replace("Did you mean", "Was it meant by")
        raise InputError(
            f"The program never gets {name}.{typo} Write {{{name}}} in its command or its template."
        )
