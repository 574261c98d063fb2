"""`islands run` and `islands resume`."""

import dataclasses
import os
import shlex
import sys
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from islands.cli.failures import BAD_INPUT, FAILED, RESUMABLE, reported
from islands.cli.flags import with_run_flags
from islands.cli.ranks import Ranks, relaunch_on, reserve_stdout, unmute
from islands.cli.summary import summary
from islands.errors import InputError
from islands.experiment import is_experiment
from islands.problems.problem import Problem
from islands.progress.watching import OCCASIONAL
from islands.runs import strict_json
from islands.runs.folder import RunFolder
from islands.runs.result import as_dict
from islands.spec import RunSpec, solve
from islands.studies.stored import is_study
from islands.transport.connect import connect, is_root
from islands.transport.together import together

Json = Annotated[bool, typer.Option("--json", metavar=" ", help="Print the result as one JSON object.")]
Progress = Annotated[
    bool | None,
    typer.Option(
        "--progress/--no-progress", metavar=" ", help="By default live on a terminal, and sparse in a log."
    ),
]
Every = Annotated[float | None, typer.Option(metavar="S", help="Seconds between checkpoints. Default: 60.")]


@with_run_flags
def run(
    spec: RunSpec,
    ranks: Ranks = None,
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="Keep the result, history and checkpoints here.")
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", metavar=" ", help="If that folder holds this run, go on with it.")
    ] = False,
    checkpoint_every: Every = None,
    progress: Progress = None,
    json: Json = False,
) -> None:
    """Minimize or maximize a problem.

    `islands run rastrigin --dim 30 -n 4`

    `islands run model.py:cost --bounds=0:1,-5:5 -n 4 --max-time 60`

    `islands run "x + 10*sin(5*x)" --bounds=0:10 --maximize --algorithm gaot`

    `islands run berlin52.tsp -n 4 --max-time 10`

    `islands run --command "./simulate {width}" --var width=0:1 -n 8`

    `islands run experiment.toml`

    Exit status: 0 finished, 1 the run failed, 2 bad input, 75 stopped early by a signal.
    """
    with reported(BAD_INPUT):
        spec.parallel_model()  # what can be checked without the user's code is checked before the launch
        if resume and out:
            _require_same_problem(spec, Path(out).expanduser())
        relaunch_on(ranks)
    experiment = (
        next((word for word in sys.argv[2:] if is_experiment(word)), None) if spec.variables else None
    )
    stored = {"checkpoint_every": checkpoint_every, "experiment": experiment}
    _conduct(spec, out, stored, resume=resume, progress=progress, json=json)


def _limit(text: str) -> Any:
    return typer.Option(metavar="N", help=text, rich_help_panel="New stop rules, for the whole run")


def resume(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="The --out folder of `islands run`.")],
    ranks: Ranks = None,
    checkpoint_every: Every = None,
    progress: Progress = None,
    json: Json = False,
    max_evals: Annotated[float | None, _limit("Evaluations. inf lifts a limit.")] = None,
    max_generations: Annotated[int | None, _limit("Generations of each island.")] = None,
    max_time: Annotated[float | None, _limit("Seconds.")] = None,
    target: Annotated[float | None, _limit("A value that is good enough.")] = None,
    stall: Annotated[int | None, _limit("Generations without improvement.")] = None,
    min_diversity: Annotated[float | None, _limit("A spread that no island is above.")] = None,
) -> None:
    """Go on with a run from its checkpoint, on any number of ranks; or extend a finished one.

    `islands resume first-run -n 8`

    `islands resume first-run --max-evals 1e6`
    """
    rules = {name: value for name, value in locals().items() if hasattr(RunSpec, name) and value is not None}
    unmute()
    with reported(BAD_INPUT):
        path = Path(folder).expanduser().absolute()
        spec, command = _stored_command(path)
        relaunch_on(ranks)
    with suppress(OSError):  # the command's paths are relative to where it was given
        os.chdir(command["folder"])
    if checkpoint_every is not None:
        command["checkpoint_every"] = checkpoint_every
    spec = dataclasses.replace(spec, **rules)
    _conduct(spec, str(path), command, resume=True, progress=progress, json=json)


def _conduct(
    spec: RunSpec, out: str | None, stored: dict[str, Any], *, resume: bool, progress: bool | None, json: bool
) -> None:
    """`stored` is what else the folder keeps of the command."""
    with reported(BAD_INPUT):
        stdout = reserve_stdout() if json else sys.stdout
        command = {name: value for name, value in stored.items() if value is not None}
        command |= {"flags": spec.given(), "folder": str(Path.cwd())}
        with closing(connect()) as transport:
            problem = together(transport, lambda: _problem(spec, is_stored="flags" in stored))
            arguments = together(transport, lambda: spec.arguments(problem))
        arguments["progress"] = OCCASIONAL if progress is None else progress
        if "checkpoint_every" in command:
            arguments["checkpoint_every"] = float(command["checkpoint_every"])
    with reported():
        result = solve(problem, out=out, resume=resume, command=command, **arguments)
    if is_root():
        stdout.write(strict_json.dumps(as_dict(result)) if json else summary(problem, result, out))
        stdout.flush()
        if result.reason == "signal":
            advice = (
                f"To go on: islands resume {shlex.quote(out)}" if out else "Nothing is saved without --out."
            )
            print(f"Stopped early. {advice}", file=sys.stderr)
        elif not result.success:
            print(f"Error: {result.message}", file=sys.stderr)
    raise typer.Exit(RESUMABLE if result.reason == "signal" else 0 if result.success else FAILED)


def _problem(spec: RunSpec, *, is_stored: bool) -> Problem:
    try:
        return spec.load_problem()
    except InputError as error:
        if is_stored:
            error.add_note("If its files have moved, give `islands run` the command again, with --resume.")
        raise


def _stored_command(path: Path) -> tuple[RunSpec, dict[str, Any]]:
    settings = RunFolder(path).settings()
    if settings is None and is_study(path):
        raise InputError(f"{path} holds a study. To go on with it, give its command again with --out {path}.")
    if settings is None:
        raise InputError(f"{path} holds no run. Name the --out folder of one.")
    if settings["format"] == 1:
        raise InputError(f"The run in {path} has no checkpoint. Start a new one from its best with --x0.")
    if "command" not in settings:
        raise InputError(
            f"The run in {path} was made from Python, by {settings.get('script') or 'a script'}, and only"
            " that has its objective. Run it again with resume=True."
        )
    try:
        return RunSpec.from_stored(settings["command"]["flags"]), settings["command"]
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"The settings in {path} are damaged: {error}") from None


def _require_same_problem(spec: RunSpec, path: Path) -> None:
    """The settings cannot tell one objective from another, but the command can."""
    if "command" in (RunFolder(path).settings() or {}):
        earlier, command = _stored_command(path)
        was, now = earlier.problem, spec.problem
        old, new = Path(command["folder"], was), Path(now).absolute()
        if os.path.isfile(_file_of(new)):  # noqa: PTH113 (pathlib raises on a long formula)
            has_moved = old.name == new.name and not os.path.exists(_file_of(old))  # noqa: PTH110
            is_same = (
                has_moved or old.resolve() == new.resolve() or (was == now and not Path(was).is_absolute())
            )
        else:
            is_same = was.replace(" ", "") == now.replace(" ", "")
        if not is_same:
            raise InputError(
                f"The run in {path} is of {was or earlier.command!r},"
                f" and not of {now or spec.command!r}. Name another folder."
            )


def _file_of(problem: Path) -> Path:
    return problem.with_name(problem.name.partition(":")[0] or "_")
