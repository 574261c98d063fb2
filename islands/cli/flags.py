"""The flags that describe a run, written once for every command that makes runs."""

import functools
import inspect
from collections.abc import Callable
from contextlib import closing
from typing import Annotated, Any

import typer

from islands.cli.failures import BAD_INPUT, reported
from islands.cli.ranks import unmute
from islands.models.island_model import IslandModel
from islands.specs.experiment import is_experiment, with_experiment
from islands.specs.run_spec import RunSpec
from islands.transport.connect import connect
from islands.transport.launcher import is_one_of_several
from islands.transport.together import together

# For each panel of the help: the field of RunSpec, what stands for its value, and its help.
_PANELS = {
    "Problem": [
        ("dim", "D", "The number of variables."),
        ("bounds", "LOW:HIGH", "One range for all variables, or one for each, with commas."),
        ("space", "KIND", "real (default), integer, bits, permutation, or reals encoded as gray or binary."),
        ("bits", "N", "Bits for each encoded variable. Default: 20."),
        ("precision", "STEP", "Instead of --bits: the widest step that will do."),
        ("vectorized", "", "Your function takes a matrix, one candidate a row."),
        ("maximize", "", "Seek the greatest value."),
        ("var", "NAME=RANGE", "A named variable: a=0:1, b=1:1e4:log, n=1:9:integer or metal=steel,brass."),
    ],
    "Constraints and objectives": [
        (
            "constraint",
            "RULE",
            'As in "x + y <= 3", "model.py:g" (0 or less) or "model.py:h = 0". Repeatable.',
        ),
        ("tolerance", "V", "By how much an equality may be missed. Default: 1e-4."),
        ("repair", "FUNCTION", "Changes a candidate before it is scored."),
        ("objectives", "M", "How many values the objective gives. With several, the result is a front."),
        ("weights", "W,W", "Minimize the weighted sum of the objectives instead."),
        ("reference", "V,V", "The point from which the hypervolume is measured."),
    ],
    "Costly or failing objectives": [
        ("cache", "", "Do not evaluate a candidate again."),
        ("on_error", "WHAT", "raise (default); or skip, to rank a candidate that raises last."),
        ("log_evaluations", "", "Write every evaluation to the --out folder as it is made."),
    ],
    "An external program, in place of PROBLEM": [
        ("command", "TEXT", 'As in "./simulate --width {width}". Its last number is the value.'),
        ("template", "FILE", "A file with such placeholders, filled in for each candidate."),
        ("input", "NAME", "What the filled file is called. Default: as the template."),
        ("output", "NAME", "Read this file, and not what the program prints."),
        ("pattern", "REGEX", "Its groups hold the value."),
        ("timeout", "S", "Seconds for each evaluation."),
        ("retries", "N", "Further tries after a failure."),
    ],
    "Stopping: the first rule met": [
        (
            "max_evals",
            "N",
            "Evaluations over all ranks. With no limit: 10,000 a variable, or fewer.",
        ),
        ("max_generations", "N", "Generations of each island."),
        ("max_time", "S", "Seconds."),
        ("target", "V", "A value that is good enough."),
        ("stall", "N", "Generations without improvement."),
        ("min_diversity", "V", "A spread that no island is above: 0 is clones, 1 is random."),
    ],
    "Search": [
        ("algorithm", "NAME", "See `islands list`. Several, as in ga+pso, are dealt round the islands."),
        ("population", "N", "Members of each island."),
        ("x0", "FILE", "A CSV file of candidates to start from, or an earlier run's folder."),
        ("local_search", "NAME", "l-bfgs-b, slsqp, nelder-mead or file.py:function; as in slsqp:every=10."),
        ("seed", "S", "By default one is drawn, and reported."),
    ],
    "Parts of the GA: a name from islands list, or file.py:function": [
        ("init", "PART", "How the first population is drawn."),
        ("selection", "PART", "Options follow a name, as in tournament:size=3."),
        ("crossover", "PART", "By default, one that suits the space."),
        ("mutation", "PART", "By default, one that suits the space."),
        ("survival", "PART", "Who makes up the next generation."),
        ("offspring", "N", "Children in a generation; or a multiple of the population, such as 0.5."),
        ("crossover_rate", "P", "The share of pairs that are crossed. FIRST:LAST is a schedule."),
        ("mutation_rate", "P", "The chance that a gene mutates; for a permutation, that a child does."),
    ],
    "Parallel model": [
        ("model", "NAME", "See `islands list`."),
        ("sync", "", "In step, a seed gives one result on any number of ranks. Default: master-slave only."),
    ],
    "Island model": [
        ("islands", "K", "The number of islands. Default: one for each rank."),
        ("topology", "NAME", "See `islands list`; or edges, as in 0:1,1:0. Default: ring."),
        ("interval", "N", f"Generations between migrations. Default: {IslandModel.interval}."),
        ("migrants", "N", f"Migrants along each edge. Default: {IslandModel.migrants}."),
        ("emigrants", "WHO", "Who leaves: best (default), tournament or random."),
        ("move", "", "Move emigrants, instead of copying them."),
        ("replace", "WHO", "Whom migrants displace: worst (default), random or if-better."),
        (
            "coarse",
            "WHAT",
            "An island that feeds the rest: model.py:cheaper, or bits=4; as in bits=4:count=2.",
        ),
    ],
    "Cellular model": [
        ("shape", "RxC", "Rows and columns. Default: from --population, or 16x16."),
        ("neighborhood", "NAME", "von-neumann (default) or moore."),
        ("radius", "N", "The neighborhood's reach. Default: 1."),
    ],
}
_PROBLEM_HELP = (
    "A name from `islands list`, `file.py:function`, `module:function`, a TSPLIB file, an expression,"
    " or a .toml experiment file."
)


def with_run_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give `command` the flags of a run, gathered into its first parameter."""
    fields = inspect.signature(RunSpec).parameters
    markers = {"problem": typer.Argument(metavar="PROBLEM", help=_PROBLEM_HELP, show_default=False)}
    for panel, flags in _PANELS.items():
        for name, metavar, text in flags:
            markers[name] = typer.Option(
                "--sync/--async" if name == "sync" else "--" + name.replace("_", "-"),
                metavar=metavar or " ",
                help=text,
                rich_help_panel=panel,
                show_default=bool(fields[name].default),
            )
    shared = [
        fields[name].replace(annotation=Annotated[fields[name].annotation, marker])
        for name, marker in markers.items()
    ]
    _, *own = inspect.signature(command).parameters.values()
    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in [*own, *shared]]

    parameters.append(inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context))

    @functools.wraps(command)
    def gathered(context: typer.Context, **values: Any) -> None:
        unmute()
        sources = {name: context.get_parameter_source(name) for name in values}
        given = [name for name, source in sources.items() if source and source.name == "COMMANDLINE"]
        with reported(BAD_INPUT):
            values = _with_experiment(values, given)
        command(RunSpec(**{name: values.pop(name) for name in fields if name in values}), **values)

    vars(gathered)["__signature__"] = inspect.Signature(parameters)
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return gathered


def _with_experiment(values: dict[str, Any], given: list[str]) -> dict[str, Any]:
    # A process that may yet start mpiexec must not start MPI.
    if not is_experiment(values["problem"]) or not is_one_of_several():
        return with_experiment(values, given)
    with closing(connect()) as transport:
        return together(transport, lambda: with_experiment(values, given))
