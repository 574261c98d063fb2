"""One rank's part in a run, from the first population to the last message."""

import logging
import math
import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from islands.algorithms.base import Setup
from islands.arrays import Genes
from islands.evaluation.cache import Cache
from islands.evaluation.calls import Call
from islands.evaluation.objective import Objective
from islands.events import Observer
from islands.models.base import Arrangement
from islands.models.evaluator import Worker
from islands.models.exchange import Exchange
from islands.models.gossip import GossipHost
from islands.models.host import Host
from islands.models.island import Limits
from islands.models.lockstep import LockstepHost
from islands.models.mailbox import Mailbox
from islands.models.placement import Placement
from islands.models.post import Post
from islands.models.screen import Screen
from islands.models.stopping import StopRules
from islands.models.stopwatch import Stopwatch
from islands.transport.base import Transport

PATIENCE_SECONDS = 15.0  # the least that a failed rank waits for the others to leave their objectives

SEARCH_STREAM, MIGRATION_STREAM, TOPOLOGY_STREAM = range(3)


def random_stream(seed: int, purpose: int, island: int = 0) -> Generator:
    """Streams belong to islands and never to ranks, so where an island runs does not matter."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose, island)))


@dataclass(frozen=True)
class Plan:
    """A run whose settings have been checked."""

    objective: Objective
    arrangement: Arrangement
    rules: StopRules
    x0: Genes
    seed: int
    repair: Call | None = None
    cache: bool = False


class RankRun:
    def __init__(
        self, plan: Plan, transport: Transport, watch: Stopwatch, observers: Sequence[Observer]
    ) -> None:
        placement = Placement(plan.arrangement.count, transport.size)
        self._post = post = Post(transport, Mailbox(transport), placement, plan.objective, plan.rules, watch)
        space = plan.objective.space
        self._screen = Screen(space, plan.repair, Cache(space) if plan.cache else None)
        self._role = (
            _host(plan, post, observers, self._screen) if transport.rank == post.host else Worker(post)
        )

    def run(self) -> BaseException | None:
        """Take part until the run ends, leave no message behind, and return what went wrong here."""
        self._post.watch.restart()
        try:
            self._role.run()
            error = self._role.evaluator.error
        except BaseException as raised:
            error = raised
        self._leave(error)
        try:
            if isinstance(self._role, Host):
                self._role.settle()
        except BaseException as raised:
            error = error or raised
        return error

    def report(self) -> dict[str, Any]:
        """This rank's share of the result, as plain data."""
        host = self._role if isinstance(self._role, Host) else None
        return {
            "team": self._post.team,
            "reason": host and host.reason,
            "seconds": self._post.watch.seconds,
            "failed": host.failed if host else 0,
            "failures": getattr(self._post.objective, "failures", []),
            "cache_hits": self._screen.cache.hits if self._screen.cache else 0,
            "islands": [
                {
                    "island": island.number,
                    "finished": island.finished,
                    "generations": island.generations,
                    "nfev": island.nfev,
                    "migrants": island.migrants,
                    "seconds": island.seconds,
                    "best": [island.best.genes, island.best.scored()],
                    "population": [island.search.population.genes, island.search.population.scored()],
                }
                for island in (host.islands if host else ())
            ],
        }

    def _leave(self, error: BaseException | None) -> None:
        patience = PATIENCE_SECONDS + 2 * self._role.evaluator.longest_call if error else math.inf
        try:
            self._post.mailbox.close(patience)
        except TimeoutError:
            logging.getLogger("islands").error(
                "%sRank %d failed, and after %.0f s some other rank is still in its objective. Aborting.",
                "".join(traceback.format_exception(error)),
                self._post.transport.rank,
                patience,
            )
            self._post.transport.abort()
        self._post.watch.lap("waiting")


def _host(plan: Plan, post: Post, observers: Sequence[Observer], screen: Screen) -> Host:
    arrangement, rules = plan.arrangement, plan.rules
    _keep_freed_memory(arrangement.size * plan.objective.space.size)
    numbers = post.placement.islands_of(post.team)
    islands = []
    for number in numbers:
        rng = random_stream(plan.seed, SEARCH_STREAM, number)
        x0 = plan.x0[number :: arrangement.count]
        share = rules.share(range(number, number + 1), arrangement.count)
        space, sign = plan.objective.space, plan.objective.sign
        setup = Setup(space, arrangement.size, rng, x0, number, sign, arrangement.count, share, rules.stall)
        # Islands in step cannot trade budget by speed, so each has a fixed share.
        limits = Limits(share, is_fixed=arrangement.sync, rules=rules)
        islands.append(arrangement.island_class(number, arrangement.start(setup), observers, limits, screen))
    rngs = [random_stream(plan.seed, MIGRATION_STREAM, number) for number in numbers]
    exchange = Exchange(islands, rngs, arrangement, post.placement, post.mailbox)
    return (LockstepHost if arrangement.sync else GossipHost)(post, islands, exchange)


def _keep_freed_memory(genes: int) -> None:
    """glibc gives freed memory back to the system, and faults it in again, in every generation.

    It stops doing so for blocks up to twice the largest that it has seen freed, below 32 MiB.
    """
    np.empty(min(64 * genes + (1 << 20), 31 << 20), np.uint8)
