"""Set up a host with its islands, afresh or from their checkpoints."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from islands.algorithms.base import Setup
from islands.engine.exchange import Exchange
from islands.engine.gossip import GossipHost
from islands.engine.host import Host
from islands.engine.keeper import Keeper, Keeping, founding_of
from islands.engine.lockstep import LockstepHost
from islands.engine.post import Post
from islands.engine.start import Start
from islands.events import Observer
from islands.models.island.base import Island, Limits
from islands.models.island.cheap import CheapIsland
from islands.models.island.screen import Screen
from islands.models.plan import MIGRATION_STREAM, SEARCH_STREAM, Plan, random_stream


def make_host(
    plan: Plan, post: Post, observers: Sequence[Observer], screen: Screen, keeping: Keeping
) -> Host:
    arrangement, numbers = plan.arrangement, post.placement.islands_of(post.team)
    _keep_freed_memory(arrangement.size * plan.objective.space.size)
    saved = keeping.read(numbers)
    islands = [
        _island(plan, number, keeping.start, saved.get(number), observers, screen) for number in numbers
    ]
    rngs = [random_stream(plan.seed, MIGRATION_STREAM, number) for number in numbers]
    exchange = Exchange(islands, rngs, arrangement, post.placement, post.mailbox)
    keeper = Keeper(keeping, post, islands, exchange, screen)
    keeper.restore(saved)
    return (LockstepHost if arrangement.sync else GossipHost)(post, islands, exchange, keeper)


def _island(
    plan: Plan,
    number: int,
    start: Start,
    saved: dict[str, Any] | None,
    observers: Sequence[Observer],
    screen: Screen,
) -> Island:
    arrangement, rules, objective = plan.arrangement, plan.rules, plan.objective
    x0 = plan.x0[number :: arrangement.fine_count] if number < arrangement.fine_count else plan.x0[:0]
    seed = plan.seed
    budget, members = founding_of(saved, number) if saved else (start.budget_of(number), None)
    if members:  # and with draws that the island has not made before
        x0, seed = members.genes, seed + start.spent[number]
    rng = random_stream(seed, SEARCH_STREAM, number)
    search = arrangement.search_of(
        Setup(
            objective.space,
            arrangement.size,
            rng,
            x0,
            number,
            objective.sign,
            budget=budget,
            stall=rules.stall,
        )
    )
    if (level := arrangement.level_of(number)[0]) and level.fun:
        island = CheapIsland(number, search, (), Limits(math.inf, False, rules), replace(screen, cache=None))
        island.pace = level.pace
        return island
    # Islands in step cannot trade budget by speed, so each has a fixed share.
    limits = Limits(start.shares[number], is_fixed=arrangement.sync, rules=rules)
    return arrangement.island_class(number, search, observers, limits, screen)


def _keep_freed_memory(genes: int) -> None:
    """glibc gives freed memory back to the system, and faults it in again, in every generation.

    It stops doing so for blocks up to twice the largest that it has seen freed, below 32 MiB.
    """
    np.empty(min(64 * genes + (1 << 20), 31 << 20), np.uint8)
