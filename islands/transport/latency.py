"""Measure how long a message takes."""

import statistics

from islands.transport.base import Transport
from islands.transport.collective import bcast

_PINGS = 30
_PING_PAUSE = 2e-3  # so that each message finds the other rank asleep and its caches cold, as in a run


def round_trip(transport: Transport, peer: int) -> float:
    """The median seconds for a small message from the root to `peer` and back. Every rank must call it."""
    trips = []
    for _ in range(_PINGS):
        if transport.rank == 0:
            transport.sleep(_PING_PAUSE)
            began = transport.clock()
            transport.send(peer, 0, bytes(100))
            transport.wait_until(transport.receive)
            trips.append(transport.clock() - began)
        elif transport.rank == peer:
            transport.wait_until(transport.receive)
            transport.send(0, 0, bytes(100))
    transport.drain()
    return float(bcast(transport, lambda: statistics.median(trips)))
