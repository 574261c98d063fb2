"""`islands run`."""

import sys
from contextlib import closing
from typing import Annotated

import typer

from islands.cli.failures import BAD_INPUT, FAILED, reported
from islands.cli.flags import with_run_flags
from islands.cli.ranks import relaunch_on, reserve_stdout
from islands.cli.summary import summary
from islands.runs import strict_json
from islands.runs.result import as_dict
from islands.spec import RunSpec, solve
from islands.transport.connect import connect, is_root
from islands.transport.together import together


@with_run_flags
def run(
    spec: RunSpec,
    ranks: Annotated[
        int | None, typer.Option("-n", "--ranks", metavar="RANKS", help="Start mpiexec with this many ranks.")
    ] = None,
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="Keep the result, history and settings in this folder.")
    ] = None,
    json: Annotated[
        bool, typer.Option("--json", metavar=" ", help="Print the result as one JSON object.")
    ] = False,
) -> None:
    """Minimize or maximize a problem.

    `islands run rastrigin --dim 30 -n 4`

    `islands run model.py:cost --bounds=0:1,-5:5 -n 4 --max-time 60`

    `islands run "x + 10*sin(5*x)" --bounds=0:10 --maximize --algorithm gaot`

    `islands run berlin52.tsp -n 4 --max-time 10`

    `islands run --command "./simulate {width}" --var width=0:1 -n 8`

    `islands run experiment.toml`

    Exit status: 0 finished, 1 the run failed, 2 bad input.
    """
    with reported(BAD_INPUT):
        spec.parallel_model()  # what can be checked without the user's code is checked before the launch
        relaunch_on(ranks)
        stdout = reserve_stdout() if json else sys.stdout
        with closing(connect()) as transport:
            problem = together(transport, spec.load_problem)
            arguments = together(transport, lambda: spec.arguments(problem))
    with reported():
        result = solve(problem, out=out, **arguments)
    if is_root():
        stdout.write(strict_json.dumps(as_dict(result)) if json else summary(problem, result, out))
        stdout.flush()
        if not result.success:
            print(f"Error: {result.message}", file=sys.stderr)
    raise typer.Exit(0 if result.success else FAILED)
