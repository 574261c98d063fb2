"""An island: its algorithm, the batches that are out, its migrants and its counters."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from islands.algorithms.base import Batch, PopulationAlgorithm
from islands.cache import Cache, CacheLookup
from islands.evaluation.objective import Outcome
from islands.evaluation.repair import repaired
from islands.models.base import steady_batch_size
from islands.population import Evaluations, Population
from islands.runtime.added_x0 import AddedX0
from islands.runtime.budget import Budget
from islands.runtime.island_stats import IslandStats
from islands.runtime.migrator import Migrator
from islands.runtime.pending import PendingBatch, Task
from islands.runtime.plan import Plan
from islands.runtime.screen import screened
from islands.runtime.sharer import Sharer
from islands.runtime.stopwatch import Stopwatch
from islands.storage.history_rows import GenerationEvent
from islands.util.state import saved_as

MOST_EMPTY_ASKS = 1000  # an algorithm that proposes nothing new this often in a row has converged
FEWEST_EMPTY_ASKS = 40  # the least that an island's share of those may be, while nothing is feasible
BULK = 64  # candidates in a batch while all are turned away, since they then cost only their breeding
ADDED_X0 = -1  # the source of a batch, where migrants have an island


@saved_as("island")
class Island:
    """`ask` cuts the algorithm's batches into tasks, and `tell` gives it each batch once that is complete."""

    unsaved = (
        *("is_cheap", "halted", "_share", "_budget", "_rules", "_pace", "_reserve", "_patience"),
        *("_takes_turns", "_is_steady", "_overlaps"),
        *("_repair", "_screen", "_cache", "_observers", "_watch", "_sending", "_is_row"),
    )
    added: AddedX0 | None = None

    def __init__(
        self,
        number: int,
        algorithm: PopulationAlgorithm,
        migrator: Migrator,
        plan: Plan,
        *,
        share: float,
        budget: Budget,
        has_workers: bool,
        cache: Cache | None,
        observers: Sequence[Callable[[GenerationEvent], bool | None]],
        watch: Stopwatch,
    ) -> None:
        """`share` is of the run's budget, at the start. An observer returns True to stop the run."""
        self.number, self.algorithm, self.migrator = number, algorithm, migrator
        self._share, self._budget, self._cache = share, budget, cache
        self._observers, self._watch = observers, watch
        self._rules, self._repair, layout = plan.rules, plan.repair, plan.layout
        scorer = plan.cheap_objectives.get(number, plan.objective).scorer
        self._screen = partial(screened, scorer) if plan.settings.skip_infeasible else None
        self._takes_turns = layout.cooperates and number < layout.fine_count  # of a batch, not a generation
        self._is_steady = layout.is_steady or self._takes_turns  # a generation is then only a count
        self._overlaps = layout.is_steady or (self._takes_turns and has_workers and not layout.sync)
        self.sharer = Sharer(number, layout.count) if self._takes_turns and layout.sharing else None
        self._is_row, self._is_in_step = layout.is_grid, layout.sync
        self.is_cheap = number in plan.cheap_objectives  # then its values and evaluations are not the run's
        self._pace = plan.layout.pace_of(number)  # the algorithm's generations in one of the island's
        # A vectorized call that fails is repeated singly, so the budget must allow for it twice.
        self._reserve = 2 if plan.objective.vectorized and plan.objective.skips_crashes else 1
        self._patience = max(MOST_EMPTY_ASKS // layout.count**2, FEWEST_EMPTY_ASKS)

        self.stats = IslandStats(algorithm.space)
        self.finished = None if share else "max_evals"  # the reason, once it has
        self.halted = False
        self.diversity = math.inf  # until it is measured
        self.has_evolved = False  # it has had its turn in the present round
        self._in_generation = self._is_unreported = False
        self._progress = 0.0
        self._pending: list[PendingBatch] = []
        self._sending: list[PendingBatch] = []  # those that have candidates yet to send, the next one last
        self._asked = self._told = self._empty_asks = self._turns = 0

    def begin_generation(self, progress: float) -> None:
        if not self._in_generation:  # as it may be in a resumed run
            self._progress, self._in_generation = progress, True

    @property
    def backlog(self) -> float:
        """How many candidates it could give out before it must be told."""
        ready = math.inf if self._overlaps else self._sending[-1].unsent if self._sending else 0
        return min(ready, self._budget.balance)

    def ask(self, task_size: Callable[[int], int]) -> Task | None:
        """The next candidates, if any are ready and paid for. `task_size` takes the width of a generation."""
        while not self._sending and self._may_ask():
            self._watch.lap("communicating")
            self._ask_algorithm()
            self.stats.seconds["breeding"] += self._watch.lap("breeding")
        if not self._sending:
            return None
        pending = self._sending[-1]
        wanted = min(pending.unsent, task_size(self.algorithm.size if self._overlaps else len(pending.genes)))
        reserve = self._reserve if wanted > 1 else 1
        if not (granted := self._budget.grant(reserve * wanted)):
            return None
        task = pending.take(max(granted // reserve, 1), granted)
        if not pending.unsent:
            self._sending.pop()
        return task

    def tell(self, task: Task, outcome: Outcome) -> None:
        self._watch.lap("communicating")
        self._budget.settle(task.granted, outcome.nfev)
        self.stats.count(outcome)
        pending = task.pending
        pending.record(task.start, outcome.evaluations)
        if pending.lookup and self._cache:
            pending.lookup.record(self._cache, task.start, outcome.evaluations)
        if pending.done == len(pending.genes):
            self._complete(pending)
        elif self._is_spent():  # on repeats, or because a resumed run has less
            self._sending = []
            if pending.source == ADDED_X0:  # the rest wait for a larger budget
                self.finished = "max_evals"
            else:
                self._complete(pending)
        self.stats.seconds["breeding"] += self._watch.lap("breeding")

    def may_join(self) -> bool:
        """Whether its turn could be taken for it: that is due and paid for, and no candidate is vetted."""
        is_due = not (self.finished or self.has_evolved or self._in_generation)
        is_plain = not (self._cache or self._screen or self._repair)
        return is_due and is_plain and self._budget.balance >= self.algorithm.size

    def record_turn(self, evaluated: Population, seconds: float) -> None:
        """Its algorithm has made a generation together with others, in which those were evaluated.

        Call `end_generation` next. That may raise, from the user's callback.
        """
        self.stats.nfev += (count := self._budget.grant(len(evaluated.scores)))
        self.stats.seconds["evaluating"] += seconds
        self.stats.note_evaluated(evaluated)
        self._count_ask(is_fruitful=count > 0)
        self._admit_added_x0()
        self._is_unreported = True

    def admit_migrants(self) -> None:
        """Take in those that have arrived, between two generations."""
        if self.migrator.arrived and not self._in_generation:
            for source, migrants in self.migrator.take_arrivals(self.algorithm):
                if self._cache:
                    self._cache.put(self._cache.keys(migrants.genes), migrants)
                self.stats.note_best(self.migrator.admit(self.algorithm, source, migrants))

    def take_added_x0(self) -> None:
        if self.added and len(genes := self.added.take()):
            self._send(Batch(self.algorithm.nearest(genes)), ADDED_X0)
            self.restored()

    @property
    def awaits_added_x0(self) -> bool:
        return not self.finished and any(each.source == ADDED_X0 for each in self._pending)

    def _admit_added_x0(self) -> None:
        """To an algorithm that has members, and no batch out that counts on their places."""
        if self.added and self.added.newcomers:
            is_busy = self.algorithm.is_mid_generation or (self._pending and not self._overlaps)
            if len(self.algorithm.population) and not is_busy:
                self.added.admit(self.algorithm)

    def listen(self) -> None:
        """Take in what other islands have shared."""
        if self.sharer and (new := self.sharer.take_arrivals()):
            self._watch.lap("communicating")
            self.algorithm.inject(new.evaluated, new.searches)
            self.stats.note_best(new.evaluated)
            self.stats.seconds["breeding"] += self._watch.lap("breeding")

    def end_round(self, generations: float) -> None:
        """It sits out until the slowest has as many generations; or one fewer, if its turn is a batch."""
        lead = (math.inf if self._is_in_step else 1) if self._takes_turns else 0
        self.has_evolved = self.stats.generations > generations + lead

    def _may_ask(self) -> bool:
        if self._overlaps:
            has_room = len(self._pending) < self.algorithm.max_pending and self._asked < self._most_asked()
            return has_room and not self.finished
        return self._in_generation and not self._pending

    def _count_wanted(self) -> int | None:
        size = self.algorithm.size
        if self.algorithm.max_pending == 1:
            return None
        if self._is_steady and self._is_stuck_infeasible():
            return BULK
        batch_size = self.algorithm.batch_size()
        if self._overlaps:
            return min(batch_size, steady_batch_size(size))
        room = size - self._told % size if self._told else math.inf  # `x0` may be more than a population
        return int(min(batch_size, room)) if self._is_steady else None

    def _most_asked(self) -> float:
        return self.algorithm.size * (self._rules.max_generations + 1)

    def _ask_algorithm(self) -> None:
        source, unscored = self.migrator.take_unscored()
        batch = (
            self.algorithm.ask(self._count_wanted(), self._progress) if unscored is None else Batch(unscored)
        )
        self._send(batch, source)

    def _send(self, batch: Batch, source: int | None) -> None:
        if self._repair and len(batch.genes):
            batch = Batch(repaired(self._repair, self.algorithm.space, batch.genes), batch.memo)
        genes, room = batch.genes, math.inf
        if source == ADDED_X0:
            pass  # none is dropped
        elif self._overlaps:
            genes = genes[: int(min(len(genes), self._most_asked() - self._asked))]
            self._asked += len(genes)
        elif self._budget.is_fixed or not self.stats.nfev:
            # A first population keeps to the share in any case, or it might leave nothing for another's x0.
            room = self._share - self.stats.nfev
        if screening := self._screen(genes) if self._screen else None:
            genes = genes[screening.passed]
        lookup = CacheLookup(self._cache, genes, room) if self._cache else None
        genes = genes[lookup.new_rows] if lookup else genes if len(genes) <= room else genes[: int(room)]
        self._pending.append(pending := PendingBatch(batch, genes, screening, lookup, source))
        is_nearer = screening is not None and self.stats.count_rejected(screening.evaluations)
        self._count_ask(is_fruitful=len(genes) > 0 or is_nearer)
        if len(genes):
            self._sending = [pending]
        else:
            self._complete(pending)

    def _count_ask(self, *, is_fruitful: bool) -> None:
        self._empty_asks = 0 if is_fruitful else self._empty_asks + 1
        has_given_up = self._is_stuck_infeasible() and self.stats.rejected >= MOST_EMPTY_ASKS
        if has_given_up or self._empty_asks >= MOST_EMPTY_ASKS:
            self.finished = "converged"

    def _is_stuck_infeasible(self) -> bool:
        """Whether it has evaluated nothing, knows of nothing feasible, and has long come no nearer."""
        is_stuck = self._empty_asks >= self._patience and not self.stats.nfev
        return is_stuck and bool(self.stats.best.violation.all())

    def _tell_algorithm(self, pending: PendingBatch) -> None:
        self._pending.remove(pending)
        self.stats.note_evaluated(evaluated := pending.evaluated())
        evaluations: Evaluations = evaluated
        if pending.lookup and self._cache:
            evaluations = pending.lookup.evaluations(self._cache)
        elif pending.done < len(pending.genes):
            evaluations = evaluated[: pending.before_first_gap()]
        if pending.screening:
            evaluations = pending.screening.merged(evaluations)
        if self.added and pending.source == ADDED_X0:
            self.stats.note_best(added := pending.batch.evaluated(evaluations))
            self.added.note(added)
            self._is_unreported = True
            return
        if pending.source is None:
            if (
                self.sharer
                and pending.done
                and len(evaluations)
                and (searches := self.algorithm.searches_of(pending.batch)) is not None
            ):
                self.sharer.note_own(pending.batch.evaluated(evaluations), searches[: len(evaluations)])
            self.algorithm.tell(pending.batch, evaluations)
        elif len(evaluations):
            migrants = pending.batch.evaluated(evaluations)
            self.stats.note_best(self.migrator.admit(self.algorithm, pending.source, migrants))
        self._is_unreported = True
        if self.algorithm.finished:
            self.finished = "converged"
        if self._is_steady:  # a generation has as many as the population has members
            self._told += min(max(pending.done, len(evaluations)), self.algorithm.size)
            while self._told >= self.algorithm.size * (self.stats.generations + 1):
                self.end_generation()
            self._is_unreported = self._told > self.algorithm.size * self.stats.generations

    def _complete(self, pending: PendingBatch) -> None:
        self._tell_algorithm(pending)
        if pending.source == ADDED_X0:
            if not self._is_row:  # whose neighbors see it only as it is at the end of a turn
                self._admit_added_x0()
            self.finished = self._limit_met()
            self.restored()
            return
        self._admit_added_x0()
        if self._takes_turns:
            if (self.finished or self._is_spent()) and self._is_unreported:
                self.end_generation()
            self.has_evolved, self._in_generation = True, False
        if self._is_steady:
            return
        if is_whole := pending.source is None and not self.algorithm.is_mid_generation:
            self._turns = (self._turns + 1) % self._pace
        if not is_whole or self._turns:
            is_on_target = not self.is_cheap and self._rules.reaches_target(self.stats.best_score)
            if not (self.finished or self._is_spent() or is_on_target):
                return
            self.algorithm.cut_short()
        self.end_generation()

    def end_generation(self) -> None:
        event = self.stats.end_generation(self.number, self.algorithm.population, self._watch.elapsed())
        self._in_generation = self._is_unreported = False
        self.has_evolved = True
        if self._rules.needs_diversity:
            self._measure_diversity()
        self.finished = self._limit_met() or self.finished
        for observer in self._observers:
            self.halted |= bool(observer(event))

    def _measure_diversity(self) -> None:
        is_wanted = self._rules.needs_diversity and len(self.algorithm.population)
        self.diversity = self.algorithm.diversity() if is_wanted else math.inf

    def _is_spent(self) -> bool:
        return self._budget.is_fixed and self.stats.nfev >= self._share

    def _limit_met(self) -> str | None:
        if self.stats.generations > self._rules.max_generations:
            return "max_generations"
        return "max_evals" if self._is_spent() or not self._share else None

    # The end of a run, and its resumption

    def settle(self) -> None:
        """The run is over: keep what has been evaluated of an unfinished generation."""
        try:
            for pending in [each for each in self._pending if each.done]:
                self._tell_algorithm(pending)
        finally:
            self.algorithm.cut_short()
        if self.added and self.added.newcomers:
            self.added.admit(self.algorithm)
        if self._is_unreported:
            self.end_generation()

    def best_so_far(self) -> Population:
        """With what has been evaluated of an unfinished generation. Only the true objective has one."""
        if self.is_cheap:
            return self.algorithm.space.empty()
        best = self.stats.best
        for pending in self._pending:
            if pending.done:
                best = best.merged(pending.evaluated(), 1)
        if (plain := self.algorithm.plainest(best)) is best:
            return best
        reaches_target = self._rules.reaches_target
        return plain if reaches_target(plain.scores[0]) == reaches_target(best.scores[0]) else best

    def front_so_far(self) -> Population:
        """With several objectives, the candidates among which the answer is."""
        front = self.algorithm.front()
        return self.algorithm.space.empty() if self.is_cheap else front or self.algorithm.population

    def report(self) -> dict[str, Any]:
        """What the result needs, as plain data. Checkpoints keep it, so its keys never change."""
        best, population = self.best_so_far(), self.algorithm.population
        members = best if self.is_cheap else population
        added = (each for each in self._pending if each.source == ADDED_X0)
        return {
            "island": self.number,
            "finished": self.finished,
            **self.stats.report(is_cheap=self.is_cheap),
            "added_x0": self.added.done + sum(each.done for each in added) if self.added else 0,
            "migrants": self.migrator.counts,
            "accepted_from": list(self.migrator.accepted_from.items()),
            "has_value": bool(np.isfinite(population.objectives).any()),
            "best": best.columns(),
            "front": front.columns() if (front := not self.is_cheap and self.algorithm.front()) else None,
            "population": {name: column for name, column in members.columns().items() if name != "residuals"},
        }

    def restart_from(self, report: dict[str, Any]) -> None:
        """Go on with the members and counts of a `report`, where the exact state cannot be had."""
        self.stats.restart_from(report)
        self.migrator.counts, self.migrator.accepted_from = report["migrants"], dict(report["accepted_from"])
        self._asked = self._told = self.algorithm.size * self.stats.generations
        if len(members := Population.from_columns(report["population"])):
            self.algorithm.inject(members)
        if front := report.get("front"):
            self.algorithm.inject(Population.from_columns(front))

    def restored(self) -> None:
        unsent = [each for each in self._pending[::-1] if each.unsent]
        self._sending = [each for each in unsent if each.source == ADDED_X0][-1:] or unsent

    def resume(self, budget: float) -> None:
        """Take up the limits of this job, which may differ from those that the run had."""
        self.algorithm.set_budget(self._pace * budget)
        self._told = max(
            self._told, self.algorithm.size * self.stats.generations
        )  # past one that was cut short
        self._asked = max(self._asked, self._told)
        if self.added and self.added.has_withdrawn_rows_out:
            for pending in [each for each in self._pending if each.source == ADDED_X0]:
                self._tell_algorithm(pending)
            self.added.put_back()
            self.restored()
        if self.added and self.added.done < len(self.added.genes):
            self.finished, self.diversity, self._empty_asks = None, math.inf, 0
        self.finished = "converged" if self.finished == "converged" else self._limit_met()
        if self.diversity < math.inf:
            self._measure_diversity()
