"""The user's function, as the rest of the package sees it: genes in, scores to minimize out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from islands.arrays import Floats, Genes
from islands.evaluation.returns import many_scores, one_score
from islands.spaces import Space

_MOST_VALUES_SHOWN = 200


@dataclass(frozen=True)
class Objective:
    fun: Callable[..., Any]
    args: tuple[Any, ...]
    space: Space
    vectorized: bool
    sign: float  # -1 to maximize

    def evaluate(self, genes: Genes, carry_on: Callable[[], bool]) -> Floats:
        """The scores of `genes`; of only the first few if `carry_on`, asked between calls, says no."""
        fun, args = self.fun, self.args
        candidates = self.space.decode(genes)
        if self.vectorized:
            try:
                return self.sign * many_scores(fun(candidates, *args), len(genes))
            except Exception as error:
                error.add_note(f"The objective was called with X = {self._show(genes)}")
                raise
        scores: list[float] = []
        for candidate in candidates:
            if scores and not carry_on():
                break
            try:
                value = fun(candidate, *args)
                scores.append(value if isinstance(value, float) else one_score(value))
            except Exception as error:
                error.add_note(f"The objective was called with x = {self._show(genes[len(scores)])}")
                raise
        return self.sign * np.array(scores, np.float64)

    def _show(self, genes: Genes) -> str:
        """Decoded anew, since the objective may have written into its argument."""
        values = self.space.decode(np.atleast_2d(genes)).reshape(*genes.shape[:-1], -1)
        if values.ndim == 1 and values.size <= _MOST_VALUES_SHOWN:
            return str(values.tolist())
        return f"{np.array2string(values, threshold=20, edgeitems=2, separator=', ')}, shape {values.shape}"
