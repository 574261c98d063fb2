"""Put the ranks' reports together into the result."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from islands.models.run import Plan
from islands.models.stopping import StopRules, foremost
from islands.population import Population
from islands.runs.history import as_table, columns_for
from islands.runs.result import Record, Result, counted
from islands.runs.trail import merge


def assemble(plan: Plan, reports: Sequence[dict[str, Any]], *, failed: bool) -> Result | None:
    """None if nothing was evaluated, which only a failure can cause."""
    space, sign = plan.objective.space, plan.objective.sign
    islands = [island for report in reports for island in report["islands"]]
    best = _joined(islands, "best").best()
    if not len(best):
        return None
    score = float(best.scores[0])
    population = _joined(islands, "population")
    population = population.best(len(population))
    reasons = [report["reason"] for report in reports]
    # The last evaluations may reach the target after another rule has ended the run.
    reasons += ["error" if failed else None, "target" if plan.rules.reaches_target(score) else None]
    # Had the whole budget gone, and not only some islands' shares, a host would have said so.
    reason = foremost(reasons) or foremost({island["finished"] for island in islands} - {"max_evals"})
    assert reason is not None
    return Result(
        x=space.decode(best.genes)[0],
        fun=sign * score,
        nfev=sum(island["nfev"] for island in islands),
        nit=max(island["generations"] for island in islands) - 1,
        success=score < math.inf and not failed,
        message=_message(reason, score, plan.rules, sign),
        reason=reason,
        seed=plan.seed,
        elapsed=max(sum(report["seconds"].values()) for report in reports),
        ranks=len(reports),
        islands=_island_figures(reports, sign),
        population=space.decode(population.genes),
        population_fun=sign * population.scores,
        improvements=merge([report["trail"] for report in reports], space, sign),
        history=as_table(np.concatenate([report["history"] for report in reports]), columns_for(space)),
    )


def _joined(islands: Sequence[dict[str, Any]], key: str) -> Population:
    genes, scores = zip(*(island[key] for island in islands), strict=True)
    return Population(np.concatenate(genes), np.concatenate(scores))


def _island_figures(reports: Sequence[dict[str, Any]], sign: float) -> list[Record]:
    teams = defaultdict(list)
    for report in reports:
        teams[report["team"]].append(report["seconds"])
    figures = []
    for rank, report in enumerate(reports):
        for island in report["islands"]:
            # These belong to ranks, so the islands of a team share them equally.
            shared = {
                activity: sum(seconds[activity] for seconds in teams[report["team"]]) / len(report["islands"])
                for activity in ("communicating", "waiting")
            }
            _, best_scores = island["best"]
            figures.append(
                Record(
                    island=island["island"],
                    rank=rank,
                    nfev=island["nfev"],
                    nit=max(island["generations"] - 1, 0),
                    best=sign * float(best_scores[0]) if len(best_scores) else math.nan,
                    **island["migrants"],
                    **island["seconds"] | shared,
                )
            )
    return figures


def _message(reason: str, score: float, rules: StopRules, sign: float) -> str:
    if reason == "error":
        return "The run failed. This is the best that it had found."
    if math.isnan(score):
        return "The objective returned NaN for every candidate, so there is no answer."
    if score == math.inf:
        return f"The objective returned {sign * score} or NaN for every candidate, so there is no answer."
    if rules.target is None:
        return _stop_message(reason, rules)
    if reason == "target":
        return f"Reached the target of {sign * rules.target:.10g}."
    return f"{_stop_message(reason, rules)} The target of {sign * rules.target:.10g} was not reached."


def _stop_message(reason: str, rules: StopRules) -> str:
    match reason:
        case "max_evals":
            return f"Used the budget of {counted(int(rules.max_evals), 'evaluation')}."
        case "max_generations":
            return f"Completed {counted(int(rules.max_generations), 'generation')}."
        case "max_time":
            return f"Reached the time limit of {rules.max_time:g} s."
        case "stall":
            return f"No improvement in {counted(int(rules.stall), 'generation')}."
        case "callback":
            return "Stopped by the callback."
        case _:
            return "The population has converged."
