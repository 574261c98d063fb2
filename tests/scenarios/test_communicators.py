"""What only real MPI can show."""

import numpy as np
import pytest

import islands
from islands.transport.connect import connect
from tests.helpers import BOX, sphere, wait_for

pytestmark = pytest.mark.mpi(min_size=2)


@pytest.fixture
def mpi():
    from mpi4py import MPI

    return MPI


def test_the_users_pending_messages_are_left_alone(mpi):
    comm = mpi.COMM_WORLD
    after, before = (comm.rank + 1) % comm.size, (comm.rank - 1) % comm.size
    inbox = np.zeros(1)
    wildcard = comm.Irecv(inbox)
    islands.minimize(sphere, BOX, max_evals=3000)
    untouched = not wildcard.Test()
    comm.Barrier()
    comm.Send(np.array([7.0]), after)
    wildcard.Wait()
    comm.Barrier()

    sends = [comm.isend(("mine", tag), after, tag) for tag in range(6)]
    islands.minimize(sphere, BOX, max_evals=3000)
    received = [comm.recv(source=before, tag=tag) for tag in range(6)]
    mpi.Request.waitall(sends)
    assert untouched and inbox[0] == 7
    assert received == [("mine", tag) for tag in range(6)]


def test_sub_communicators_run_apart(mpi):
    color = mpi.COMM_WORLD.rank % 2
    half = mpi.COMM_WORLD.Split(color)
    result = islands.minimize(lambda x: sphere(x) + 1000 * color, BOX, max_evals=2000 + color, comm=half)
    assert (result.nfev, result.ranks) == (2000 + color, half.size)
    assert np.array_equal(result.population_fun, sphere(result.population) + 1000 * color)
    assert islands.is_root(half) == (half.rank == 0)
    assert islands.is_root() == (mpi.COMM_WORLD.rank == 0)
    half.Free()


def test_both_duplicates_of_the_communicator_are_freed(mpi):
    comm, freed = mpi.COMM_WORLD.Dup(), []
    key = mpi.Comm.Create_keyval(copy_fn=True, delete_fn=lambda *_: freed.append(True))
    comm.Set_attr(key, 1)
    islands.minimize(sphere, BOX, max_evals=10, comm=comm)
    assert freed == [True, True]
    comm.Free()


def test_something_else_than_a_communicator_is_refused(mpi):
    for comm in (mpi.COMM_NULL, "world"):
        with pytest.raises(ValueError, match=r"comm is .* such as MPI\.COMM_WORLD"):
            islands.minimize(sphere, BOX, comm=comm)


def test_one_look_finds_every_message_behind_the_acknowledgments(mpi, tmp_path):
    replied = mpi.COMM_WORLD.bcast(tmp_path / "replied")  # a message would itself be a look
    transport = connect()
    after, count = (transport.rank + 1) % transport.size, 8
    for _ in range(count):
        transport.send(after, 0, b"first")
    first = []
    transport.wait_until(
        lambda: first.extend(transport.receive()) or len(first) >= count * (transport.rank > 0)
    )
    transport.sleep(0.2)
    if transport.rank == 1:
        for _ in range(count):
            transport.send(0, 1, b"reply")
        replied.touch()
    if transport.rank == 0:
        wait_for(replied.exists)
        transport.sleep(0.3)
        first.extend(transport.receive())
    transport.drain()
    transport.close()
    assert transport.rank != 0 or [message.tag for message in first].count(1) == count
