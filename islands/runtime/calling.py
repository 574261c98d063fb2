"""Make the objectives ready to be called: here, in a child process, or on a group of ranks."""

import os
import socket
from contextlib import ExitStack, closing

from islands.runtime.plan import Plan
from islands.runtime.signals import Alarm
from islands.transport.base import Transport
from islands.transport.collective import collective
from islands.transport.connect import own_communicator
from islands.transport.cores import usable_cores
from islands.transport.tree import allgather


def prepare_calls(plan: Plan, transport: Transport, alarm: Alarm, cleanup: ExitStack) -> None:
    settings, scorer = plan.settings, plan.objective.scorer
    if any(objective.scorer.program for objective in plan.objectives):
        _prepare_programs(plan, cleanup)
    if plan.team_size > 1 and transport.are_processes:
        _form_teams(plan, transport, cleanup)
    elif settings.workers or (settings.timeout and not transport.is_simulated):
        collective(transport, lambda: _isolate(plan, transport, alarm, cleanup))
    elif scorer.takes_comm:
        collective(transport, own_communicator)


def _prepare_programs(plan: Plan, cleanup: ExitStack) -> None:
    from islands.evaluation.external import program

    for external in filter(None, (objective.scorer.program for objective in plan.objectives)):
        cleanup.callback(program.release, external)


def _isolate(plan: Plan, transport: Transport, alarm: Alarm, cleanup: ExitStack) -> None:
    from islands.evaluation.child import Child

    for objective in plan.objectives:
        is_program = objective.scorer.program is not None  # which keeps its own time limit
        if plan.settings.workers or not is_program:
            timeout = None if is_program else plan.settings.timeout
            child = Child(objective.scorer, timeout, transport, lambda: alarm.waits_for_children)
            objective.call = cleanup.enter_context(closing(child))
            if objective is plan.objective:  # now, so that a fault shows before any work
                child.start()


def _form_teams(plan: Plan, transport: Transport, cleanup: ExitStack) -> None:
    from islands.evaluation.external import program

    comm, size = cleanup.enter_context(transport.split(plan.team_size)), plan.team_size
    first, host = transport.rank // size * size, socket.gethostname()
    group = allgather(transport, [host, sorted(usable_cores())])[first : first + size]
    for objective in plan.objectives:
        objective.scorer.comm = comm
        if objective.scorer.program:
            program.set_hosts(objective.scorer.program, [each for each, _ in group])
    if plan.objective.scorer.program and transport.rank == first and hasattr(os, "sched_setaffinity"):
        # A program inherits its rank's binding, and needs the cores of those that sleep too.
        cleanup.callback(os.sched_setaffinity, 0, usable_cores())
        os.sched_setaffinity(0, {core for each, cores in group if each == host for core in cores})
