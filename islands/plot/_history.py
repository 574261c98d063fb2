"""A column of the history, island by island."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from islands.errors import InputError
from islands.plot._canvas import BLUE, COLORS, Run, axes, count_ticks, drawable, legend, result_of, set_scale
from islands.result_record import ResultRecord
from islands.storage.history_table import by_island
from islands.util.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 400
_DASHES = ("-", "--", "-.", ":")


def convergence(run: Run, ax: Axes | None = None) -> Axes:
    """Each island's best value; or its hypervolume, or its least violation while nothing is feasible.

    Parameters
    ----------
    run : Result or path
        A result, or the folder of a run.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes
        Those that were drawn on.

    Examples
    --------
    >>> result = islands.minimize(lambda x: x @ x, [(-1, 1)] * 2, max_evals=300)
    >>> islands.plot.convergence(result).figure.savefig("convergence.png")
    """
    result = result_of(run)
    columns = result.history.dtype.names or ()
    labels = {"best": "Best value", "hypervolume": "Hypervolume", "violation": "Least violation"}
    column = next(
        (name for name in labels if name in columns and np.isfinite(result.history[name]).any()), "best"
    )
    ax = _lines_of(result, column, labels[column], ax)
    set_scale(ax.yaxis, ax.set_yscale, drawable(result.history[column]))
    return ax


def diversity(run: Run, ax: Axes | None = None) -> Axes:
    """The spread of each island's members: 0 for clones, and about 1 for a random population.

    Parameters
    ----------
    run : Result or path
        A result, or the folder of a run.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes
        Those that were drawn on.

    Examples
    --------
    >>> result = islands.minimize(lambda x: x @ x, [(-1, 1)] * 2, max_evals=300)
    >>> islands.plot.diversity(result).figure.savefig("diversity.png")
    """
    ax = _lines_of(result_of(run), "diversity", "Diversity (0 clones, 1 random)", ax)
    ax.set_ylim(0, max(ax.get_ylim()[1], 1.0))
    return ax


def _lines_of(result: ResultRecord, column: str, label: str, ax: Axes | None) -> Axes:
    rows = result.history
    if not len(rows):
        raise InputError("No generation has finished yet, so there is no history to plot.")
    islands = [rows[own] for own in by_island(rows)]
    ax = axes(ax, "Evaluations" + " of each island" * (len(islands) > 1), label)
    if len(islands) <= len(COLORS):
        for at, own in enumerate(islands):
            style: dict[str, Any] = {
                "color": COLORS[at],
                "linestyle": _DASHES[at % len(_DASHES)],
                "marker": "o" if len(own) == 1 else "",
            }
            ax.plot(
                own["nfev"],
                drawable(own[column]),
                label=_name(result, own["island"][0]),
                linewidth=1.4,
                **style,
            )
    else:
        nfev = np.linspace(rows["nfev"].min(), rows["nfev"].max(), _POINTS)
        latest = [(own["nfev"].searchsorted(nfev, "right") - 1).clip(0) for own in islands]
        _bands(
            ax, nfev, np.array([drawable(own[column])[at] for own, at in zip(islands, latest, strict=True)])
        )
    if len(islands) > 1:
        legend(ax)
    count_ticks(ax.xaxis)
    ax.grid(alpha=0.25)
    return ax


def _name(result: ResultRecord, island: int) -> str:
    names = [each.get("algorithm") for each in result.islands]
    return f"{island}: {names[island]}" if len(set(names)) > 1 else f"island {island}"


def _bands(ax: Axes, nfev: Floats, curves: Floats) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "All-NaN")
        least, lower, median, upper, most = np.nanquantile(curves, [0, 0.25, 0.5, 0.75, 1], axis=0)
    ax.fill_between(
        nfev, least, most, color=BLUE, alpha=0.15, linewidth=0, label=f"all {len(curves):,} islands"
    )
    ax.fill_between(nfev, lower, upper, color=BLUE, alpha=0.35, linewidth=0, label="middle half")
    ax.plot(nfev, median, color=BLUE, label="median", marker="o" if nfev[0] == nfev[-1] else "")
