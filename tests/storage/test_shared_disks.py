"""The run folder on a disk that several hosts share. Stand-ins play the network file system."""

import errno
import os
import shutil
import socket
import sys
import threading

import pytest

import islands
from islands.cli import diagnosis
from islands.storage import lock
from islands.storage.files import GrowingFile
from islands.storage.parts import Parts
from islands.storage.stored import open_run
from islands.transport.simulated import Cluster
from tests.helpers import BOX, run_process, sphere


def test_every_part_is_synced_and_closed_before_the_root_reads_it(tmp_path, monkeypatch):
    opened, synced, seen = [], {}, []
    real_create, real_join = GrowingFile.create, Parts.join

    def note_sync(descriptor):
        status = os.fstat(descriptor)
        synced[status.st_ino] = status.st_size

    def join(parts):
        for file in opened:
            if file.path.parent == parts.path:
                status = file.path.stat()
                seen.append(file.closed and synced.get(status.st_ino) == status.st_size)
        real_join(parts)

    monkeypatch.setattr(os, "fsync", note_sync)
    monkeypatch.setattr(GrowingFile, "create", lambda file: opened.append(file) or real_create(file))
    monkeypatch.setattr(Parts, "join", join)
    settings = {"max_evals": 90, "out": tmp_path, "log_evaluations": True}
    Cluster(3).run(lambda rank: islands.minimize(sphere, BOX, comm=rank, **settings))
    assert seen == [True] * 6


def test_the_lock_holds_when_the_folder_is_copied(tmp_path):
    # As a released version takes it, which must be kept out too.
    take = "import os, sys; os.lockf(os.open(sys.argv[1], os.O_RDWR), os.F_TLOCK, 0)"

    def cost(x):
        shutil.copytree(tmp_path / "run", tmp_path / "copy")
        return run_process([sys.executable, "-S", "-c", take, tmp_path / "run" / "lock"]).returncode

    assert islands.minimize(cost, BOX, max_evals=1, out=tmp_path / "run").fun == 1
    assert open_run(tmp_path / "copy").state == "killed"


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_does_not_keep_the_lock(tmp_path):
    (started, has_started), (ended, has_ended) = os.pipe(), os.pipe()
    with lock.locked(tmp_path):
        os.link(tmp_path / "lock", tmp_path / "same")
        if not (child := os.fork()):
            os.write(has_started, b".")
            os._exit(len(os.read(ended, 1)))
        os.read(started, 1)
    with (tmp_path / "same").open("rb") as file:
        is_held = lock.is_held(file.fileno())
    os.write(has_ended, b".")
    os.waitpid(child, 0)
    assert not is_held


@pytest.fixture
def unfinished(tmp_path):
    islands.minimize(sphere, BOX, max_evals=9, out=tmp_path)
    (tmp_path / "result.json").unlink()
    return tmp_path


@pytest.mark.parametrize(
    ("mount", "state"),
    [
        ("nfs4 rw,local_lock=none", "killed"),
        ("nfs rw,nolock,local_lock=all", "unknown"),
        ("lustre rw,flock", "killed"),
        ("lustre rw,localflock", "unknown"),
        ("fuse.sshfs rw", "unknown"),
    ],
)
def test_another_hosts_job_is_called_killed_only_where_its_lock_would_show(
    unfinished, monkeypatch, mount, state
):
    (unfinished / "lock").write_text("node17\n")
    (unfinished / "mounts").write_text(f"disk / ext4 rw 0 0\nserver {unfinished.parent} {mount} 0 0\n")
    monkeypatch.setattr(lock, "MOUNTS", unfinished / "mounts")
    assert open_run(unfinished).state == state


def refuse(*_):
    raise OSError(errno.ENOLCK, "No locks available")


def test_without_locks_a_run_goes_on_and_its_state_is_not_guessed(tmp_path, monkeypatch, caplog):
    states = []
    monkeypatch.setattr(lock, "take", refuse)
    islands.minimize(lambda x: states.append(open_run(tmp_path).state) or 0, BOX, max_evals=1, out=tmp_path)
    assert states == ["unknown"] and "cannot be locked" in caplog.text


def test_nor_is_it_where_the_lock_cannot_be_tested(unfinished, monkeypatch):
    (unfinished / "lock").write_text(socket.gethostname())
    assert open_run(unfinished).state == "killed"
    monkeypatch.setattr(lock, "is_held", refuse)
    assert open_run(unfinished).state == "unknown"


@pytest.mark.parametrize(("is_shared", "text"), [(True, "a second host sees"), (False, "no sign of it on b")])
def test_the_doctor_looks_for_a_lock_from_a_second_host(tmp_path, monkeypatch, is_shared, text):
    hosts, is_held = {}, lock.is_held

    def check(rank):
        hosts[threading.get_ident()] = "aab"[rank.rank]
        return diagnosis.job(rank, tmp_path)

    monkeypatch.setattr(socket, "gethostname", lambda: hosts[threading.get_ident()])
    monkeypatch.setattr(
        lock, "is_held", lambda file: is_held(file) and (is_shared or socket.gethostname() == "a")
    )
    (finding,) = (each for each in Cluster(3).run(check)[0] if each.topic == "folder")
    assert text in finding.text and (finding.level == "ok") == is_shared
