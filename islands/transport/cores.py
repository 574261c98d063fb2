"""Share a host's cores among its ranks, so that threaded libraries do not fight over them."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from islands.transport.base import Transport
from islands.transport.together import share

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def usable_cores() -> set[int]:
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def available_cores() -> int:
    """The cores that a job started from here can have: the batch allocation's, or else this host's."""
    for name in ("SLURM_NTASKS", "PBS_NP"):
        if os.environ.get(name, "").isdecimal():
            return max(int(os.environ[name]), len(usable_cores()))
    return len(usable_cores())


@contextmanager
def fair_share_of_cores(transport: Transport) -> Iterator[None]:
    """Limit BLAS and OpenMP threads for the time of a run, unless the user has chosen a number."""
    host, cores = socket.gethostname(), usable_cores()
    mask = sum(1 << core for core in cores)
    rivals = sum(
        other_host == host and other_mask & mask != 0
        for other_host, other_mask in share(transport, [host, mask])
    )
    if rivals == 1 or any(name in os.environ for name in THREAD_VARIABLES):
        yield
        return
    from threadpoolctl import ThreadpoolController

    threads = max(1, len(cores) // rivals)
    pools = ThreadpoolController()
    # A pool that the user's code has resized has fewer threads than cores, and is left alone.
    untouched = [pool["filepath"] for pool in pools.info() if pool["num_threads"] >= min(len(cores), 64)]
    # The variables reach the libraries that the objective loads later, and its child processes.
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, str(threads)))
    try:
        with pools.select(filepath=untouched).limit(limits=threads):
            yield
    finally:
        for name in THREAD_VARIABLES:
            os.environ.pop(name, None)
