import operator

import pytest

from islands.transport.simulated import COLLECTIVE, Cluster
from islands.transport.tree import allreduce, from_root


@pytest.mark.parametrize("size", [1, 2, 3, 5, 8, 13, 100])
def test_every_rank_gets_all_in_the_order_of_the_ranks_by_a_logarithm_of_messages(size):
    cluster = Cluster(size)
    outcomes = cluster.run(lambda rank: allreduce(rank, f"{rank.rank} ", operator.add))
    assert outcomes == ["".join(f"{rank} " for rank in range(size))] * size
    assert sum(rank.sent[COLLECTIVE] for rank in cluster.ranks) == 2 * (size - 1)
    assert max(max(rank.sent.total(), rank.received) for rank in cluster.ranks) == (size - 1).bit_length()


def test_a_root_that_runs_ahead_is_heard_in_order():
    def main(rank):
        rank.sleep(rank.rank)
        return [from_root(rank, (step, rank.rank)) for step in range(3)], rank.receive()

    assert Cluster(6).run(main) == [([[0, 0], [1, 0], [2, 0]], [])] * 6
