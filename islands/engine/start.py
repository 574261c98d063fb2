"""Where a run starts from: nothing, or its checkpoints."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from islands.events import IslandNews, NewsBoard
from islands.models.plan import Plan
from islands.models.stopping import RULES_BEHIND
from islands.models.tally import Standing
from islands.population import Population


@dataclass(frozen=True)
class Start:
    """The same on every rank. The lists have an entry for each island."""

    files: Sequence[str | None]
    generations: Sequence[int]
    spent: Sequence[int]
    shares: Sequence[float]  # of the budget, what has been spent included
    step: int = 0
    elapsed: float = 0.0
    standing: Sequence[Any] = tuple(Standing())
    reason: str | None = None  # if there is nothing left to do

    def budget_of(self, island: int) -> float:
        """What a new search is laid out for. A cheap island has no share, and goes by the others'."""
        return self.shares[island] or self.shares[0]

    def board(self) -> NewsBoard:
        counts = zip(self.spent, self.generations, strict=True)
        return {at: IslandNews(nfev, max(made - 1, 0), math.nan) for at, (nfev, made) in enumerate(counts)}

    @staticmethod
    def afresh(plan: Plan) -> "Start":
        count = plan.arrangement.count
        return Start(
            [None] * count, [0] * count, [0] * count, plan.rules.shares([0] * count, plan.cheap_objectives)
        )

    @staticmethod
    def from_checkpoints(files: Sequence[str | None], contents: dict[str, Any], plan: Plan) -> "Start":
        if not contents:
            return Start.afresh(plan)
        rules = plan.rules
        islands: list[Any] = [
            contents[file]["islands"][str(at)] if file else {} for at, file in enumerate(files)
        ]
        generations, spent = ([each.get(key, 0) for each in islands] for key in ("generations", "nfev"))
        scores = [score for each in islands if each for score in Population.of(*each["best"]).scores.tolist()]
        best = min([math.inf, *(score for score in scores if not math.isnan(score))])
        standing = min(Standing(*content["standing"]) for content in contents.values())
        if standing.best < best:  # whichever island had found that was not saved in time
            standing = Standing(best)
        elapsed = max(content["elapsed"] for content in contents.values())
        changed = {
            name
            for each in contents.values()
            for name, limit in asdict(rules).items()
            if each["rules"][name] != limit
        }
        reasons = {contents[file]["reason"] if file else None for file in files}
        reason = reasons.pop() if len(reasons) == 1 else None
        if reason not in RULES_BEHIND or changed.intersection(RULES_BEHIND[reason]):
            met = {
                "target": rules.reaches_target(best),
                "max_evals": sum(spent) >= rules.max_evals,
                "max_time": elapsed >= rules.max_time,
            }
            reason = next((name for name, is_met in met.items() if is_met and name in changed), None)
        step = max(content["step"] for content in contents.values())
        return Start(
            files,
            generations,
            spent,
            rules.shares(spent, plan.cheap_objectives),
            step,
            elapsed,
            standing,
            reason,
        )
