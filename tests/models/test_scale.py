"""Many simulated ranks. The clock is virtual, so these figures are exact and no test is timed."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import islands
from islands.runtime.exchange.mailbox import Tag
from islands.runtime.setup.placement import Placement
from islands.transport.simulated import COLLECTIVE, Cluster
from tests.helpers import BOX, Recorder, slowly


def simulate(costs, **settings):
    cluster, recorder = Cluster(len(costs)), Recorder()
    if len(costs) > 100:  # or they spend their time on polling, and on making the same result
        cluster.long_nap, cluster.shares_work = 1e-3, True

    def main(rank):
        return islands.minimize(slowly(rank, costs[rank.rank], recorder), BOX, comm=rank, seed=1, **settings)

    result = cluster.run(main)[0]
    if isinstance(result, BaseException):
        raise result
    assert result.nfev == len(recorder.values)
    return result, cluster


@pytest.mark.parametrize(
    "slowdowns",
    [[4, 1, 1, 1], [1, 4, 1, 1], [1, 1, 1, 4], [1, 1, 1, 20, 1, 1, 1, 1], [4] * 16 + [1] * 16],
    ids=["root", "inner", "leaf", "one-of-8", "half-of-32"],
)
def test_uneven_ranks_finish_together(slowdowns):
    costs = 0.01 * np.array(slowdowns)
    result, _ = simulate(costs, algorithm="ga", max_evals=300 * len(costs))
    assert result.elapsed < 1.1 * result.nfev / (1 / costs).sum()


@settings(max_examples=40)
@given(
    costs=st.lists(st.sampled_from([0, 1e-3, 2e-2]), min_size=2, max_size=6),
    count=st.integers(1, 9),
    max_evals=st.integers(1, 250),
    max_generations=st.integers(0, 8),
)
def test_a_run_ends_only_when_the_budget_or_every_island_is_done(costs, count, max_evals, max_generations):
    model = islands.IslandModel(count, interval=2, move=True)
    result, _ = simulate(
        costs, model=model, population=4, max_evals=max_evals, max_generations=max_generations
    )
    assert result.nfev <= max_evals
    assert result.nfev == max_evals or {each.nit for each in result.islands} == {max_generations}


@given(st.integers(1, 40), st.integers(1, 40))
def test_every_island_has_one_master_and_every_rank_one_group(count, ranks):
    places = [Placement(count, ranks, rank) for rank in range(ranks)]
    masters = [place for place in places if place.is_master]
    assert [island for each in masters for island in each.islands_of(each.group)] == list(range(count))
    assert [rank for each in masters for rank in (each.rank, *each.workers)] == list(range(ranks))
    for master in masters:
        assert {places[rank].group for rank in master.workers} <= {master.group}
        assert {master.rank_of_island(island) for island in master.islands_of(master.group)} == {master.rank}
        others = sorted(at for side in master.sides().values() for each in side for at in range(count)[each])
        assert others == [at for at in range(count) if at not in master.islands_of(master.group)]


@pytest.mark.parametrize(("model", "share"), [("async-master-slave", 0.85), ("master-slave", 0.4)])
def test_very_uneven_times_idle_nobody_in_a_steady_state(model, share):
    rng = np.random.default_rng(1)

    def main(rank):
        def fun(x):
            rank.sleep(0.01 * rng.lognormal(0, 1))
            return x @ x

        return islands.minimize(fun, BOX, model=model, population=50, max_evals=2000, seed=1, comm=rank)

    result = Cluster(8).run(main)[0]
    assert result.islands[0].evaluating / (8 * result.elapsed) > share


@pytest.mark.parametrize(("ranks", "population"), [(2, 16), (4, 16), (8, 32)])
def test_even_times_leave_no_candidate_over_for_another_turn(ranks, population):
    result, _ = simulate([0.01] * ranks, model="master-slave", population=population, max_generations=20)
    assert result.islands[0].evaluating / (ranks * result.elapsed) > 0.95


def test_cheap_candidates_travel_in_chunks_and_costly_ones_alone():
    messages = [
        simulate([cost] * 4, model="master-slave", population=40, max_evals=800)[1]
        .ranks[0]
        .sent[Tag.CANDIDATES]
        for cost in (1e-5, 2e-2)
    ]
    assert messages[0] < 120 and messages[1] > 550


@pytest.mark.parametrize("sync", [False, True])
def test_a_ranks_messages_grow_only_with_the_logarithm_of_the_ranks(sync):
    def most_sent(ranks):
        model = islands.IslandModel(interval=2, sync=sync)
        _, cluster = simulate([0.01] * ranks, model=model, algorithm="de", population=4, max_generations=10)
        return max(rank.sent.total() - rank.sent[COLLECTIVE] for rank in cluster.ranks)

    assert most_sent(64) <= 1.5 * most_sent(8)


def test_a_slow_master_leaves_the_evaluating_to_its_workers():
    result, _ = simulate([0.1] + [0.01] * 7, model="async-master-slave", max_evals=1500)
    assert result.elapsed < 1.1 * 1500 * 0.01 / 7


def test_a_slow_rank_evaluates_its_rows_of_x0_before_it_gives_its_budget_away():
    x0, recorder = np.arange(6.0)[:, None].repeat(4, axis=1), Recorder()
    Cluster(2).run_as_one(
        lambda rank: islands.minimize(
            slowly(rank, [1, 0.01][rank.rank], recorder), BOX, algorithm="de", x0=x0, max_evals=8, comm=rank
        )
    )
    assert {tuple(row) for row in x0} <= {tuple(row) for row in recorder.seen}
