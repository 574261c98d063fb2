"""What is taken for a launch, and what a child keeps of one. tests/cluster has a real Slurm."""

import pytest

from islands.transport.environment import without_launcher
from tests.helpers import islands_command, run_script, strict_loads

STEP = {"SLURM_JOB_ID": "7", "SLURM_STEP_ID": "0", "SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "2"}
SHELL = STEP | {"SLURM_PTY_PORT": "4000", "PMI_FD": "99", "PMI_RANK": "0", "PMI_SIZE": "2"}


@pytest.mark.parametrize(
    "name",
    [
        "HYDRA_LAUNCHER",
        "OMPI_MCA_btl",
        "PMIX_INSTALL_PREFIX",
        "PMIX_MCA_gds",
        "SLURM_JOB_ID",
        "MPICH_OFI_NIC",
    ],
)
def test_what_configures_mpi_stays(name):
    assert without_launcher(STEP | {name: "ours"})[name] == "ours"


@pytest.mark.parametrize(
    "name",
    [
        *(
            "PMI_RANK",
            "PMIX_NAMESPACE",
            "OMPI_COMM_WORLD_SIZE",
            "OMPI_MCA_ess_base_vpid",
            "OMPI_MCA_orte_hnp_uri",
        ),
        *("SLURM_STEP_ID", "SLURM_STEPID", "SLURM_PROCID", "PALS_RANKID", "PALS_APID", "ALPS_APP_PE"),
    ],
)
def test_what_identifies_the_launch_goes(name):
    assert name not in without_launcher({name: "1"})


@pytest.mark.parametrize(
    ("step", "launcher"),
    [({"SLURM_STEP_ID": "0"}, "fork"), ({"SLURM_STEP_ID": "4294967290"}, None), ({}, None)],
)
def test_mpiexec_stays_on_its_host_only_inside_a_step(step, launcher):
    assert without_launcher({"SLURM_JOB_ID": "7"} | step).get("HYDRA_LAUNCHER") == launcher


@pytest.mark.parametrize("variables", [SHELL, STEP], ids=["shell", "no-mpi"])
@pytest.mark.parametrize("ranks", [1, 2, 3])
@pytest.mark.starts_mpiexec
def test_a_task_outside_any_mpi_job_starts_ranks_of_its_own(variables, ranks):
    words = ("--algorithm", "de", "--max-evals", 99, "--json", "-n", ranks)
    done = islands_command("run", "sphere", *words, env=variables)
    assert strict_loads(done.stdout)["ranks"] == ranks, done.stderr


def test_a_script_in_a_slurm_shell_runs_alone(tmp_path):
    source = "import islands; print(islands.minimize(sum, [(0, 1)], max_evals=9).ranks)"
    assert run_script(tmp_path, source, env=SHELL).stdout == "1\n"


def test_the_version_is_told_without_starting_mpi():
    variables = {"PMI_FD": "99", "PMI_RANK": "0", "PMI_SIZE": "2", "PYTHONPROFILEIMPORTTIME": "1"}
    done = islands_command("--version", env=variables)
    assert done.returncode == 0 and "mpi4py" not in done.stderr


def test_independent_tasks_may_each_run_on_comm_self(tmp_path):
    source = """
        import islands
        from mpi4py import MPI
        own = MPI.COMM_SELF
        print(islands.minimize(sum, [(0, 1)], max_evals=9, comm=own).ranks, islands.is_root(own))
    """
    assert run_script(tmp_path, source, env=STEP | {"SLURM_PROCID": "1"}).stdout == "1 True\n"
