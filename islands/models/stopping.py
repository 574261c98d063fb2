"""When a run stops."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from islands.models.tally import Tally

ALL_FINISHED = "finished"  # stands for the islands' own reasons

# When ranks stop for different reasons at once, the first of these is the one reported.
_PRECEDENCE = (
    "error",
    "target",
    "callback",
    "max_evals",
    "max_time",
    "stall",
    "max_generations",
    "converged",
    ALL_FINISHED,
    "signal",
)
# A run that has ended for one of these stays ended until such a rule is changed.
RULES_BEHIND: dict[str, tuple[str, ...]] = {
    **{name: (name,) for name in ("target", "max_evals", "max_time", "stall")},
    "converged": ("min_diversity",),
    ALL_FINISHED: ("max_generations", "max_evals"),
}
INTERRUPTIONS = ("error", "callback", "signal")

HOPELESS_FAILURES = 100  # with not one success


@dataclass(frozen=True)
class StopRules:
    """A rule that the user did not set is infinitely far off."""

    max_evals: float = math.inf
    max_generations: float = math.inf
    max_time: float = math.inf
    target: float | None = None  # a score to minimize, like all scores here
    stall: float = math.inf
    min_diversity: float | None = None

    def reaches_target(self, score: float) -> bool:
        return self.target is not None and score <= self.target

    def verdict(self, tally: Tally) -> str | None:
        """Why a run with this tally must stop, if it must."""
        if self.reaches_target(tally.best):
            return "target"
        if tally.failed == tally.nfev >= HOPELESS_FAILURES:
            return "error"
        if tally.halted:
            return "callback"
        if tally.nfev >= self.max_evals:
            return "max_evals"
        if not tally.active:
            return ALL_FINISHED
        if not tally.diverse:
            return "converged"
        return "stall" if tally.quiet >= self.stall else None

    def likely_evals(self, variables: int) -> float:
        """Where only time or a stall will end the run, the safer guess is that evaluations are costly."""
        is_open = math.isinf(self.max_evals) and math.isinf(self.max_generations)
        return 500 * variables if is_open else self.max_evals

    def shares(self, spent: Sequence[int], cheap: Collection[int]) -> list[float]:
        """Each island's part of the budget, which is never less than it has `spent`. The cheap need none."""
        used = {island: count for island, count in enumerate(spent) if island not in cheap}
        shares = _split(self.max_evals, len(used))
        if any(count > share for count, share in zip(used.values(), shares, strict=True)):
            rest = _split(max(self.max_evals - sum(spent), 0), len(used))
            shares = [count + more for count, more in zip(used.values(), rest, strict=True)]
        by_island = dict(zip(used, shares, strict=True))
        return [by_island.get(island, 0) for island in range(len(spent))]


def _split(total: float, count: int) -> list[float]:
    if math.isinf(total):
        return [total] * count
    each, extra = divmod(int(total), count)
    return [each + (island < extra) for island in range(count)]


def foremost(reasons: Iterable[str | None]) -> str | None:
    given = set(reasons)
    return next((reason for reason in _PRECEDENCE if reason in given), None)
