"""`islands compare` and `islands sweep`: one study, shown as a ranking or as a grid."""

import math
from collections.abc import Callable, Sequence
from dataclasses import astuple, fields
from typing import Annotated

from islands.cli.failures import reported
from islands.cli.flags import with_run_flags
from islands.cli.ranks import Simulate
from islands.cli.studies import CostFlag, CostKind, Out, Vary, added_cost, conduct_study, option, seeds_from
from islands.errors import InputError
from islands.specs.run_spec import RunSpec
from islands.studies import jobs
from islands.studies.comparison import (
    SIGNIFICANCE,
    Placing,
    comparison_trials,
    default_goal,
    placings,
    ranking_rows,
)
from islands.studies.study import Study
from islands.studies.trial import Outline, Trial
from islands.studies.variants import variants
from islands.util.checks import whole_number
from islands.util.plain_text import counted, figure, paragraph, table

DEFAULT_ISLANDS = 4
MOST_VARIANTS = 400

_HELP = """{purpose}

`islands {kind} rastrigin {example}`

Every run gets the same limits, and `--target` does not stop it: it counts as a success. The default target is
within 0.001 of a known optimum. The island model has 4 islands, or one for each rank if that is more."""


def _command(kind: str, purpose: str, example: str) -> Callable[..., None]:
    def command(
        spec: RunSpec,
        vary: Vary = None,
        seeds: Annotated[
            int, option(metavar="N", help="Runs of each variant, with seeds from --seed or 1.")
        ] = 11,
        ranks: Annotated[int, option("-n", "--ranks", metavar="RANKS", help="Ranks for each run.")] = 1,
        cost: CostFlag = None,
        cost_kind: CostKind = "wait",
        simulate: Simulate = None,
        out: Out = None,
    ) -> None:
        with reported():
            options = variants(spec, vary or [], max(DEFAULT_ISLANDS, whole_number("-n", ranks, 1)))
            if not 2 <= len(options) <= MOST_VARIANTS:
                raise InputError(
                    f"{kind} takes 2 to {MOST_VARIANTS} variants, and has {len(options):,}."
                    f" Say what to vary, as in {example}."
                )
            seed_range, added = seeds_from(spec, "--seeds", seeds), added_cost(cost, cost_kind, simulate)
            outline, *_ = jobs.outlines([Trial(labels, each, ranks, added) for labels, each in options])
            goal = default_goal(outline) if spec.target is None else spec.target
            trials = comparison_trials(options, seed_range, ranks, added, goal)
            conduct_study(kind, trials, out, lambda study: _report(study, outline, as_grid=kind == "sweep"))

    command.__doc__ = _HELP.format(kind=kind, purpose=purpose, example=example)
    return with_run_flags(command)


compare = _command(
    "compare", "Rank models, topologies or algorithms over many seeds.", "--topology ring,isolated"
)
sweep = _command(
    "sweep",
    "Try a grid of settings over many seeds.",
    "--vary population=20,50 --vary mutation-rate=0.02,0.2",
)


def _report(study: Study, outline: Outline, *, as_grid: bool) -> str:
    rows = placings(study.finished, outline.maximize)
    names, goal = list(rows[0].labels), study.trials[0].goal
    header = [*names, *(field.name for field in fields(Placing)[1:])]
    study.write_table("summary.csv", [header, *([*row.labels.values(), *astuple(row)[1:]] for row in rows)])
    counts = [int(run.outcome.nfev) for run in study.finished]
    spent = (f"{min(counts):,} to " if min(counts) < max(counts) else "") + counted(max(counts), "evaluation")
    title = (
        f"{outline.name}, {counted(outline.variables, 'variable')}:"
        f" the {'greatest' if outline.maximize else 'least'} value in {spent},"
        f" over {counted(max(row.runs for row in rows), 'seed')}"
    )
    notes = "p: Mann-Whitney test against the first row, Holm-corrected over all pairs;"
    notes += f" * marks p < {SIGNIFICANCE}."
    if goal is not None:
        notes += f" success: runs that reached {goal:.8g}. evals: expected evaluations to reach it."
    grid = [_grid(rows)] if as_grid and len(names) > 1 else []
    return "\n".join(
        [
            paragraph(title),
            *grid,
            table(ranking_rows(rows, goal is not None), left=range(len(names))),
            paragraph(notes),
        ]
    )


def _grid(rows: Sequence[Placing]) -> str:
    """Medians, with the last setting across and the others down."""
    *down, across = rows[0].labels
    medians = {tuple(row.labels.values()): row.median for row in rows}
    columns = list(dict.fromkeys(key[-1] for key in medians))
    lines = [
        [*start, *(figure(medians.get((*start, column), math.nan), ".4g") for column in columns)]
        for start in dict.fromkeys(key[:-1] for key in medians)
    ]
    return f"Median, by {across} across:\n" + table([[*down, *columns], *lines], left=range(len(down)))
