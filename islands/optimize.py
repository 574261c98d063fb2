"""A whole run, on every rank: agree on the settings, evolve, and share the result."""

import logging
import platform
from collections.abc import Callable
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from typing import Any, TextIO

import numpy as np

from islands.arguments import Options
from islands.errors import brief
from islands.evaluation import program
from islands.evaluation.detailed import DetailedObjective
from islands.events import GenerationEvent, Observer
from islands.models.base import Arrangement
from islands.models.island import Island
from islands.models.outcome import assemble
from islands.models.run import Plan, RankRun
from islands.models.stopwatch import Stopwatch
from islands.options import draw_seed, folder_path, make_plan
from islands.runs import evaluations
from islands.runs.answer import answer
from islands.runs.folder import PARTS, RunFolder
from islands.runs.history import History
from islands.runs.result import Record, Result
from islands.runs.trail import Trail
from islands.transport.agreement import require_agreement
from islands.transport.base import Transport
from islands.transport.connect import connect, mpi_library
from islands.transport.cores import fair_share_of_cores
from islands.transport.together import agree_on_failure, on_root, share, together
from islands.version import __version__


def optimize(options: Options) -> Result:
    with closing(connect(options.comm)) as transport, ExitStack() as cleanup:
        spare_seed = share(transport, draw_seed())[0]
        plan, settings = together(transport, lambda: make_plan(options, transport.size, spare_seed))
        path = together(transport, lambda: folder_path(options.out))
        require_agreement(transport, {"version": __version__, **settings, "out": path and str(path)})
        if options.population is None and transport.rank == 0:
            _warn_of_idle_ranks(plan.arrangement, transport.size)
        folder = RunFolder(path) if path else None
        file = None
        if folder:
            on_root(transport, lambda: folder.create(_provenance(options, transport) | settings))
            if transport.rank == 0:
                cleanup.callback(folder.release_if_empty)
            file = together(transport, lambda: cleanup.enter_context(folder.open_part(PARTS, transport.rank)))
            if options.log_evaluations:
                together(transport, lambda: _start_log(plan, folder, transport.rank, cleanup))
        if isinstance(options.fun, program.Program):
            cleanup.callback(program.release, options.fun)
        with fair_share_of_cores(transport):
            result, failure = _evolve(plan, transport, options.callback, file)
        try:
            if result and folder:
                on_root(transport, lambda: folder.finish(result, plan.objective.space.names))
        except OSError as error:
            failure = failure or error
        if failure:
            if result:
                failure.add_note(f"The best so far was {brief(result.fun)} at x = {brief(result.x)}")
            raise failure
        assert result is not None
        return result


def _start_log(plan: Plan, folder: RunFolder, rank: int, cleanup: ExitStack) -> None:
    objective, file = plan.objective, cleanup.enter_context(folder.open_part(evaluations.PARTS, rank))
    assert isinstance(objective, DetailedObjective)
    log = evaluations.EvaluationLog(file, objective.space, objective.goals.objectives, objective.sign)
    objective.listeners.append(log.record)


def _warn_of_idle_ranks(arrangement: Arrangement, ranks: int) -> None:
    team = -(-ranks // arrangement.count)
    if team > arrangement.size and arrangement.island_class is Island:
        logging.getLogger("islands").warning(
            "A generation has %d candidates for %d ranks, so some will idle. Set population to %d or more.",
            *(arrangement.size, team, team),
        )


def _evolve(
    plan: Plan, transport: Transport, callback: Callable[[Record], object] | None, file: TextIO | None
) -> tuple[Result | None, BaseException | None]:
    watch = Stopwatch(transport.clock)
    history = History(
        plan.arrangement.count, plan.objective.space, plan.objective.goals, plan.objective.sign, file
    )
    trail = Trail(plan.arrangement.count, plan.objective.space)
    observers: list[Observer] = [lambda event: history.record(event, watch.elapsed()), trail.record]
    if callback is not None:
        observers.append(lambda event: _call_back(callback, event, plan, watch))
    run = together(transport, lambda: RankRun(plan, transport, watch, observers))
    error = run.run()
    try:
        history.flush()
        if file:
            file.close()  # before the root reads it, perhaps from another host
    except OSError as unwritten:
        error = error or unwritten
    failure = agree_on_failure(transport, error)
    reports = share(transport, run.report() | {"history": history.rows(), "trail": trail.steps()})
    return assemble(plan, reports, failed=failure is not None), failure


def _call_back(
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


def _provenance(options: Options, transport: Transport) -> dict[str, Any]:
    versions = {"islands": __version__, "python": platform.python_version(), "numpy": np.__version__}
    return {
        "versions": versions | {"mpi": mpi_library()},
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "ranks": transport.size,
        "objective": getattr(options.fun, "__qualname__", type(options.fun).__qualname__),
    }
