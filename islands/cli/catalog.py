"""`islands list`."""

import textwrap
from collections.abc import Mapping

from islands.algorithms import ALGORITHMS
from islands.cli.table import table
from islands.models import MODELS
from islands.models.topology import TOPOLOGIES
from islands.problems.builtin import BUILTINS


def catalog() -> None:
    """List the built-in problems, algorithms, models and topologies."""
    problems = [
        (
            name,
            each.dim,
            ",".join(f"{low:g}:{high:g}" for low, high in each.bounds),
            f"{each.optimum:.8g}",
            each.summary,
        )
        for name, each in BUILTINS.items()
    ]
    sections = {
        "Problems": table([("name", "dim", "bounds", "optimum", ""), *problems], left=(0, 2, 4)),
        "Algorithms (--algorithm)": _described(ALGORITHMS),
        "Models (--model)": _described({name: text for name, (_, text) in MODELS.items()}),
        "Topologies (--topology)": _described({name: edges.__doc__ for name, edges in TOPOLOGIES.items()}),
    }
    print("\n".join(f"{title}\n{textwrap.indent(body, '  ')}" for title, body in sections.items()), end="")


def _described(entries: Mapping[str, str | None]) -> str:
    return table(list(entries.items()), left=(0, 1))
