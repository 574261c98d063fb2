"""The scripts' own logic, with stand-ins for the cluster's commands. tests/cluster has the real thing."""

import os
import re
from pathlib import Path

import pytest

from tests.helpers import run_process

LAUNCH = Path(__file__).parents[1] / "launch"


def stand_in(folder, name, body):
    (folder / name).write_text(f"#!/bin/sh\n{body}\n")
    (folder / name).chmod(0o755)


def launch(folder, script, *words, status=0, **variables):
    for name in ("mpiexec", "srun", "scontrol", "islands", "ssh"):
        if not (folder / name).exists():
            stand_in(folder, name, f'echo {name} "$@"\nexit {status}')
    return run_process(
        [LAUNCH / script, *words], cwd=folder, env={"PATH": f"{folder}:{os.environ['PATH']}"} | variables
    )


@pytest.mark.parametrize(
    ("status", "restarts", "requeues"),
    [(75, "3", True), (0, "3", False), (1, "0", False), (75, "100", False)],
)
def test_slurm_requeues_only_a_run_that_stopped_early(tmp_path, status, restarts, requeues):
    done = launch(tmp_path, "slurm.sh", "true", status=status, SLURM_JOB_ID="7", SLURM_RESTART_COUNT=restarts)
    assert (done.returncode, "scontrol requeue 7" in done.stdout) == (status, requeues)


def test_slurm_requeues_only_its_own_task_of_an_array(tmp_path):
    array = {"SLURM_JOB_ID": "7", "SLURM_ARRAY_JOB_ID": "7", "SLURM_ARRAY_TASK_ID": "0"}
    assert launch(tmp_path, "slurm.sh", "true", status=75, **array).stdout.endswith("requeue 7_0\n")


def test_each_task_of_an_array_has_a_folder_and_shares_with_the_others(tmp_path):
    array = {"SLURM_JOB_ID": "9", "SLURM_ARRAY_JOB_ID": "7", "SLURM_ARRAY_TASK_ID": "2"}
    done = launch(tmp_path, "slurm-array.sh", "islands", "run", "sphere", **array)
    assert done.stdout.endswith("islands run sphere --out jobs/2 --resume --share-with jobs/*\n")


SRUN = """#!/bin/bash
echo srun "$@"
while [[ $1 == -* ]]; do shift; done
"$@" || exit 137 # as for the ranks that it then kills
"""


def submit(folder, command, **variables):
    """Run the job until it no longer requeues itself, and return each time's outcome."""
    launch(folder, "slurm.sh")
    (folder / "srun").write_text(SRUN)
    variables |= {"PATH": f"{folder}:{os.environ['PATH']}", "SLURM_JOB_ID": "7"}
    runs = []
    while len(runs) < 12 and (not runs or "scontrol requeue 7" in runs[-1].stdout):
        words = [LAUNCH / "slurm.sh", "--mpi=pmi2", "bash", "-c", command]
        runs.append(run_process(words, cwd=folder, env=variables | {"SLURM_RESTART_COUNT": str(len(runs))}))
    assert not list(folder.glob(".islands-job-*"))
    return runs


def steps_of(runs):
    return [(run.stdout.count("srun "), run.returncode) for run in runs]


@pytest.mark.parametrize(
    ("command", "steps"),
    [
        ("kill -9 $$", [(3, 137)]),
        ("exit 1", [(1, 1)]),
        ("case $ISLANDS_ATTEMPT in 0*) kill -SEGV $$ ;; esac", [(2, 0)]),
        ("case $SLURM_RESTART_COUNT in 0) kill -USR1 $PPID; kill -9 $$ ;; esac", [(1, 75), (2, 0)]),
    ],
    ids=["always dies", "fails", "dies once", "dies after the warning, so its step's number is used up"],
)
def test_slurm_starts_a_killed_job_again_in_its_allocation(tmp_path, command, steps):
    runs = submit(tmp_path, command, MAX_CRASHES="2")
    assert steps_of(runs) == steps and "--kill-on-bad-exit=1 " in runs[0].stdout


def test_slurm_goes_on_without_a_node_that_has_failed(tmp_path):
    stand_in(tmp_path, "squeue", "echo 2 'node[1-2]'")
    command = 'echo "on $SLURM_NTASKS ${SLURM_JOB_NODELIST:-all}"; [ "$SLURM_NTASKS" = 8 ] || exit 75'
    (run,) = submit(tmp_path, command, SLURM_JOB_NUM_NODES="3", SLURM_NTASKS="12")
    assert re.findall("^on .*", run.stdout, re.MULTILINE) == ["on 12 all", "on 8 node[1-2]"]


