"""An island's results that an earlier job has journaled, and that its checkpoint does not hold.

The island goes on from the checkpoint as ever, and gets them as it asks for those candidates again. So a
repeatable run takes its old course. Once any run has left that course, the rest come unasked.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from islands.evaluation.objective import Outcome
from islands.population import Evaluations, Population, joined
from islands.runtime.loop.core import Core
from islands.runtime.loop.island_stats import IslandStats
from islands.runtime.loop.pending import PendingBatch
from islands.storage.journal.records import Block, evaluated_in, nfev_in
from islands.util.arrays import Genes, Indices


class Replay:
    """Its length is of those that are left. Their cost has been taken from the budget already."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self.nfev = sum(map(nfev_in, blocks))
        self._blocks = list(map(evaluated_in, blocks))
        sizes = np.array(list(map(len, self._blocks)), np.intp)

        def column(name: str, kind: type) -> Indices:
            parts = (each.get(name, np.zeros(len(each["id"]), kind)) for each in blocks)
            return np.concatenate([np.empty(0, kind), *parts])

        order = (ids := column("id", int)).argsort(kind="stable")
        self._ids, self._repeats = ids[order], column("repeats", int)[order]
        self._seconds = column("duration", float)[order]
        self._block = np.repeat(np.arange(len(sizes)), sizes)[order]
        self._row = order - (sizes.cumsum() - sizes)[self._block]
        self._next = 0
        self._has_twice = not np.diff(self._ids).all()  # an id, as after a file could not be read for a while

    def __len__(self) -> int:
        return len(self._ids) - self._next

    def genes_left(self) -> Genes:
        """In the order of their ids."""
        return self._at(np.arange(self._next, len(self._ids))).genes

    def answer(self, core: Core, stats: IslandStats, batches: Sequence[PendingBatch]) -> Population | None:
        """Fill in batches of which nothing is with a worker. If one is off the course, return the rest."""
        for pending in batches:
            ids = core.ids_of(pending)
            start, stop = self._ids.searchsorted([ids.start, ids.stop]).tolist()
            rows, places = (self._ids[start:stop] - ids.start) // ids.step, np.arange(start, stop)
            found = self._at(places) if stop > start else core.algorithm.space.empty()
            is_on_course = start <= self._next and found.genes.tobytes() == pending.genes[rows].tobytes()
            if not is_on_course or self._has_twice:
                rows, places = self._alike(pending)
                self._fill(core, stats, pending, rows, places, self._at(places) if len(places) else found)
                rest = self.rest(core, stats, without=places)
                core.renumber(batches)
                return rest
            self._fill(core, stats, pending, rows, places, found)
            self._next = max(stop, self._next)
        return None

    def rest(self, core: Core, stats: IslandStats, without: Indices | None = None) -> Population:
        """Count them and return them. No later candidate takes one of their ids."""
        places = np.setdiff1d(np.arange(self._next, len(self._ids)), () if without is None else without)
        core.next_id = max(core.next_id, int(self._ids[-1]) + core.id_step)
        self._next = len(self._ids)
        if not len(places):
            return core.algorithm.space.empty()
        stats.count(self._outcome(places, evaluated := self._at(places)))
        return evaluated

    def _alike(self, pending: PendingBatch) -> tuple[Indices, Indices]:
        """Rows of a batch, and records with their genes. Each serves once, since a noisy run repeats some."""
        wanted = defaultdict(list)
        for row in pending.open_rows()[::-1].tolist():
            wanted[pending.genes[row].tobytes()].append(row)
        keys = (genes.tobytes() for genes in self.genes_left())
        pairs = [(wanted[key].pop(), place) for place, key in enumerate(keys, self._next) if wanted.get(key)]
        rows, places = np.array(sorted(pairs), np.intp).reshape(-1, 2).T
        return rows, places

    def _fill(
        self,
        core: Core,
        stats: IslandStats,
        pending: PendingBatch,
        rows: Indices,
        places: Indices,
        found: Population,
    ) -> None:
        evaluations, ids = Evaluations(found.scores, found.details), core.ids_of(pending)
        for run in _runs(rows - np.arange(len(rows))):
            stats.count(outcome := self._outcome(places[run], evaluations[run]))
            core.record(ids[rows[run.start]], outcome.evaluations)
        pending.restored()

    def _outcome(self, places: Indices, evaluations: Evaluations) -> Outcome:
        return Outcome(
            evaluations, None, int(self._repeats[places].sum()), float(self._seconds[places].sum())
        )

    def _at(self, places: Indices) -> Population:
        """With only the columns that some of them had."""
        order = (blocks := self._block[places]).argsort(kind="stable")
        blocks, rows = blocks[order], self._row[places[order]]
        parts = [self._blocks[blocks[run.start]][rows[run]] for run in _runs(blocks)]
        return parts[0] if len(parts) == 1 else joined(parts)[order.argsort()]


def _runs(rising: Indices) -> list[slice]:
    """Of equal numbers."""
    if not len(rising) or rising[0] == rising[-1]:
        return [slice(0, len(rising))] * (len(rising) > 0)
    ends = [*(np.flatnonzero(np.diff(rising)) + 1).tolist(), len(rising)]
    return list(map(slice, [0, *ends], ends))
