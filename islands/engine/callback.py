"""Show a generation to the user's callback."""

from collections.abc import Callable

import numpy as np

from islands.events import GenerationEvent
from islands.models.plan import Plan
from islands.runs.answer import answer
from islands.runs.result import Record
from islands.stopwatch import Stopwatch


def call_back(
    callback: Callable[[Record], object], event: GenerationEvent, plan: Plan, watch: Stopwatch
) -> bool:
    objective = plan.objective
    has_front = objective.goals.objectives > 1 and len(event.population)
    progress = Record(
        island=event.island,
        **answer(event.population if has_front else event.best, objective.space, objective.sign),
        nit=event.generation,
        nfev=event.nfev,
        elapsed=watch.elapsed(),
    )
    try:
        verdict = callback(progress)
    except StopIteration:
        return True
    # Only True stops: `lambda progress: log.write(...)` returns a count.
    return isinstance(verdict, bool | np.bool_) and bool(verdict)
