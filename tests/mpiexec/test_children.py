"""With a timeout, each rank has a child: forked in a script's first run, and fresh once MPI has started."""

import json

from tests.evaluation.test_what_children_see import MODULES, SETTINGS, START, write
from tests.helpers import run_script

RUNS = """
def place(x):
    launchers = os.environ.get("MPI_LOCALRANKID") or os.environ["OMPI_COMM_WORLD_LOCAL_RANK"]
    return cost(x) | {"index": int(os.environ["ISLANDS_LOCAL_RANK"]), "launchers": int(launchers)}
def run(**settings):
    model = islands.IslandModel(2, sync=True)
    settings |= dict(model=model, algorithm="de", population=4, max_evals=8, log_evaluations=True, seed=1)
    log = islands.minimize(place, [(0, 1)], **settings).evaluations
    log = log[log["fun"] == 0]
    return {name: sorted(set(log[name].tolist())) for name in (*FACTS, "is_forked", "index", "launchers")}
FACTS = "level", "depth", "strength", "opening", "gravity", "steps"
answer = [run(timeout=60, x0=[[1], [1]]), run(timeout=60)]
plain = islands.maximize(lambda x: int(os.environ["ISLANDS_LOCAL_RANK"]), [(0, 1)], max_evals=8).fun
if islands.is_root():
    print(json.dumps([answer, plain, said]))
"""


def test_the_children_of_ranks_see_the_script_and_know_their_index(tmp_path):
    write(tmp_path, MODULES)
    done = run_script(tmp_path, START + SETTINGS + RUNS, 2)
    assert done.returncode == 0, done.stderr
    (first, later), plain, said = json.loads(done.stdout)
    assert (first.pop("is_forked"), later.pop("is_forked"), said) == ([1], [0], [])
    assert (
        first.pop("index") == first.pop("launchers") == later.pop("index") == later.pop("launchers") == [0, 1]
    )
    assert [*first.values(), *later.values()] == [[3]] * 12 and plain == 1
