"""Real ranks and their folder. A host on NFS remembers that a name was missing when it looked."""

import json
from pathlib import Path

import islands
from tests.helpers import run_script

TRACED = """
import io, json, os, sys
from islands.util import folders

folders.RANKS_IN_A_FOLDER = 1
missed, made = [], []

def traced(call, makes):
    def tracing(path, *rest, **options):
        if not isinstance(path, int) and not options.get("dir_fd"):
            if not os.access(path, os.F_OK):
                (made if makes(*rest, **options) else missed).append(where(os.fspath(path)))
        return call(path, *rest, **options)
    return tracing

def where(path):
    if path.startswith("/proc/") and len(parts := path.split("/", 5)) == 6 and parts[3] == "fd":
        return os.path.join(os.readlink("/".join(parts[:5])), parts[5])
    return os.path.abspath(path)

for name in ("stat", "lstat", "scandir", "listdir"):
    setattr(os, name, traced(getattr(os, name), lambda *_, **__: False))
os.mkdir = traced(os.mkdir, lambda *_, **__: True)
os.open = traced(os.open, lambda flags, *_, **__: flags & os.O_CREAT)
io.open = traced(io.open, lambda mode="r", *_, **__: mode[0] != "r")

from islands.cli import main

sys.argv[1:] = "run a.toml --resume --checkpoint-every 0".split()
try:
    main()
finally:
    from mpi4py import MPI
    with open(f"{MPI.COMM_WORLD.rank}.json", "w") as file:
        json.dump({"missed": missed, "made": made}, file)
"""
EXPERIMENT = """
command = "echo {a}"
files = ["script.py"]
algorithm = "ga"
population = 4
max_evals = 16
log_evaluations = true
out = "deep/run"
[variables]
a = [0, 1]
"""


def test_no_rank_looks_for_what_another_has_yet_to_make(tmp_path):
    (tmp_path / "a.toml").write_text(EXPERIMENT)
    done = run_script(tmp_path, TRACED, 2)
    assert done.returncode == 0, done.stderr
    root, other = (json.loads((tmp_path / f"{rank}.json").read_text()) for rank in (0, 1))
    run = (tmp_path / "deep/run").resolve()
    assert str(run) in root["made"] and any(Path(path).is_relative_to(run) for path in other["made"])
    assert [path for path in other["missed"] if "/deep" in path and "/ranks-1-1/" not in path] == []
    assert [path for path in other["made"] if "/deep" in path and "/ranks-1-1/" not in path] == []
    assert set(root["missed"]).isdisjoint(other["made"]) and islands.load(run).nfev == 16