def test_slurm_does_not_requeue_a_run_that_was_told_to_stop(tmp_path):
    (tmp_path / "script.py").write_text(
        "import islands, islands.cli.steer\n"
        "islands.minimize(lambda x: islands.cli.steer.stop('run') or 0, [(0, 1)], max_evals=1, out='run')\n"
        "raise SystemExit(75)"
    )
    assert steps_of(submit(tmp_path, "python script.py")) == [(1, 0)]


DIES_ONCE = 'echo mpiexec "$@"; case $ISLANDS_ATTEMPT in 0*) {death} ;; esac'


def test_pbs_starts_again_on_the_nodes_that_are_not_down(tmp_path):
    (tmp_path / "nodes").write_text("a\na\nab\nab\nc\n")
    stand_in(tmp_path, "pbsnodes", "echo 'a      down'")
    stand_in(tmp_path, "mpiexec", DIES_ONCE.format(death="exit 9"))
    done = launch(tmp_path, "pbs.sh", PBS_O_WORKDIR=str(tmp_path), PBS_NODEFILE="nodes")
    assert (done.returncode, re.findall(r"-n (\d)", done.stdout)) == (0, ["5", "3"])


def test_a_host_that_is_cut_off_is_left_out(tmp_path):
    (tmp_path / "hosts").write_text("node1 4\nnode2 2\nnode3\n")
    stand_in(tmp_path, "ssh", 'case $3 in node2) echo "No route to host" ;; *) echo denied ;; esac; exit 255')
    stand_in(tmp_path, "mpiexec", DIES_ONCE.format(death="exec sleep 60"))
    done = launch(tmp_path, "hostfile.sh", "hosts", "islands", PROBE_SECONDS="0.1", HYDRA_LAUNCHER_EXEC="ssh")
    assert re.findall(r"-n .* -host \S+", done.stdout)[1:] == ["-n 5 -host node1:4,node3:1"]
    assert done.returncode == 0 and not list(tmp_path.glob(".islands-job-*"))


def test_slurm_passes_on_the_cpus_for_each_task(tmp_path):
    assert "--cpus-per-task=3 " in submit(tmp_path, "true", SLURM_CPUS_PER_TASK="3")[0].stdout


def test_pbs_gives_each_rank_one_thread(tmp_path):
    (tmp_path / "nodes").write_text("a\n" * 8)
    (tmp_path / "timeout").write_text("#!/bin/sh\necho $OMP_NUM_THREADS")
    (tmp_path / "timeout").chmod(0o755)
    done = launch(tmp_path, "pbs.sh", PBS_O_WORKDIR=str(tmp_path), PBS_NODEFILE="nodes", OMP_NUM_THREADS="8")
    assert done.stdout == "1\n" and "mpiprocs=8:ompthreads=1" in (LAUNCH / "pbs.sh").read_text()


def test_the_study_doubles_its_ranks_up_to_the_allocation(tmp_path):
    done = launch(tmp_path, "slurm-speedup.sh", "sphere", SLURM_JOB_ID="7", SLURM_NTASKS="12")
    assert done.stdout == "islands speedup -n 1,2,4,8,12 --out speedup-7 sphere\n"


def test_pbs_starts_a_rank_for_each_line_of_its_node_file(tmp_path):
    (tmp_path / "nodes").write_text("a\na\nb\n")
    done = launch(tmp_path, "pbs.sh", status=75, PBS_O_WORKDIR=str(tmp_path), PBS_NODEFILE="nodes")
    assert done.returncode == 75 and done.stdout.startswith("mpiexec -n 3 -machinefile nodes islands run")


@pytest.mark.parametrize(
    "content",
    [
        b"node1 4\nnode2\n",
        b"# ours\n\n Node1:4 # big\nnode2\tslots=1 max_slots=8",
        "node1;4\r\nnode2;\r\n;\r\n".encode("utf-8-sig"),
        "node1,4\r\nnode2\r\n".encode("utf-16"),
    ],
)
def test_a_host_file_is_read_as_people_save_it(tmp_path, content):
    (tmp_path / "hosts").write_bytes(content)
    done = launch(tmp_path, "hostfile.sh", "hosts", "islands", "doctor")
    assert done.stdout == f"mpiexec -n 5 -host node1:4,node2:1 {tmp_path}/islands doctor\n"


@pytest.mark.parametrize(
    ("text", "message"), [("", "names no host"), ("node1 four", "'node1 four'"), ("nöde", "'nöde'")]
)
def test_a_bad_host_file_says_why(tmp_path, text, message):
    (tmp_path / "hosts").write_text(text)
    done = launch(tmp_path, "hostfile.sh", "hosts", "islands")
    assert (done.returncode, done.stdout) == (2, "") and message in done.stderr
