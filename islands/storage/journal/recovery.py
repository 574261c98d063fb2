"""Find the journaled results that the checkpoints do not hold. The ranks share the reading."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

import numpy as np

from islands.evaluation.records import Report
from islands.storage.checkpoints import Survey
from islands.storage.journal import records
from islands.storage.journal.appending import Extent
from islands.storage.journal.records import Block, JournalFile
from islands.transport.base import Transport
from islands.transport.collective import bcast, collective
from islands.transport.tree import allreduce
from islands.util.codec import pack, unpack


class Saved:
    """The ids whose results the checkpoints hold: those below an island's next, unless they were out."""

    def __init__(self, survey: Survey) -> None:
        islands: list[Any] = [
            survey.contents[file]["islands"][str(at)] if file else {} for at, file in enumerate(survey.files)
        ]
        outs = [each.get("out", ()) for each in islands]
        self._next_ids = np.array([each.get("next_id", at) for at, each in enumerate(islands)])
        self._out = np.sort(np.concatenate([[-1], *outs]).astype(np.int64))
        self.below = {at: int(np.min(out, initial=self._next_ids[at])) for at, out in enumerate(outs)}

    def unsaved(self, block: Block) -> Iterator[tuple[int, Block]]:
        """The rest of some records, by island."""
        ids = block["id"]
        islands = ids % len(self._next_ids)
        was_out = self._out[self._out.searchsorted(ids, "right") - 1] == ids
        is_unsaved = (ids >= self._next_ids[islands]) | was_out
        for island in np.unique(islands[is_unsaved]).tolist():
            yield island, records.rows_of(block, is_unsaved & (islands == island))


class Recovery(NamedTuple):
    blocks: dict[int, list[Block]]  # by island, for those of this rank
    nfev: Mapping[int, int]  # by island, for all
    elapsed: float  # when the last of them ended
    learned: Sequence[Sequence[Report]]  # states of the run's records
    extents: list[Extent]  # of the files that this rank has read


class _Findings(TypedDict):
    """Of some ranks. Plain data, since it travels."""

    counts: list[list[int]]  # each a reading rank, an island and its evaluations
    elapsed: list[float]
    learned: list[str]
    damaged: list[JournalFile]


def recover(
    transport: Transport,
    run: Path,
    saved: Saved,
    rank_of: Callable[[int], int],
    visit: Callable[[JournalFile, list[Block]], None],
) -> Recovery:
    """Every rank calls this. `rank_of` is of an island. `visit` sees all that this rank reads."""
    dealt = bcast(transport, lambda: _dealt(run, transport.size))
    blocks: dict[int, list[Block]] = defaultdict(list)
    own, extents = _Findings(counts=[], elapsed=[], learned=[], damaged=[]), []

    def read_own() -> None:
        for file in map(JournalFile._make, dealt.get(str(transport.rank), ())):
            found, is_damaged = records.read(file.path_in(run))
            visit(file, found)
            own["damaged"] += [file] * is_damaged
            extents.append(Extent(file, file.path_in(run).stat().st_size, _last_ids(found, len(saved.below))))
            for block in found:
                own["learned"] += filter(None, records.texts_in(block, "learned"))
                for island, unsaved in saved.unsaved(block):
                    blocks[island].append(unsaved)
                    own["elapsed"].append(records.end_of(unsaved))

    collective(transport, read_own)
    own["counts"] = [[transport.rank, at, sum(map(records.nfev_in, each))] for at, each in blocks.items()]
    everyone = allreduce(transport, own, _merged)
    if transport.rank == 0:
        records.warn_of_damage(run, map(JournalFile._make, everyone["damaged"]))
    nfev, routes = transport.once(lambda: _totals_and_routes(everyone["counts"], rank_of))
    # All take the routes in one order, so none waits for a rank that waits for it.
    for reader, master, island in routes.get(transport.rank, ()):
        if reader == transport.rank:
            transport.give(master, pack(blocks.pop(island)))
        else:
            blocks[island] += unpack(transport.take(reader))
    learned = list(map(json.loads, everyone["learned"]))
    return Recovery(blocks, nfev, max(everyone["elapsed"], default=0.0), learned, extents)


def _dealt(run: Path, ranks: int) -> dict[int, list[JournalFile]]:
    """On as many ranks as before, each reads what it wrote."""
    dealt = defaultdict(list)
    for file in records.files_in(run):
        dealt[file.rank % ranks].append(file)
    return dealt


def _last_ids(blocks: Sequence[Block], islands: int) -> dict[int, int]:
    ids = np.sort(np.concatenate([np.empty(0, np.int64), *(block["id"] for block in blocks)]))[::-1]
    numbers, places = np.unique(ids % islands, return_index=True)
    return dict(zip(numbers.tolist(), ids[places].tolist(), strict=True))


def _merged(ours: dict[str, Any], theirs: dict[str, Any]) -> dict[str, Any]:
    both = {key: ours[key] + theirs[key] for key in ours}
    return both | {"elapsed": sorted(both["elapsed"])[-1:], "learned": list(dict.fromkeys(both["learned"]))}


def _totals_and_routes(
    counts: Sequence[Sequence[int]], rank_of: Callable[[int], int]
) -> tuple[dict[int, int], dict[int, list[tuple[int, int, int]]]]:
    """By island, the evaluations; and by rank, the records that it is to give or to take."""
    nfev: dict[int, int] = defaultdict(int)
    routes = defaultdict(list)
    for reader, island, count in counts:
        nfev[island] += count
        if reader != (master := rank_of(island)):
            for rank in (reader, master):
                routes[rank].append((reader, master, island))
    return nfev, routes
