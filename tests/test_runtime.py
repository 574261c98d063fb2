"""Rules of a run that its final answer would not show to be broken."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import islands
from islands.runtime.loop.stats import RunStats
from islands.storage import improvements, parts
from tests.helpers import BOX, sphere


@pytest.mark.parametrize(("other_best", "stall_count"), [(0.5, 0), (1.0, 7), (2.0, 0)])
def test_ranks_have_stalled_together_only_once_they_know_the_same_best(other_best, stall_count):
    one, other = RunStats(best=1.0, stall_count=9), RunStats(best=other_best, stall_count=7)
    assert one.merge(other).stall_count == stall_count


@pytest.mark.parametrize("sync", [False, True])
def test_migrants_first_leave_after_a_whole_interval_of_breeding(sync):
    def history(migrants):
        model = islands.IslandModel(2, interval=5, migrants=migrants, sync=sync)
        rows = islands.minimize(sphere, BOX, algorithm="ga", model=model, max_generations=8, seed=1).history
        return rows[rows["island"] == 0]

    linked, apart = history(2), history(0)
    assert linked["generation"][linked["mean"] != apart["mean"]].min() == 6


def test_an_edge_counts_only_the_migrants_that_were_accepted():
    model = islands.IslandModel(2, interval=1, migrants=6, sync=True, emigrants="random", replace="if-better")
    result = islands.minimize(
        sphere, BOX, algorithm="ga", population=8, model=model, max_generations=10, seed=1
    )
    assert all(0 < island.accepted < island.received for island in result.islands)
    assert result.edges["accepted"].tolist() == [result.islands[at].accepted for at in result.edges["target"]]


def test_a_value_equal_to_the_target_cuts_a_local_search_short():
    def spent(target):
        settings = {"algorithm": "ga", "local_search": "nelder-mead:every=1", "population": 8, "seed": 1}
        return islands.minimize(lambda x: np.floor(100 * sphere(x)), BOX, target=target, **settings).nfev

    assert spent(0) == spent(0.5)


def test_a_time_limit_of_zero_is_refused():
    with pytest.raises(ValueError, match=r"^max_time is 0"):
        islands.minimize(sphere, BOX, max_time=0)


def test_a_thinned_trail_of_improvements_keeps_its_first_step(monkeypatch):
    whole = islands.minimize(sphere, BOX, algorithm="ga", max_generations=60, seed=1).improvements
    monkeypatch.setattr(improvements, "MOST_STEPS", 4)
    thinned = islands.minimize(sphere, BOX, algorithm="ga", max_generations=60, seed=1).improvements
    assert len(thinned) < len(whole)
    assert thinned[0].fun == whole[0].fun


def test_rows_that_straddle_two_blocks_of_a_part_are_joined_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(parts, "_BLOCK", 16)
    table, text = parts.Parts(tmp_path, "table"), "n,square\n" + "".join(f"{n},{n * n}\n" for n in range(50))
    table.path.mkdir()
    table.part(0, 0).write_text(text)
    table.join()
    assert table.whole.read_text() == text


@pytest.mark.parametrize(("x0", "violation"), [([1.25, 1, 0, 0], 0), ([1, 1.25, 0, 0], 0.25)])
def test_the_tolerance_is_only_for_the_rows_of_a_constraint_that_are_equalities(x0, violation):
    mixed = LinearConstraint(np.eye(4)[:2], [1, -np.inf], [1, 1])
    result = islands.minimize(sphere, BOX, constraints=mixed, tolerance=0.5, x0=x0, max_evals=1, seed=1)
    assert result.violation == violation


def test_a_feasible_candidate_wins_however_large_its_value():
    x0 = [[1, 0, 0, 0], [-1, 0, 0, 0]]
    result = islands.minimize(lambda x: 1e308, BOX, constraints=lambda x: x[0], x0=x0, max_evals=2, seed=1)
    assert result.x.tolist() == x0[1]
