"""The `world` fixture: each scenario runs on simulated ranks, and again under mpiexec."""

import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import pytest

from islands.transport.simulated import Cluster
from islands.transport.solo import SoloTransport


class Rank(NamedTuple):
    number: int
    comm: object
    sleep: object
    clock: object


class World:
    alone = SoloTransport()

    def run(self, main):
        """What `main(rank)` returned on each rank."""
        outcomes = self.attempt(main)
        for outcome in outcomes:
            if isinstance(outcome, BaseException):
                raise outcome
        return outcomes


class SimulatedWorld(World):
    def __init__(self, size, folder):
        self.size, self.folder = size, folder

    def attempt(self, main):
        """What `main(rank)` returned or raised on each rank."""
        cluster = Cluster(self.size, time_limit=60)
        outcomes = cluster.run(lambda each: main(Rank(each.rank, each, each.sleep, each.clock)))
        assert not any(each.inbox for each in cluster.ranks), "a message was left unreceived"
        return outcomes


class MpiWorld(World):
    def __init__(self, folder):
        from mpi4py import MPI

        self.comm, self.size = MPI.COMM_WORLD, MPI.COMM_WORLD.size
        self.folder = Path(self._allgather(tempfile.mkdtemp(dir=folder))[0])

    def attempt(self, main):
        try:
            outcome = main(Rank(self.comm.rank, None, time.sleep, time.perf_counter))
        except Exception as error:
            outcome = error
        return self._allgather(outcome)

    def _allgather(self, value):
        everyone_is_here = self.comm.Ibarrier()
        while not everyone_is_here.Test():
            time.sleep(0.001)
        return self.comm.allgather(value)


@pytest.fixture(params=[2, 5, pytest.param("mpi", marks=pytest.mark.mpi(min_size=2))])
def world(request, tmp_path):
    return MpiWorld(tmp_path) if request.param == "mpi" else SimulatedWorld(request.param, tmp_path)
