"""How the news of a signal spreads among simulated ranks, of which some read no messages."""

import pytest

from islands.transport.signal_relay import SignalRelay
from islands.transport.simulated import Cluster

SIZE, BUSY_SECONDS = 100, 2.0


def spread(signalled, listening):
    """The ranks that knew when the others came out of their calls, and how many messages each has sent."""
    cluster, informed = Cluster(SIZE), set(signalled)
    cluster.long_nap = 0.1

    def main(channel):
        rank = channel.rank
        relay = SignalRelay(channel, lambda: rank in informed, lambda _: informed.add(rank))
        while rank in listening and channel.clock() < BUSY_SECONDS:
            relay.poll()
            channel.sleep(0.1)
        return rank in informed

    knew = {rank for rank, knows in enumerate(cluster.run(main)) if knows is True}
    return knew, cluster.ranks


@pytest.mark.parametrize("signalled", [[37], range(SIZE)], ids=["one", "all"])
def test_where_all_listen_each_sends_a_logarithmic_number(signalled):
    knew, ranks = spread(signalled, range(SIZE))
    assert len(knew) == SIZE
    assert {rank.sent.total() for rank in ranks} == {len({*range(1, 9), 16, 32, 64})}


@pytest.mark.parametrize("listening", [{37}, {37, 36}, {37, 50, 99}, {37, *range(0, SIZE, 11)}])
def test_a_message_waits_for_every_busy_rank_however_few_pass_it_on(listening):
    knew, ranks = spread([37], listening)
    assert knew == listening
    assert all(rank.inbox for rank in ranks if rank.rank not in listening)
