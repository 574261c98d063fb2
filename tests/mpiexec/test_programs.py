"""External programs, in one process and under mpiexec."""

import os
import sys
from pathlib import Path

import pytest

import islands
from islands.transport.launcher import mpiexec_command
from tests.helpers import is_gone, run_script, strict_loads

ranks = pytest.mark.parametrize("ranks", [1, 3])

SCRIPT = """
import json, os, sys
import islands

program = islands.Program([sys.executable, *{flags}, "program.py", "{{kind}}", "{{size}}"], **{options})
space = {{"kind": islands.Categorical({kinds}), "size": (1, 2)}}
x0 = [{{"kind": kind, "size": 1.5}} for kind in {kinds}]
result = islands.minimize(program, space, x0=x0, max_evals={count}, out="run", seed=1)
"""


def run(folder, ranks, source, kinds, count=None, flags=("-S",), **options):
    (folder / "program.py").write_text(
        f"import os, sys, time\nkind, HOME = sys.argv[1], {str(folder)!r}\n{source}"
    )
    script = SCRIPT.format(kinds=kinds, count=count or len(kinds), options=options, flags=flags)
    done = run_script(folder, script, ranks)
    result = folder / "run" / "result.json"
    return strict_loads(result.read_text()) if result.exists() else done


@ranks
def test_a_program_that_uses_mpi_is_a_job_of_its_own(tmp_path, ranks):
    source = """
inherited = [name for name in os.environ if name.startswith(("OMPI_", "PMI", "PRTE_", "HYDI_", "HYDRA_"))]
from mpi4py import MPI
unbinding = {"OMPI_MCA_hwloc_base_binding_policy", "PRTE_MCA_hwloc_default_binding_policy"}
assert MPI.COMM_WORLD.size == 1 and set(inherited) == unbinding, inherited
print(7)"""
    result = run(tmp_path, ranks, source, ["a", "b", "c"], flags=())
    assert (result["fun"], result["failures"]) == (7, [])


def test_a_program_that_uses_mpi_may_start_ranks_and_keeps_the_users_settings(tmp_path, monkeypatch):
    monkeypatch.setenv("OMPI_MCA_mpi_yield_when_idle", "1")
    inner = "from mpi4py import MPI; MPI.COMM_WORLD.rank or print(MPI.COMM_WORLD.size)"
    command = [*mpiexec_command(2), sys.executable, "-c", inner]
    source = f"assert os.environ['OMPI_MCA_mpi_yield_when_idle']\nos.execv({command[0]!r}, {command!r})"
    result = run(tmp_path, 2, source, ["a"], timeout=60)
    assert (result["fun"], result["failures"]) == (2, [])


def test_a_programs_own_ranks_keep_to_its_cores_and_end_with_it(tmp_path):
    mpiexec = [word for word in mpiexec_command(1) if word not in ("--oversubscribe", "--bind-to", "none")]
    rank = (
        f"grep Cpus_allowed_list /proc/$$/status >{tmp_path}/$$; mv {tmp_path}/$$ {tmp_path}/$$.pid; sleep 60"
    )
    script = f"""
        import glob, os, signal, threading, time, islands.runtime.loop.signals
        islands.runtime.loop.signals.GRACE_SECONDS = 0.05
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
        def stop():
            while not glob.glob("*.pid"): time.sleep(0.01)
            os.kill(os.getpid(), signal.SIGUSR1)
        threading.Thread(target=stop, daemon=True).start()
        islands.minimize(islands.Program({[*mpiexec, "sh", "-c", rank, "{x}"]}), [(0, 1)])"""
    done = run_script(tmp_path, script)
    cores = {int(file.stem): file.read_text().split()[1] for file in tmp_path.glob("*.pid")}
    assert list(cores.values()) == [str(max(os.sched_getaffinity(0)))], done.stderr
    assert all(map(is_gone, cores))


@ranks
def test_each_evaluation_has_a_folder_of_its_own_which_is_then_removed(tmp_path, ranks):
    source = (
        "open('scratch', 'x').write(sys.argv[2]); time.sleep(0.05); print('size:', open('scratch').read())"
    )
    result = run(tmp_path, ranks, source, ["a"], count=9)
    assert result["failed"] == 0 and result["fun"] == result["x"]["size"]
    assert not (tmp_path / "run" / "work").exists()


