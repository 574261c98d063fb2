"""Reductions and broadcasts along a binomial tree, in which no rank has more than log₂ P neighbors.

MPI's own gathers send to every peer, or take P - 1 steps, and its reductions need items of one size.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

from islands.transport.base import Transport
from islands.util.codec import pack, unpack

Merge: TypeAlias = Callable[[Any, Any], Any]  # of the plain data of some ranks, and of those that follow them


def allreduce(transport: Transport, content: object, merge: Merge) -> Any:
    """Every rank's plain data merged into one, in the order of the ranks, on every rank."""
    merged = unpack(pack(content))  # so that it has one form, whether it has traveled or not
    for child in _children(transport):
        merged = merge(merged, unpack(transport.take(child)))
    if transport.rank:
        transport.give(_parent(transport), pack(merged))
        merged = None  # which would otherwise be held while it waits
    return from_root(transport, merged)


def allgather(transport: Transport, content: object) -> list[Any]:
    """Every rank's plain data, on every rank. That grows with the ranks, so keep it small."""
    return list(allreduce(transport, [content], list.__add__))


def barrier(transport: Transport) -> None:
    allreduce(transport, None, lambda *_: None)


def from_root(transport: Transport, content: object) -> Any:
    """The root's plain data, on every rank."""
    payload = transport.take(_parent(transport)) if transport.rank else pack(content)
    for child in reversed(_children(transport)):
        transport.give(child, payload)
    return transport.once(lambda: unpack(payload))


def _parent(transport: Transport) -> int:
    return transport.rank & (transport.rank - 1)


def _children(transport: Transport) -> list[int]:
    rank, size = transport.rank, transport.size
    below = rank & -rank or size
    return [rank + step for bit in range(size.bit_length()) if (step := 1 << bit) < min(below, size - rank)]
