"""A choice among things that have no order."""

import math
import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from islands.errors import InputError, brief, suggestion
from islands.util.arrays import Genes
from islands.util.checks import whole_number

_MOST_IN_ONE = 1_000_000


class Categorical:
    """One of `choices`, which may be any objects. Without `size`, it is a part of a dict of variables.

    Parameters
    ----------
    choices : iterable
        In an order that is the same on every rank, so not a set.
    size : int, optional
        So many of them, each chosen by itself, as an array.

    Examples
    --------
    >>> price = {"steel": 2, "brass": 5}
    >>> islands.minimize(lambda x: price[x["metal"]], {"metal": islands.Categorical(price)}, target=2).x
    {'metal': 'steel'}
    """

    def __init__(self, choices: Iterable[Any], size: int | None = None) -> None:
        self.size = None if size is None else whole_number("size", size, 1, _MOST_IN_ONE)
        # A set's order differs from rank to rank.
        is_list = isinstance(choices, Iterable) and not isinstance(choices, str | bytes | set | frozenset)
        self.choices = [_unboxed(choice) for choice in choices] if is_list else []
        if not self.choices:
            raise InputError(f"choices is {brief(choices)}. Give a list, as in ['steel', 'oak'].")
        labels = [label(choice) for choice in self.choices]
        counts = Counter(map(repr, labels))
        # Lambdas, for one, all have the same name.
        self.labels = [each if counts[repr(each)] == 1 else f"{each} {at}" for at, each in enumerate(labels)]
        self._column: Genes = np.fromiter(self.choices, object)
        if len(kinds := set(map(type, self.choices))) == 1 and kinds <= {str, int, float, bool}:
            self._column = np.array(self.choices)

    def __repr__(self) -> str:
        return f"Categorical({self.choices!r}{f', size={self.size}' * bool(self.size)})"

    def column(self, numbers: Genes) -> Genes:
        return self._column[numbers]

    def number_of(self, value: Any, name: str) -> int:
        """Of a choice, or of its label, as a run folder or a CSV file gives it."""
        value = _unboxed(value)
        texts, text = [str(each) for each in self.labels], str(label(value))
        for matches in (
            [choice is value for choice in self.choices],
            [
                type(choice) is type(value) and other == text
                for choice, other in zip(self.choices, texts, strict=True)
            ],
            [other == text for other in texts],
            [_loosely(other) == _loosely(text) for other in texts],
        ):
            if any(matches):
                return matches.index(True)
        raise InputError(
            f"{name} is {brief(value)}.{suggestion(text, texts)} Choose from: {', '.join(texts[:20])}."
        )


def label(choice: Any) -> Any:
    """Plain data that stands for a choice, and is the same on every rank."""
    choice = _unboxed(choice)
    if (
        choice is None
        or isinstance(choice, str | int)
        or (isinstance(choice, float) and math.isfinite(choice))
    ):
        return choice
    if isinstance(choice, tuple | list | np.ndarray):
        return [label(item) for item in choice]
    text = getattr(choice, "__name__", None) or repr(choice)
    return type(choice).__name__ if " at 0x" in text else text


def _unboxed(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _loosely(text: str) -> str | float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return unicodedata.normalize("NFC", text).casefold()
