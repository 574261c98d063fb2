"""Show a generation to the user's callback."""

from collections.abc import Callable

import numpy as np

from islands.evaluation.objective import Objective
from islands.result_record import Generation
from islands.runtime.answer import answer
from islands.storage.history_rows import GenerationEvent


def call_back(callback: Callable[[Generation], object], objective: Objective, event: GenerationEvent) -> bool:
    """Return whether it asks the run to stop."""
    has_front = objective.goals.objectives > 1 and len(event.population)
    generation = Generation(
        island=event.island,
        **answer(event.population if has_front else event.best, objective.space, objective.signs),
        nit=event.generation,
        nfev=event.nfev,
        elapsed=event.elapsed,
    )
    try:
        verdict = callback(generation)
    except StopIteration:
        return True
    # Only True stops: `lambda progress: log.write(...)` returns a count.
    return isinstance(verdict, bool | np.bool_) and bool(verdict)
