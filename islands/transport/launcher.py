"""Recognize the launcher that started this process, and start one."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import NamedTuple

from islands.errors import InputError

INSTALL_MPI = "Load your cluster's MPI module, or install one with `pip install mpich`."

# The rank and size variables of each launcher. Slurm's come after those of the launchers that it
# may have started, and SLURM_NTASKS is no sign of a launch: a plain batch script has it too.
_VARIABLES = [
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
]
_RANK_ONLY = ["PMIX_RANK", "PMI_RANK", "PMI_ID", "PALS_RANKID", "ALPS_APP_PE"]


class Launch(NamedTuple):
    rank: int
    size: int | None  # some launchers do not say


def current_launch() -> Launch | None:
    """This process's place as its launcher tells it, or None if it was started by hand."""
    for rank, size in _VARIABLES:
        if os.environ.get(size, "").isdecimal():
            return Launch(int(os.environ.get(rank) or 0), int(os.environ[size]))
    for rank in _RANK_ONLY:
        if os.environ.get(rank, "").isdecimal():
            return Launch(int(os.environ[rank]), None)
    return None


def is_one_of_several() -> bool:
    """Whether a launcher has started others too. A lone task may be a shell from `srun --pty`."""
    launch = current_launch()
    return launch is not None and launch.size != 1


def is_open_mpi_launching_mpich() -> bool:
    """Whether the launcher is Open MPI's while this environment holds MPICH, which would then abort."""
    scripts = Path(sysconfig.get_path("scripts"))
    has_only_mpich = (scripts / "mpiexec.hydra").exists() and not (scripts / "ompi_info").exists()
    is_chosen = "MPI4PY_LIBMPI" in os.environ or "MPI4PY_MPIABI" in os.environ
    in_own_environment = sys.prefix != sys.base_prefix
    return "OMPI_COMM_WORLD_SIZE" in os.environ and in_own_environment and has_only_mpich and not is_chosen


class Launcher(NamedTuple):
    path: str
    is_open_mpi: bool


def find_launcher() -> Launcher | None:
    # mpi4py looks for its library in this environment first, so the launcher is looked for there too.
    folders = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", os.defpath)])
    mpiexec = shutil.which("mpiexec", path=folders) or shutil.which("mpirun", path=folders)
    if mpiexec is None:
        return None
    version = subprocess.run(
        [mpiexec, "--version"], stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False
    ).stdout
    return Launcher(mpiexec, any(name in version for name in ("Open MPI", "OpenRTE", "PRRTE")))


def mpiexec_command(ranks: int) -> list[str]:
    """The words to put before a command to run it on `ranks` ranks."""
    if (launcher := find_launcher()) is None:
        raise InputError(f"Running on {ranks} ranks needs MPI, and no mpiexec was found. {INSTALL_MPI}")
    flags = []
    if launcher.is_open_mpi:
        # Unbound, because two jobs bound to the first cores would share them.
        flags = ["--oversubscribe", "--bind-to", "none"]
        if sys.platform != "win32" and os.geteuid() == 0:
            flags.append("--allow-run-as-root")
    return [launcher.path, *flags, "-n", str(ranks)]
