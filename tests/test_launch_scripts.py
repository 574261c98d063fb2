"""The scripts' own logic, with stand-ins for the cluster's commands. tests/cluster has the real thing."""

import os
from pathlib import Path

import pytest

from tests.helpers import run_process

LAUNCH = Path(__file__).parents[1] / "launch"


def launch(folder, script, *words, status=0, **variables):
    for name in ("mpiexec", "srun", "scontrol", "islands"):
        (folder / name).write_text(f'#!/bin/sh\necho {name} "$@"\nexit {status}\n')
        (folder / name).chmod(0o755)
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


@pytest.mark.parametrize("status", [75, 137])
def test_slurm_requeues_only_its_own_task_of_an_array(tmp_path, status):
    array = {"SLURM_JOB_ID": "7", "SLURM_ARRAY_JOB_ID": "7", "SLURM_ARRAY_TASK_ID": "0"}
    assert launch(tmp_path, "slurm.sh", "true", status=status, **array).stdout.endswith("requeue 7_0\n")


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


@pytest.mark.parametrize(
    ("command", "statuses"),
    [
        ("kill -9 $$", [137] * 4),
        ("exit 1", [1]),
        ("case $SLURM_RESTART_COUNT in [0-4]) exit 75 ;; 5) kill -SEGV $$ ;; esac", [75] * 5 + [139, 0]),
    ],
    ids=["always dies", "fails", "stops and then dies"],
)
def test_slurm_requeues_a_killed_job_a_few_times(tmp_path, command, statuses):
    runs = submit(tmp_path, command)
    assert [run.returncode for run in runs] == statuses and "--kill-on-bad-exit=1 " in runs[0].stdout


def test_a_step_after_a_kill_has_a_number_of_its_own(tmp_path):
    assert [run.stdout.count("srun ") for run in submit(tmp_path, "kill -9 $$")] == [1, 2, 3, 4]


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
