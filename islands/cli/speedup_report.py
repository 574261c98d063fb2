"""The tables of a speed-up study."""

import math
import sys
from collections.abc import Sequence

from islands.studies.forecast import MOST_RANKS, best_ranks, textbook_best_ranks
from islands.studies.forecaster import Forecaster
from islands.studies.quality import Quality, quality_rows, quality_tables, verdict
from islands.studies.scaling import Scaling, scaling_rows
from islands.studies.statistics import CONFIDENCE, Estimate
from islands.studies.study import Study
from islands.transport.cores import available_cores
from islands.util.plain_text import counted, duration, figure, paragraph, table

_FORECAST_RANKS = [2**power for power in range(1, MOST_RANKS.bit_length())]


def report(study: Study, forecaster: Forecaster, *, weak: bool) -> str:
    trial, outline = study.trials[0], forecaster.outlines[0]
    finished, cores = study.finished, sys.maxsize if trial.is_simulated else available_cores()
    rows = scaling_rows(finished)
    forecasts = [
        forecaster.for_row(finished, row.labels, row.ranks, weak=weak)
        if row.measure == "budget"
        else math.nan
        for row in rows
    ]
    _write_summary(study, rows, forecasts, cores)
    added = f", with {trial.cost} added to each evaluation" if trial.cost else ""
    parts = [paragraph(f"{'Weak' if weak else 'Strong'} scaling of {outline.name}{added}")]
    sections: dict[str, list[tuple[Scaling, float]]] = {}
    is_timed = trial.spec.max_time is not None and trial.spec.max_evals is None
    budget = "Evaluations in a fixed time" if is_timed else "Fixed budget"
    for row, forecast in zip(rows, forecasts, strict=True):
        measure = budget if row.measure == "budget" else f"Time to reach {trial.goal:g}"
        title = ", ".join([measure, *(f"{name} {value}" for name, value in row.labels.items())])
        sections.setdefault(title, []).append((row, forecast))
    parts += [f"{title}\n{_measured(section, cores)}" for title, section in sections.items()]
    notes = f"In brackets: {CONFIDENCE:.0%} confidence intervals from {rows[0].runs} runs. " * (
        rows[0].runs > 1
    )
    notes += "serial: the Karp-Flatt fraction. busy: time spent evaluating. error: of the forecast."
    if any(row.ranks > cores for row in rows):
        notes += f" *: more ranks than the {counted(cores, 'core')} here, so only waiting can speed up."
    return "\n".join(
        [*parts, paragraph(notes), *_quality(study, outline.maximize), _forecast(study, forecaster)]
    )


def _quality(study: Study, maximize: bool) -> list[str]:
    tables = [each for each in quality_tables(study.finished, maximize) if len(each.rows) > 1]
    if not tables:
        return []
    lines: list[list[object]] = [[*tables[0].labels, "time", "answer", *Quality._fields]]
    lines += [[*each.labels.values(), each.time, each.answer, *row] for each in tables for row in each.rows]
    study.write_table("quality.csv", lines)
    parts = []
    for each in tables:
        title = ", ".join(["What the ranks buy", *(f"{name} {value}" for name, value in each.labels.items())])
        parts.append(f"{title}\n{table(quality_rows(each))}{paragraph(verdict(each))}")
    return [
        *parts,
        paragraph("These are medians. gain: how many times sooner it has the last answer of the row above."),
    ]


def _measured(section: Sequence[tuple[Scaling, float]], cores: int) -> str:
    is_budget = section[0][0].measure == "budget"
    lines = [
        [
            "ranks ",
            "time",
            "speed-up",
            "efficiency",
            "serial",
            *(["busy", "error"] if is_budget else ["hits"]),
        ]
    ]
    for row, forecast in section:
        error = figure(forecast / row.speedup.value - 1, "+.0%")
        lines.append(
            [
                f"{row.ranks}{'*' if row.ranks > cores else ' '}",
                duration(row.seconds),
                _interval(row.speedup, 1, ".2f"),
                _interval(row.efficiency, 100, ".0f", "%"),
                _interval(row.serial_fraction, 100, ".1f", "%"),
                *([f"{row.busy:.0%}", error] if is_budget else [f"{row.successes}/{row.runs}"]),
            ]
        )
    return table(lines, left=(2, 3, 4))


def _interval(estimate: Estimate, scale: int, style: str, unit: str = "") -> str:
    value, low, high = (
        figure(scale * each, style if abs(scale * each) < 1e4 else ".0e") for each in estimate
    )
    return (
        value
        + unit * math.isfinite(estimate.value)
        + ("" if math.isnan(estimate.low) else f" [{low}, {high}]")
    )


def _write_summary(study: Study, rows: Sequence[Scaling], forecasts: Sequence[float], cores: int) -> None:
    plain = ("measure", "ranks", "runs", "successes", "seconds", "busy")
    estimates = ("speedup", "efficiency", "serial_fraction")
    bounded = [name + end for name in estimates for end in ("", "_low", "_high")]
    lines: list[list[object]] = [[*rows[0].labels, *plain, *bounded, "predicted_speedup", "oversubscribed"]]
    for row, forecast in zip(rows, forecasts, strict=True):
        figures = [
            *(getattr(row, name) for name in plain),
            *(end for name in estimates for end in getattr(row, name)),
        ]
        lines.append([*row.labels.values(), *figures, forecast, row.ranks > cores])
    study.write_table("summary.csv", lines)


def _forecast(study: Study, forecaster: Forecaster) -> str:
    overall = forecaster.costs(study.finished)
    if math.isnan(overall.message):
        return paragraph(
            "A forecast needs the cost of a message: measure on 2 ranks too, or give --message-time."
        )
    costs = {model: forecaster.costs(study.finished, model) for model in forecaster.models}
    rows = [
        [ranks, *(forecaster.for_model(model, costs[model], ranks) for model in costs)]
        for ranks in _FORECAST_RANKS
    ]
    study.write_table("forecast.csv", [["ranks", *costs], *rows])
    basis = ", ".join(
        f"{name} {duration(getattr(overall, name))} ({'measured' if given is None else 'given'})"
        for name, given in forecaster.overrides.items()
    )
    cells = [[f"{ranks:,}", *(f"{speedup:,.1f}" for speedup in speedups)] for ranks, *speedups in rows]
    master = forecaster.models["master-slave"], costs["master-slave"]
    advice = (
        f"Master-slave with a population of {master[0].population} is predicted to gain nothing past"
        f" {counted(best_ranks(*master), 'rank')}; Haupt and Haupt's formula, sqrt(N Tf / Tc), gives"
        f" {textbook_best_ranks(*master):.0f}."
    )
    return "".join(
        [
            paragraph(
                f"Predicted speed-up, not a measurement, for a long run with a core for each rank."
                f" From: {basis}."
            ),
            table([["ranks", *costs], *cells]),
            paragraph(advice),
        ]
    )
