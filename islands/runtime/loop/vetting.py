"""What may spare a candidate its evaluation: the cache, or a constraint on the variables alone."""

import math
from typing import NamedTuple

import numpy as np

from islands.cache import Cache
from islands.evaluation.calls import Call
from islands.evaluation.scorer import Scored, Scorer
from islands.population import Evaluations
from islands.scoring import UNEVALUATED
from islands.util.arrays import Floats, Genes, Indices
from islands.util.state import saved_as


@saved_as("screening")
class Screening(NamedTuple):
    passed: Indices
    rejected: Indices
    evaluations: Evaluations  # of the rejected

    def merged(self, evaluations: Evaluations) -> Evaluations:
        """With those of the first few that passed: of the whole batch, up to the first that is unknown."""
        count = len(evaluations)
        order = np.concatenate([self.passed[:count], self.rejected]).argsort()
        known = order[: self.passed[count]] if count < len(self.passed) else order
        return Evaluations.joined([evaluations, self.evaluations])[known]


class Vetting(NamedTuple):
    repair: Call | None = None
    screen: Scorer | None = None  # whose constraints turn candidates away
    cache: Cache | None = None


def screened(scorer: Scorer, genes: Genes) -> Screening | None:
    """None if all pass."""
    violations = _violations(scorer, genes) if len(genes) else np.empty(0)
    if not len(rejected := np.flatnonzero(violations)):
        return None
    made = scorer.evaluations(
        Scored(np.full((len(rejected), scorer.returns), math.nan), violations[rejected])
    )
    # Below any that was evaluated, or a search would settle where only its outputs' violation is unknown.
    return Screening(
        np.flatnonzero(violations == 0), rejected, Evaluations(made.scores + UNEVALUATED, made.details)
    )


def _violations(scorer: Scorer, genes: Genes) -> Floats:
    try:
        return scorer.violations_by_variables(genes)
    except (Exception, SystemExit):  # its evaluation will meet the same error, and deal with it
        return (
            np.zeros(1)
            if len(genes) == 1
            else np.concatenate([_violations(scorer, row[None]) for row in genes])
        )
