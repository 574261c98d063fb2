"""Runs in which `skip_infeasible` turns away most candidates, or all."""

import pytest

import islands
from islands.algorithms.auto.portfolio.search import Portfolio
from tests.helpers import sphere

CUBE = [(-2, 3)] * 3


def on_a_grid(rule, **settings):
    return islands.minimize(
        sphere, CUBE, model="cellular", constraints=rule, skip_infeasible=True, seed=1, **settings
    )


def test_a_run_has_a_reason_when_only_islands_without_an_evaluation_have_converged():
    result = on_a_grid("x1*x3 = 1", max_evals=3)
    assert result.reason == "converged"
    assert 0 < result.nfev < 3


def test_islands_that_have_converged_still_have_when_their_run_is_opened_again(tmp_path):
    first, more, again = (
        on_a_grid("x1 <= 1", max_evals=budget, noisy=True, out=tmp_path, resume=True)
        for budget in (150, 300, 300)
    )
    assert first.nfev < more.nfev == again.nfev
    assert more.reason == again.reason == "converged"
    assert more.fun == again.fun


def checks_made(constraint, ranks, fun=sphere, **settings):
    seen = []
    result = islands.minimize(
        fun,
        CUBE,
        constraints=lambda x: seen.append(x) or constraint(x),
        skip_infeasible=True,
        max_evals=40,
        seed=1,
        comm=islands.SimulatedCluster(ranks),
        **settings,
    )
    return len(seen), result


@pytest.mark.parametrize(
    "settings", [{"algorithm": "ga"}, {"algorithm": "nsga2", "fun": lambda x: x[:2], "objectives": 2}]
)
def test_islands_share_the_search_for_a_feasible_candidate_that_does_not_exist(settings):
    _, result = checks_made(lambda x: 1 + abs(x[0]), 8, **settings)
    assert (result.nfev, result.success) == (0, False)
    assert sum(island.nit for island in result.islands) < 2000


def test_auto_breeds_in_bulk_what_is_only_turned_away(monkeypatch):
    asks, ask = [], Portfolio.ask
    monkeypatch.setattr(Portfolio, "ask", lambda *given: asks.append(1) or ask(*given))
    checks, result = checks_made(lambda x: 1.0, 8)
    assert result.nfev == 0
    assert checks >= 8 * 1000
    assert len(asks) < 2000


def test_a_small_feasible_region_with_no_slope_toward_it_is_still_found():
    _, result = checks_made(lambda x: float((x < 2.3).any()), 8)
    assert result.success
    assert result.nfev == 40
