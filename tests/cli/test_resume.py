import json
import sys

import pytest
from typer.testing import CliRunner

import islands
from islands.cli.app import app
from tests.helpers import BOX, islands_command, sphere


def test_a_finished_run_is_extended_from_any_folder(tmp_path):
    (tmp_path / "model.py").write_text("def cost(x):\n    return sum(x * x)\n")
    words = ["run", "model.py:cost", "--bounds=-1:1", "--dim", 3, "--max-time", "inf", "--max-evals", 100]
    assert islands_command(*words, "--out", "my run", "--resume", cwd=tmp_path).returncode == 0
    done = islands_command("resume", tmp_path / "my run", "--max-evals", 300, "--json")
    assert (done.returncode, json.loads(done.stdout)["nfev"]) == (0, 300)
    other = islands_command("run", "sphere", "--out", "my run", "--resume", cwd=tmp_path)
    assert other.returncode == 2 and "is of 'model.py:cost'" in other.stderr


@pytest.mark.parametrize(("name", "message"), [("absent", "holds no run"), ("run", "resume=True")])
def test_what_the_command_cannot_resume_is_refused_with_the_fix(tmp_path, name, message):
    islands.minimize(sphere, BOX, max_evals=9, out=tmp_path / "run")
    done = CliRunner().invoke(app, ["resume", str(tmp_path / name)])
    assert done.exit_code == 2 and message in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("first", "second", "status"),
    [
        ("x^2/2", "(x+9)/2", 2),
        ("x^2/2", "x^2 / 2", 0),
        ("a/m.py:f", "b/m.py:f", 2),
        ("a/m.py:f", "./a/m.py:f", 0),
    ],
)
def test_only_the_same_problem_is_resumed(tmp_path, monkeypatch, first, second, status):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:])
    for folder in "ab":
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "m.py").write_text("f = sum")
    flags = ["--bounds=0:1", "--dim", "1", "--max-evals", "9", "--out", "run", "--resume"]
    assert [CliRunner().invoke(app, ["run", each, *flags]).exit_code for each in (first, second)] == [
        0,
        status,
    ]


@pytest.mark.starts_mpiexec
def test_another_program_is_resumed_with_one_warning(tmp_path):
    flags = ["--var", "a=0:1", "--max-evals", 4, "--out", "run", "--resume"]
    warnings = []
    for command, ranks in (("echo {a}", 1), ("echo  {a}", 1), ("echo 1 {a}", 2)):
        done = islands_command("run", "--command", command, *flags, "-n", ranks, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        warnings.append(done.stderr.count("command was 'echo {a}', and is now"))
    assert warnings == [0, 0, 1]