LEAVES_A_CHILD = """
if not (child := os.fork()):
    time.sleep(60)
    os._exit(0)
open(f"{HOME}/{kind}.pids", "w").write(f"{child} {os.getpid()}")
"""


def pids(folder):
    return [int(pid) for file in folder.glob("*.pids") for pid in file.read_text().split()]


@ranks
def test_a_time_limit_ends_the_whole_group_and_no_child_is_left(tmp_path, ranks):
    source = LEAVES_A_CHILD + "time.sleep(60 * (kind == 'hangs')); print(1)"
    result = run(tmp_path, ranks, source, ["hangs", "ends", "also"], timeout=2)
    assert result["fun"] == 1 and ["ended after 2 s" in each["error"] for each in result["failures"]] == [
        True
    ]
    assert len(pids(tmp_path)) == 6 and all(map(is_gone, pids(tmp_path)))


@ranks
def test_no_program_outlives_a_rank_that_is_killed(tmp_path, ranks):
    source = LEAVES_A_CHILD + "time.sleep(0.5)\nif kind == 'kills': os.kill(os.getppid(), 9)\ntime.sleep(60)"
    assert run(tmp_path, ranks, source, ["kills", "waits", "also"]).returncode
    assert pids(tmp_path) and all(map(is_gone, pids(tmp_path)))


@ranks
def test_a_failure_costs_one_candidate_and_its_output_is_kept(tmp_path, ranks):
    source = "print({'silent': 'see file2', 'good': '1.5D+01'}.get(kind, 0))\n"
    source += "if kind == 'exits': sys.exit('diverged')"
    result = run(tmp_path, ranks, source, ["exits", "silent", "good"])
    exits, silent = (each["error"] for each in result["failures"])
    assert result["success"] and result["fun"] == 15
    assert "status 1" in exits and "diverged" in exits and "gave no number" in silent
    assert sorted(file.read_text() for file in tmp_path.glob("run/work/*/stderr.txt")) == ["", "diverged\n"]


@ranks
def test_a_value_arrives_as_one_argument_of_text(tmp_path, ranks):
    kinds = ["two words", 'it\'s "quoted"', "a; touch oops", "$(id) `id` * {size}", ""]
    result = run(tmp_path, ranks, f"assert kind in {kinds!r} and len(sys.argv) == 3\nprint(len(kind))", kinds)
    assert (result["failed"], result["fun"]) == (0, 0) and not list(tmp_path.rglob("oops"))


def test_templates_output_files_patterns_retries_and_several_values(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("case.json").write_bytes(b'{"all": "{x}", "second": {x2}, "note": "\xb5m"}')
    Path("program.py").write_text(
        "import json, os, sys\n"
        "if not os.path.exists(sys.argv[1]): sys.exit(open(sys.argv[1], 'w').close() or 1)\n"
        "case = json.load(open('input.json', encoding='latin-1'))\n"
        "assert case['note'] == '\\xb5m' and case['all'].split() == sys.argv[2:]\n"
        "open('report', 'w').write(f'drag 0 lift 0\\ndrag {sys.argv[2]} lift {case[\"second\"]}\\ntook 3 s')"
    )
    settings = {"template": "case.json", "input": "input.json", "output": "report", "retries": 1}
    command = [sys.executable, "-S", "program.py", tmp_path / "warm", "{x}"]
    program = islands.Program(command, pattern=r"drag (\S+) lift (\S+)", **settings)
    result = islands.minimize(program, [(1, 2), (3, 4)], objectives=2, max_evals=3)
    assert result.failed == 0 and result.fun.tolist() == result.x.tolist()


@pytest.mark.parametrize(
    ("command", "options", "message"),
    [
        ("no-such-program {width}", {}, "no-such-program cannot be run"),
        ("echo {widht}", {}, "never gets width. Was it meant by 'widht'"),
        ("echo {width} > out", {}, "no shell reads it"),
        ("echo '{width}", {}, "No closing quotation"),
        ("echo", {"template": "missing.in"}, "missing.in cannot be read"),
        ("echo {width}", {"output": "../out"}, "a file in the program's working folder"),
        ("echo {width}", {"pattern": "("}, "not a regular expression"),
    ],
)
def test_a_program_that_cannot_work_is_refused_at_the_start(command, options, message):
    with pytest.raises(ValueError, match=message):
        islands.minimize(islands.Program(command, **options), {"width": (0, 1)})
