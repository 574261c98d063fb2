import runpy
from pathlib import Path

import numpy as np
import pytest

from tests.helpers import islands_command, strict_loads

EXAMPLES = Path(__file__).parents[1] / "examples"


def on_a_grid(fun):
    return min(
        fun({"east": east, "north": north}) for east, north in 0.25 * np.indices((41, 41)).reshape(2, -1).T
    )


EXPECTED = {
    "thinned_array": lambda result, _: result.fun < -17.5,
    "emergency_unit": lambda result, script: result.fun <= on_a_grid(script["response_minutes"]),
    "predator_prey": lambda result, _: (
        list(result.x.values()) == pytest.approx([1, 0.1, 1.5, 0.075], rel=0.05)
    ),
    "floor_joists": lambda result, script: result.fun < 258 and max(script["limits"](result.x)) <= 0,
    "two_bar_truss": lambda result, _: (
        (result.fun.min(axis=0) < [0.0045, 9000]).all() and result.violation == 0
    ),
}


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_each_script_finds_its_answer(path, capsys):
    script = runpy.run_path(str(path))
    assert EXPECTED[path.stem](script["result"], script) and capsys.readouterr().out


def test_the_simulator_is_optimized_on_ranks(tmp_path):
    done = islands_command(
        "run", EXAMPLES / "simulator/experiment.toml", "-n", "2", "--out", "run", "--json", cwd=tmp_path
    )
    result = strict_loads(done.stdout)
    assert result["x"]["ball"] == "dimpled" and result["fun"] > 85
