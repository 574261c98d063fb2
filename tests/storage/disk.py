"""A stand-in for a disk that fails, and small runs to try it on."""

import errno
import io
import os

import islands
from islands.transport.simulated import Cluster
from tests.helpers import BOX, fingerprint, sphere

SMALL = {"algorithm": "ga", "population": 4, "seed": 1, "log_evaluations": True, "resume": True}
_CHANGES = ("write", "fsync", "ftruncate", "mkdir", "replace", "rename", "unlink", "rmdir")


def solve(out, budget, fun=sphere, **settings):
    return islands.minimize(fun, BOX[:2], max_evals=budget, out=out, **SMALL | settings)


def solve_on(ranks, out, budget, fun=lambda rank, x: sphere(x), **settings):
    """Every simulated rank's result. An evaluation takes a second."""

    def main(rank):
        def slow(x):
            rank.sleep(1)
            return fun(rank.rank, x)

        return solve(out, budget, slow, comm=rank, **settings)

    cluster = Cluster(ranks)
    cluster.long_nap = 0.5
    results = cluster.run(main)
    assert all(isinstance(each, islands.Result) for each in results), results
    return results


def everything(result):
    return fingerprint(result), result.elapsed, repr(result.evaluations.tolist())


def content(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def no_room():
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def before_each_write(monkeypatch, hook):
    """`hook` gets the kind of call and its file, and may raise. A file takes half of what it is given."""

    def hooked(name, call, is_write=lambda *_: True):
        def first_hook(target, *rest, **options):
            if is_write(*rest):
                hook(name, target)
            return call(target, *rest, **options)

        return first_hook

    class File(io.FileIO):
        def write(self, data):
            hook("write", self.name)
            return super().write(data[: max(len(data) // 2, 1)] if self.tell() == 0 else data)

    def opened(path, mode="r", buffering=-1, *rest, real=io.open, **options):
        if mode not in ("wb", "xb", "ab"):
            return real(path, mode, buffering, *rest, **options)
        hook("open", path)
        return File(path, mode) if buffering == 0 else io.BufferedWriter(File(path, mode))

    for name in _CHANGES:
        monkeypatch.setattr(os, name, hooked(name, getattr(os, name)))
    monkeypatch.setattr(os, "open", hooked("open", os.open, lambda flags, *_: flags & os.O_CREAT))
    monkeypatch.setattr(io, "open", opened)
