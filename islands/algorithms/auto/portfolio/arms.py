"""`auto` on numbers: strategies that explore, beside strategies that refine the best so far."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from islands.algorithms.auto.portfolio.allocation import Arm
from islands.algorithms.auto.portfolio.noise import NoisyPortfolio
from islands.algorithms.auto.portfolio.search import Portfolio
from islands.algorithms.auto.portfolio.window import Window, has_huge_bounds
from islands.algorithms.auto.region import MOST_DENSE
from islands.algorithms.auto.strategies.base import SharedState
from islands.algorithms.auto.strategies.cma import Cma, usual_count
from islands.algorithms.auto.strategies.coordinates import Coordinates
from islands.algorithms.auto.strategies.descent import Descent
from islands.algorithms.auto.strategies.guided import GuidedCma
from islands.algorithms.auto.strategies.shade import SHADE
from islands.algorithms.auto.strategies.sqp import Sqp
from islands.algorithms.base import AlgorithmConfig, AskTell, PopulationAlgorithm, Setup
from islands.algorithms.ga import GA
from islands.scoring import INFEASIBLE
from islands.spaces import Box, Space

USEFUL_RANKS = 5  # to one search, for each variable
TEAM = 8  # islands
KINDS_OF_ISLAND = 4
AWAY = 1 / 16  # an arm's weight on an island that specializes in others


@dataclass(frozen=True)
class PortfolioConfig(AlgorithmConfig):
    evaluations: str = "unknown"  # or "costly", or "cheap"

    def default_size(self, space: Space, evaluations: float, ranks: int) -> int:
        # Wide generations cost less to breed, and narrow ones make more of a small budget.
        size = 8 * math.ceil(min(max(16, 4 * space.size), math.sqrt(evaluations) / 4, 128) / 8)
        return math.ceil(size / ranks) * ranks

    def start(self, setup: Setup) -> PopulationAlgorithm:
        start = partial(
            NoisyPortfolio if setup.is_noisy else Portfolio,
            make_arms=_arms,
            cost=self.evaluations,
            shuffles_choices=True,
        )
        assert isinstance(setup.space, Box)
        return Window(start, setup) if has_huge_bounds(setup.space) else start(setup)

    def cooperates(self) -> bool:
        return True

    def describe(self, space: Space) -> dict[str, Any]:
        return {"name": "auto"} | ({} if self.evaluations == "unknown" else {"evaluations": self.evaluations})

    def steady_state(self, space: Space) -> AlgorithmConfig | None:
        return self

    def cellular(self, space: Space) -> AlgorithmConfig | None:
        return GA()


def _arms(shared: SharedState, setup: Setup) -> list[Arm]:
    def on(*homes: int) -> float:
        kinds = min(setup.islands, KINDS_OF_ISLAND)
        return 1 if setup.island % kinds in {home % kinds for home in homes} else AWAY

    # A normal distribution makes little of variables that have only a few values.
    coarse = float((shared.resolution >= 1 / 16).mean())
    team = setup.island // TEAM if shared.partners > 1 else setup.island
    leads, mutates, explores = _roles(shared, setup)
    # Where enough others have taken them over, those that lead leave the side searches.
    sideline = leads * min(max(1.5 - shared.ranks / (2 * USEFUL_RANKS * shared.variables), 0), 1)
    arms = [
        Arm(_leading, 0, explores=False, small_budget=(60 * leads, 60 * leads), team=0),
        Arm(
            partial(_elsewhere, setup.seed, team),
            0,
            small_budget=(max(2.5 * sideline, 0.3) + 60 * explores, 0),
            team=team,
        ),
        Arm(_opening, 30 * on(0)),
        Arm(_wide, 5 * on(0, 2)),
        Arm(_differential, 1.5 * on(1) + 40 * coarse),
        Arm(
            _coordinates,
            0.7 * on(1) + 60 * coarse,
            bonus=10 * on(1),
            explores=False,
            small_budget=(3 * sideline + 60 * mutates + 60 * coarse, 30 * sideline),
        ),
        Arm(_nearby, 0.7 * on(3), bonus=10 * on(3), explores=False),
    ]
    # There may be no slope to find, or no time to.
    if setup.is_noisy or shared.resolution.all() or shared.budget < 6 * shared.variables:
        return arms
    # One descent cannot fill a wide generation.
    scouts = min(max(1, shared.width // (shared.variables + 1)), 3)
    polish = Arm(_polish, 15, bonus=100, explores=False, trial=2 * shared.variables + 6)
    arms += [polish, *(Arm(_scout, on(3) / scouts) for _ in range(scouts))]
    # Shared evaluations make the leading search's Jacobian, while a descent's own takes a turn a variable.
    fitting = 100 if shared.partners == 1 or setup.island % TEAM == 0 else 10
    return [
        *arms,
        Arm(partial(_sqp, "excesses"), 30, bonus=30, small_budget=(60, 0)),
        Arm(partial(_sqp, "residuals"), fitting, small_budget=(fitting, 0)),
        Arm(_constrained_evolution, (100 if shared.budget > 500 * shared.variables else 15) * on(1)),
    ]


def _responses(shared: SharedState) -> str | None:
    """What a descent can use beside the scores."""
    if not shared.response_kinds or shared.variables > MOST_DENSE or not len(shared.region.directions):
        return None
    return shared.response_kinds[0]


def _sqp(responses: str, shared: SharedState, attempt: int) -> AskTell | None:
    """From the best, if that is new. Or else from anywhere, or from the best with some variables redrawn."""
    if _responses(shared) != responses:
        return None
    if shared.best_score < shared.polished - 1e-6 * abs(shared.best_score) * (
        shared.best_score <= INFEASIBLE
    ):
        shared.polished = shared.best_score
        start = shared.region.nearest(shared.best[None])[0]
        return Sqp(shared, start, shared.responses if np.abs(start - shared.best).max() < 1e-12 else None)
    start, draws = shared.rng.random((2, shared.variables))
    if shared.rng.random() < 0.5:
        start = np.where(draws <= max(draws.min(), 0.3), start, shared.best)
    return Sqp(shared, shared.region.nearest(start[None])[0])


def _constrained_evolution(shared: SharedState, attempt: int) -> AskTell | None:
    """Differences between members follow the constraints, as a normal distribution does not."""
    if "excesses" not in shared.response_kinds:
        return None
    return SHADE(shared, shared.doubled(1 + attempt, most=shared.budget / 300))


def _roles(shared: SharedState, setup: Setup) -> tuple[float, float, float]:
    """The shares of this island's ranks for the leading search, for coordinate moves, and for other basins.

    Ranks beyond those that one search can use go to the others. A search learns only when it is asked, so an
    island that took turns at several would make each of them slow.
    """
    first = setup.island * setup.ranks if shared.partners > 1 else 0
    leaders = max(USEFUL_RANKS * shared.variables, shared.ranks / 2)
    leading, refining = (
        min(max((end - first) / setup.ranks, 0), 1) for end in (leaders, leaders + shared.ranks / 8)
    )
    return leading, refining - leading, 1 - refining


def _leading(shared: SharedState, attempt: int) -> AskTell | None:
    """The search that all islands share. Once over, it begins anew whenever another has passed it."""
    if not shared.effort.is_left:
        return None
    if not attempt:
        return GuidedCma(shared, shared.first_guess(), 0.15, follows=True)
    if not shared.best_score < shared.followed - 1e-9 * abs(shared.best_score):
        return None
    return GuidedCma(shared, shared.best, max(0.01, float(shared.resolution.mean())), follows=True)


def _elsewhere(seed: int, team: int, shared: SharedState, attempt: int) -> AskTell | None:
    """A few neighboring islands try another basin together."""
    if not shared.effort.is_left:
        return None
    start = np.random.default_rng([seed, team, attempt]).uniform(0.1, 0.9, shared.variables)
    return GuidedCma(shared, start, 0.1, follows=False)


def _opening(shared: SharedState, attempt: int) -> AskTell | None:
    """The best bet that needs no model, made once."""
    return None if attempt else Cma(shared, shared.first_guess(), 0.15, _narrow(shared))


def _wide(shared: SharedState, attempt: int) -> AskTell:
    """Large samples see the trend beneath many small minima. Two in three look round the best so far."""
    count = max(_narrow(shared), shared.doubled(1 + attempt // 2, most=shared.budget / 150))
    if attempt % 3:
        return Cma(shared, shared.best, 0.07, count)
    return Cma(shared, shared.rng.uniform(0.1, 0.9, shared.variables), 0.1, count)


def _differential(shared: SharedState, attempt: int) -> AskTell:
    return SHADE(shared, shared.doubled(attempt // 2, most=shared.budget / 100))


def _coordinates(shared: SharedState, attempt: int) -> AskTell:
    return Coordinates(shared)


def _nearby(shared: SharedState, attempt: int) -> AskTell:
    sigma = max(10 ** shared.rng.uniform(-2.5, -1), float(shared.resolution.mean()))
    return Cma(shared, shared.best, sigma, _narrow(shared))


def _polish(shared: SharedState, attempt: int) -> AskTell | None:
    if not shared.best_score < shared.polished or _responses(shared):
        return None
    return Descent(shared, shared.best, shared.best_score)


def _scout(shared: SharedState, attempt: int) -> AskTell | None:
    """The cheapest way to try one basin after another."""
    return None if _responses(shared) else Descent(shared, shared.rng.random(shared.variables))


def _narrow(shared: SharedState) -> int:
    return max(shared.width, usual_count(shared.variables))
