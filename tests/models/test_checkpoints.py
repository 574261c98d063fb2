"""Checkpoints on simulated ranks, whose clock is virtual."""

import shutil

import numpy as np
import pytest

import islands
from islands.transport.simulated import Cluster
from tests.helpers import BOX, Recorder, fingerprint, sphere, whole_history

IN_STEP = {
    "islands": islands.IslandModel(4, interval=1, sync=True, move=True),
    "master-slave": islands.MasterSlave(),
    "cellular": islands.Cellular((4, 3)),
}
FREE = {"islands": islands.IslandModel(4, interval=1), "steady": islands.MasterSlave(sync=False)}
RUN = {"population": 12, "max_evals": 400, "seed": 4}


def on_ranks(ranks, fun=sphere, during=lambda rank: None, seconds=1.0, latency=10e-6, **settings):
    def main(rank):
        rng = np.random.default_rng(rank.rank)

        def slow(x):
            rank.sleep(seconds * rng.uniform(0.5, 1.5))
            during(rank)
            return fun(x)

        return islands.minimize(slow, BOX, comm=rank, **RUN | settings)

    cluster = Cluster(ranks, latency=latency)
    outcomes = cluster.run(main)
    for outcome in outcomes:
        if isinstance(outcome, BaseException):
            raise outcome
    assert not any(rank.inbox for rank in cluster.ranks)
    return outcomes[0]


def kills(folder, ranks, calls, **settings):
    """Copies of the folder at some evaluations, each with the number that had then been made."""
    made, copies = [], {}

    def copy(rank):
        made.append(rank.clock())
        if len(made) in calls:
            copies[len(made)] = shutil.copytree(folder / "whole", folder / f"killed-{len(made)}")

    return on_ranks(ranks, during=copy, out=folder / "whole", **settings), copies


@pytest.mark.parametrize(("every", "before", "after"), [(0.004, 3, 2), (0.05, 4, 5), (0.2, 2, 1)])
@pytest.mark.parametrize("model", IN_STEP.values(), ids=IN_STEP)
def test_killed_in_step_it_ends_as_its_twin_on_other_ranks(tmp_path, model, every, before, after):
    settings = {"model": model, "seconds": 0.002}
    whole, copies = kills(tmp_path, before, (5, 130, 333), checkpoint_every=every, **settings)
    for killed in copies.values():
        assert fingerprint(on_ranks(after, out=killed, resume=True, **settings)) == fingerprint(whole)
        assert whole_history(killed)


@pytest.mark.parametrize("model", [*IN_STEP.values(), *FREE.values()])
def test_one_interval_at_most_is_lost_even_within_a_generation(tmp_path, model):
    every, seconds, ranks = 0.06, 0.02, 2
    settings = {"model": model, "max_evals": 120, "population": 30}
    _, copies = kills(
        tmp_path, ranks, range(10, 120, 17), seconds=seconds, checkpoint_every=every, **settings
    )
    for made, killed in copies.items():
        again = Recorder()
        result = islands.minimize(again, BOX, out=killed, resume=True, **RUN | settings)
        in_flight = 2 * ranks
        assert (
            result.nfev == 120 and len(again.seen) - (120 - made) <= 1.1 * ranks * every / seconds + in_flight
        )


@pytest.mark.parametrize("model", IN_STEP.values(), ids=IN_STEP)
def test_wherever_in_a_round_it_stops_it_loses_nothing(tmp_path, model):
    """Slow messages leave the hosts on both sides of a tally when the time runs out."""
    recorder, whole = Recorder(), islands.minimize(sphere, BOX, model=model, **RUN)
    settings = {"model": model, "out": tmp_path, "resume": True, "seconds": 1e-4, "latency": 2e-3}
    for leg in range(1, 16):
        earlier = on_ranks(2 + leg % 3, recorder, max_time=leg * 0.0071, **settings)
        assert earlier.nfev == len(recorder.seen)
    assert fingerprint(on_ranks(4, recorder, **settings)) == fingerprint(whole)
    assert len(recorder.seen) == whole.nfev and whole_history(tmp_path)


@pytest.mark.parametrize(("before", "after"), [(4, 1), (2, 3), (3, 6)])
@pytest.mark.parametrize("model", FREE.values(), ids=FREE)
def test_killed_out_of_step_every_island_goes_on_with_the_budget_left(tmp_path, model, before, after):
    settings = {"model": model, "seconds": 0.002}
    _, copies = kills(tmp_path, before, (150,), checkpoint_every=0.01, **settings)
    recorder = Recorder()
    result = on_ranks(after, recorder, out=copies[150], resume=True, **settings)
    assert result.nfev == 400 and 250 <= len(recorder.seen) < 300 and result.fun == sphere(result.x)
    assert all(island.nfev > 65 for island in result.islands) and whole_history(copies[150])


def test_asynchronous_islands_save_while_another_is_busy(tmp_path):
    seen = []

    def dawdle(rank):
        if rank.rank == 1 and not seen:
            rank.sleep(0.3)
            seen.extend(path.name for path in (tmp_path / "checkpoint").iterdir())

    on_ranks(2, during=dawdle, seconds=0.002, out=tmp_path, checkpoint_every=0.02)
    assert len(seen) == 3 and all(name.endswith("islands-0-0.ckpt") for name in seen)
    assert int(max(seen).split("-")[1]) >= 10


def test_one_hosts_damaged_checkpoint_takes_all_back_a_round(tmp_path, caplog):
    settings = {"model": IN_STEP["islands"], "seconds": 0.002}
    whole, copies = kills(tmp_path, 2, (300,), checkpoint_every=0.01, **settings)
    max((copies[300] / "checkpoint").glob("*-2-3.ckpt")).write_bytes(b"")
    assert fingerprint(on_ranks(3, out=copies[300], resume=True, **settings)) == fingerprint(whole)
    assert caplog.text.count("is damaged") == 1
