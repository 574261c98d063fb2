import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import islands
from tests.helpers import islands_command, rows, run_process, strict_loads, wait_for

pytestmark = pytest.mark.late_handover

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


@pytest.mark.starts_mpiexec
def test_the_simulator_is_optimized_on_ranks(tmp_path):
    done = islands_command(
        "run", EXAMPLES / "simulator/experiment.toml", "-n", "2", "--out", "run", "--json", cwd=tmp_path
    )
    result = strict_loads(done.stdout)
    assert result["x"]["ball"] == "dimpled" and result["fun"] > 85


@pytest.mark.starts_mpiexec
@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_the_amplifier_is_sized_by_workers_and_after_a_kill_by_ranks(tmp_path):
    words = [
        "run",
        EXAMPLES / "amplifier/amplifier.toml",
        "--workers",
        "4",
        "--out",
        "run",
        "--checkpoint-every",
        "0.1",
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "islands", *words], cwd=tmp_path, start_new_session=True
    ) as job:
        try:
            wait_for(lambda: any(tmp_path.glob("run/checkpoint/*[2-9]-islands*.ckpt")))
        finally:
            job.kill()
    assert not (tmp_path / "run/result.json").exists()
    assert islands_command("resume", "run", "-n", "4", cwd=tmp_path).returncode == 0
    result = islands.load(tmp_path / "run")
    assert result.nfev == 400 <= len(rows(tmp_path / "run/evaluations.csv")) and result.fun > 34
    by_hand = run_process(["ngspice", "-b", "amplifier.cir"], cwd=tmp_path / "run/best").stdout
    gain, bandwidth, power = (
        float(re.search(rf"{name} += +(\S+)", by_hand)[1]) for name in ("gain", "bandwidth", "power")
    )
    assert gain == result.fun and bandwidth >= 8e6 and power <= 25
