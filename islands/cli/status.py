"""`islands status`."""

import shlex
import time
from pathlib import Path
from typing import Annotated

import typer

from islands.cli.failures import reported
from islands.display.frame import frame_of, progress_of, timing, work_done
from islands.display.wording import candidate_text, error_lines, failure_lines, place_text
from islands.storage import crashes
from islands.storage.folder import RESULT
from islands.storage.journal.reading import causes_of
from islands.storage.stored import StoredRun, open_run
from islands.studies.stored import StoredStudy, is_study, open_study
from islands.util.plain_text import clock_text, counted, labelled_lines, table, value_text


def status(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="The folder of a run or a study.")],
) -> None:
    """Show how far a job is, from its folder alone. It may be running, on any host."""
    with reported():
        path = Path(folder).expanduser()
        text = _of_study(open_study(path)) if is_study(path) else _of_run(open_run(path), shlex.quote(folder))
    print(text, end="")


def _of_study(study: StoredStudy) -> str:
    done, total = len(study.finished), len(study.trials)
    lines = {
        "study": f"{study.kind} of {study.name}",
        "work": f"{done:,} of {counted(total, 'run')} finished",
    }
    if done:
        spent = sum(run.outcome.elapsed for run in study.finished)
        left = f", about {clock_text(spent / done * (total - done))} left" * (done < total)
        lines |= {"time": f"{clock_text(spent)} in runs{left}", "saved": _ago(study.written)}
    return labelled_lines(lines)


def _of_run(run: StoredRun, folder: str) -> str:
    result = run.result
    frame = frame_of(progress_of(result), run.settings, result.elapsed, since=(0, 0, 0))
    if run.state != "running":
        frame = frame._replace(left=None)
    is_cut_short = run.state == "killed" or result.reason in ("signal", "error")
    word = "stopped" if is_cut_short and run.state == "finished" else run.state
    lines = {
        "problem": run.name,
        "state": f"{word}, last heard from {_ago(run.written)}"
        if run.state != "finished"
        else f"{word}. {result.message}",
        "time": timing(frame if is_cut_short or run.state != "finished" else frame._replace(share=None)),
        "work": work_done(frame),
        "on": place_text(result),
    }
    if run.state == "unknown":
        lines["state"] += f". {result.message}"
    if run.state != "finished" and (found := crashes.crashes_in(run.path)):
        lines["crash"] = crashes.describe(found, run.settings)
    if result.failed:
        from islands.analysis.run import AnalyzedRun  # only now, since every rank imports the commands

        causes = causes_of(AnalyzedRun(result).errors)
        lines["failed"] = "\n".join(failure_lines(causes, result.failed)) or f"{result.failed:,}"
    if result.x is not None and isinstance(result.fun, float):
        since = (
            ""
            if result.success
            else f"  (value {value_text(result.fun)}{', so far' * (run.state != 'finished')})"
        )
        lines["at x"] = candidate_text(result.x) + since
        lines |= error_lines(result)
        if result.outputs:
            lines["outputs"] = candidate_text(result.outputs)
    elif result.x is not None:
        lines["front"] = counted(len(result.fun), "candidate")
    if run.state != "finished":
        lines["saved"] = "no checkpoint yet" if run.saved is None else _ago(run.saved)
        if (run.path / RESULT).exists():
            lines["result"] = f"{RESULT} is that of an earlier job"
    if is_cut_short and run.settings["format"] > 1:
        lines["go on"] = (
            f"islands resume {folder}" if "command" in run.settings else "run its script with resume=True"
        )
    return labelled_lines(lines) + (f"\n{table(frame.rows)}" if frame.rows else "")


def _ago(moment: float) -> str:
    return f"{clock_text(max(time.time() - moment, 0))} ago"
