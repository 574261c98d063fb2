"""The errors that users see, and help with their wording."""

import difflib
import reprlib
from collections.abc import Iterable

import numpy as np


class InputError(ValueError):
    """An argument, flag or file is wrong. The message names the value and the fix."""


class ScoreError(TypeError, ValueError):
    """The objective returned something other than a score."""


class Interrupted(KeyboardInterrupt):
    """A signal has ended a run, and there is no result to return."""


def brief(value: object) -> str:
    """A repr that fits in a one-line message."""
    shortener = reprlib.Repr()
    shortener.maxstring = shortener.maxother = 70
    return shortener.repr(value.tolist() if isinstance(value, np.ndarray | np.generic) else value)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence, with a space before it, that offers the nearest known word; or nothing."""
    nearest = difflib.get_close_matches(word, list(known), n=1)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""
