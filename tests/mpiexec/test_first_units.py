"""Real ranks agree on a value's unit, though each one's first differs."""

from tests.helpers import run_script


def test_ranks_convert_to_one_unit_and_warn_once(tmp_path):
    done = run_script(
        tmp_path,
        """
        import pint
        from mpi4py import MPI

        import islands

        quantity, unit = pint.get_application_registry().Quantity, ["m", "km", "mm"][MPI.COMM_WORLD.rank]
        result = islands.minimize(
            lambda x: quantity(1 + x[0], "m").to(unit), [(0, 1)], max_evals=60, log_evaluations=True, seed=1,
            model=islands.IslandModel(sync=True),
        )
        scales = result.evaluations["fun"] / (1 + result.evaluations["x1"])
        assert scales.max() / scales.min() < 1 + 1e-9, scales
        """,
        ranks=3,
    )
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("has changed") == 1
