"""The variables by which a launcher tells a process that it is a rank."""

from collections.abc import Mapping

_OF_A_JOB = (
    *("OMPI_", "PMIX_", "PMI_", "PRTE_", "HYDI_", "HYDRA_"),
    *("MPI_LOCAL", "MV2_COMM_", "SLURM_STEP_NUM_", "ISLANDS_RELAY"),
)
_SETTINGS = ("OMPI_MCA_", "PMIX_MCA_", "PRTE_MCA_", "OMPI_ALLOW_", "HYDRA_")  # the user's, or the site's


def without_launcher(environment: Mapping[str, str], *, keep_settings: bool = True) -> dict[str, str]:
    """An environment in which a child does not take itself for one of this job's ranks.

    Inside a job the launcher has added settings of its own, which cannot be told from the user's.
    """
    return {
        name: value
        for name, value in environment.items()
        if not name.startswith(_OF_A_JOB) or (keep_settings and name.startswith(_SETTINGS))
    }
