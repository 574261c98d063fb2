"""What each rank pays for the others: messages, the size of the result, and files."""

import threading
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import islands
from islands.runtime.exchange.mailbox import Tag
from islands.runtime.finish import summary
from islands.storage import checkpoints
from islands.transport.simulated import Cluster
from islands.util import folders
from tests.helpers import BOX, fingerprint, slowly, sphere
from tests.models.test_scale import simulate


@pytest.mark.parametrize("sync", [False, True])
def test_from_start_to_end_each_doubling_of_the_ranks_adds_as_many_messages(sync):
    def most(ranks):
        model = islands.IslandModel(sync=sync)
        _, cluster = simulate([0.01] * ranks, model=model, algorithm="ga", population=4, max_generations=1)
        return max(max(rank.sent.total(), rank.received) for rank in cluster.ranks)

    assert most(256) <= 2 * most(16)


def test_progress_reaches_the_root_through_a_few_ranks(monkeypatch):
    cluster, senders, heard = Cluster(40), set(), set()
    receive = cluster.ranks[0].receive

    def listening():
        for message in (messages := receive()):
            if message.tag == Tag.PROGRESS:
                senders.add(message.source)
                heard.update(number for number, _ in islands.util.codec.unpack(message.payload))
        return messages

    monkeypatch.setattr(cluster.ranks[0], "receive", listening)
    settings = {"algorithm": "ga", "population": 4, "max_time": 2, "progress": True}
    cluster.run_as_one(lambda rank: islands.minimize(slowly(rank, 0.1), BOX, comm=rank, **settings))
    assert (len(senders), heard) == (16, set(range(1, 40)))


def in_step(ranks, fun=sphere, **settings):
    settings = {"algorithm": "ga", "population": 10, "max_generations": 3, "seed": 1} | settings
    model = islands.IslandModel(12, sync=True)
    return islands.minimize(fun, BOX, model=model, comm=islands.SimulatedCluster(ranks), **settings)


def test_past_its_limit_the_population_is_the_best_members_on_any_ranks(monkeypatch):
    whole = in_step(1)
    monkeypatch.setattr(summary, "MOST_GENES", 30 * len(BOX))
    one, several = in_step(1), in_step(5)
    assert len(whole.population) == 120 and np.array_equal(several.population, whole.population[:30])
    assert fingerprint(one) == fingerprint(several)


def test_past_its_limit_each_island_puts_forward_a_part_of_its_front_on_any_ranks(monkeypatch):
    monkeypatch.setattr(summary, "MOST_FOR_FRONT", 36)
    settings = {"fun": lambda x: (x[0], -x[0]), "objectives": 2, "algorithm": "nsga2"}
    one, several = in_step(1, **settings), in_step(5, **settings)
    assert 24 < len(one.fun) <= 36 and fingerprint(one) == fingerprint(several)
    assert np.ptp(one.fun[:, 0]) == np.ptp(one.population[:, 0])


def test_a_long_log_with_no_folder_is_thinned_on_ranks_with_a_warning(monkeypatch, caplog):
    monkeypatch.setattr(summary, "MOST_BYTES", 10_000)
    one, several = in_step(1, log_evaluations=True), in_step(4, log_evaluations=True)
    assert len(one.evaluations) == one.nfev and 50 < len(several.evaluations) < 120
    assert set(several.evaluations["fun"]) < set(one.evaluations["fun"])
    assert caplog.text.count("The log is long") == 1


def test_ranks_keep_their_files_in_subfolders_from_which_any_number_resume(tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "RANKS_IN_A_FOLDER", 3)
    most = Counter()

    def looking(x):
        most.__ior__(Counter(path.parent for path in tmp_path.rglob("*") if path.is_file()))
        return sphere(x)

    settings = {"out": tmp_path, "resume": True, "log_evaluations": True, "checkpoint_every": 5}
    in_step(12, looking, **settings)
    assert max(most.values()) <= 3 * checkpoints.Checkpoints.kept
    assert {path.parent.name for path in most if path.name == "ranks-9-11"} >= {"checkpoint", "history-parts"}
    for ranks, generations in ((5, 4), (2, 5), (2, 6)):
        result = in_step(ranks, max_generations=generations, **settings)
    assert fingerprint(result) == fingerprint(in_step(1, max_generations=6, log_evaluations=True))
    assert len(islands.load(tmp_path).evaluations) == result.nfev
    assert all("journal" in path.parts for path in tmp_path.rglob("ranks-*"))


def test_on_resuming_each_rank_reads_only_its_share_of_the_checkpoints(tmp_path, monkeypatch):
    in_step(12, out=tmp_path)
    readers, read = {}, checkpoints.Checkpoints.read

    def reading(self, name):
        readers.setdefault(threading.get_ident(), set()).add(name)
        return read(self, name)

    monkeypatch.setattr(checkpoints.Checkpoints, "read", reading)
    assert in_step(4, out=tmp_path, resume=True, max_generations=4).nit == 4
    assert sorted(map(len, readers.values())) == [3] * 4


@pytest.mark.parametrize("sync", [False, True])
def test_ranks_save_at_different_moments(sync, tmp_path, monkeypatch):
    cluster, moments, replace = Cluster(8), {}, Path.replace

    def noting(path, target):
        if target.suffix == ".ckpt":
            moments.setdefault(threading.get_ident(), cluster.now)
        return replace(path, target)

    def main(rank):
        settings = {"population": 4, "max_time": 12, "checkpoint_every": 10, "out": tmp_path, "comm": rank}
        model = islands.IslandModel(sync=sync)
        return islands.minimize(slowly(rank, 0.02), BOX, algorithm="ga", model=model, **settings)

    monkeypatch.setattr(Path, "replace", noting)
    cluster.run_as_one(main)
    assert len(moments) == 8 and np.diff(sorted(moments.values())).min() > 0.05
    assert max(moments.values()) < 10.1


def test_tasks_grow_so_that_a_master_keeps_up_with_many_workers():
    cluster = Cluster(200)
    cluster.overhead, cluster.long_nap, cluster.shares_work = 1e-4, 1e-3, True
    settings = {"algorithm": "ga", "model": "async-master-slave", "population": 3200, "max_evals": 20_000}
    result = cluster.run_as_one(
        lambda rank: islands.minimize(slowly(rank, 5e-3), BOX, comm=rank, seed=1, **settings)
    )
    assert result.nfev * 5e-3 / result.elapsed > 2 * 5e-3 / 1e-4  # twice what single candidates would allow


def test_a_resumed_run_says_that_checkpoints_are_missing(tmp_path, caplog):
    in_step(3, out=tmp_path)
    for path in [*tmp_path.glob("checkpoint/*-4-7.ckpt"), tmp_path / "result.json"]:
        path.unlink()
    in_step(2, out=tmp_path, resume=True)
    assert caplog.text.count("so 12 of the 12 islands start again") == 1
