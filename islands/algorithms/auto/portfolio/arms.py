"""The arms of `auto` on numbers, and how much of an island's budget each gets."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from islands.algorithms.auto.portfolio import attempts
from islands.algorithms.auto.portfolio.allocation import Arm
from islands.algorithms.auto.portfolio.attempts import EVOLVING_TEAM, TEAM
from islands.algorithms.auto.strategies.base import SharedState
from islands.algorithms.base import AskTell, Setup

USEFUL_RANKS = 5  # to one search, for each variable
KINDS_OF_ISLAND = 4
AWAY = 1 / 16  # an arm's weight on an island that specializes in others
CYCLE = 16  # islands, of which all but the first of each kind cross basins
WIDE = 32  # variables, from which to twice as many a descent takes over from the quadratics
EVERYONE = 2**30

Weight: TypeAlias = Mapping[str, float]  # by trait: their sum, each times how far the island has that trait


@dataclass(frozen=True)
class Row:
    """See `Arm` for the columns, and `_traits` for the keys of the weights."""

    begin: Callable[[SharedState, int], AskTell | None]
    weight: Weight = field(default_factory=dict)
    bonus: Weight = field(default_factory=dict)
    few: Weight = field(default_factory=dict)  # these two are `Arm.small_budget`
    few_bonus: Weight = field(default_factory=dict)
    explores: bool = True
    descends: bool = False
    is_small: bool = False
    team: int = 0  # the most islands that learn from each other's results
    copies: Callable[[SharedState], int] = lambda shared: 1  # attempts that go on at once


# Islands tell arms by their places, so those whose copies may differ come last.
# fmt: off
ARMS = {
    "leading":      Row(attempts.leading, few={"leads": 60}, few_bonus={"leads": 60}, explores=False,
                        team=EVERYONE),
    "elsewhere":    Row(attempts.elsewhere, few={"side": 2.2, "all": 0.3, "explores": 60}, team=TEAM),
    "opening":      Row(attempts.opening, {"kind 0": 30}),
    "wide":         Row(attempts.wide, {"even": 5}),
    "differential": Row(attempts.differential, {"kind 1": 1.5, "coarse": 40}),
    "coordinates":  Row(attempts.coordinates, {"kind 1": 0.7, "coarse": 60}, {"kind 1": 10},
                        few={"side": 3, "mutates": 60, "coarse": 60}, few_bonus={"side": 30}, explores=False),
    "nearby":       Row(attempts.nearby, {"kind 3": 0.7}, {"kind 3": 10}, explores=False),
    "polish":       Row(attempts.polish, {"all": 15}, {"all": 100, "wide": 300},
                        few={"wide": 30}, few_bonus={"wide": 300}, explores=False, descends=True),
    "sqp":          Row(attempts.sqp, {"all": 30}, {"all": 30}, few={"alone": 60}, descends=True),
    "gauss-newton": Row(attempts.gauss_newton, {"fits": 100}, few={"fits": 100}, descends=True),
    "constrained":  Row(attempts.constrained, {"kind 1": 15, "kind 1, long": 85}),
    "middling":     Row(attempts.middling, {"all": 40}, few={"all": 150}, team=EVOLVING_TEAM),
    "spread":       Row(attempts.spread, {"all": 30}, {"all": 100}, explores=False),
    "scout":        Row(attempts.scout, {"kind 3": 1}, descends=True,
                        copies=lambda shared: min(shared.width // (shared.variables + 1), 3)),
    "crossing":     Row(attempts.crossing, {"odd": 1.5, "crosses": 500}, is_small=True,
                        copies=lambda shared: min(shared.width // 32, 8)),
}
# fmt: on


def arms_for(shared: SharedState, setup: Setup) -> dict[str, Arm]:
    traits, arms = _traits(shared, setup), {}

    def worth(weight: Weight) -> float:
        return sum(traits[trait] * each for trait, each in weight.items())

    for name, row in ARMS.items():
        for copy in range(copies := max(row.copies(shared), 1)):
            arms[f"{name} {copy}"] = Arm(
                row.begin,
                worth(row.weight) / copies,
                worth(row.bonus),
                row.explores,
                trial=2 * shared.variables + 6 if row.descends and not row.explores else 0,
                descends=row.descends,
                is_small=row.is_small,
                small_budget=(worth(row.few), worth(row.few_bonus)),
                team=shared.team(row.team) if row.team else None,
            )
    return arms


def _traits(shared: SharedState, setup: Setup) -> dict[str, float]:
    """Each from 0 to 1."""

    def on(*homes: int) -> float:
        kinds = min(setup.islands, KINDS_OF_ISLAND)
        return 1 if setup.island % kinds in {home % kinds for home in homes} else AWAY

    leads, mutates, explores = _roles(shared, setup)
    wide = min(max(shared.variables / WIDE - 1, 0), 1)
    alone = 1 - wide * (shared.partners > 1)
    return {
        "all": 1,
        **{f"kind {kind}": on(kind) for kind in range(KINDS_OF_ISLAND)},
        "even": on(0, 2),
        "odd": on(1, 3),
        "kind 1, long": on(1) * (shared.budget > 500 * shared.variables),
        "crosses": setup.island % CYCLE >= KINDS_OF_ISLAND,
        # A normal distribution makes little of variables that have only a few values.
        "coarse": float((shared.resolution >= 1 / 16).mean()),
        "wide": wide,
        "alone": alone,
        "leads": leads,
        "mutates": mutates,
        "explores": explores,
        # Where enough others have taken them over, those that lead leave the side searches.
        "side": leads * min(max(1.5 - shared.ranks / (2 * USEFUL_RANKS * shared.variables), 0), 1),
        # Shared evaluations make the leading search's Jacobian, while a descent's takes a turn a variable.
        "fits": alone if shared.partners == 1 or setup.island % TEAM == 0 else 0.1,
    }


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
