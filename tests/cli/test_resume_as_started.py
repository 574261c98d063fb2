"""`islands resume` keeps the ranks that a run was given, and names changes in its experiment file."""

import json
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import islands
from islands.cli import ranks
from islands.cli.app import app
from islands.problems import command_folder

EXPERIMENT = """
problem = "a + b"
algorithm = "ga"
max_evals = 8
out = "run"
{more}
[variables]
a = [0, 9]
b = {b}
"""


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(command_folder, "_pinned", None)
    monkeypatch.setattr(sys, "path", sys.path[:])


def command(text):
    done = CliRunner().invoke(app, text.split())
    assert done.exit_code == 0, done.output


def write(more="", b="[0, 9]"):
    Path("a.toml").write_text(EXPERIMENT.format(more=more, b=b))


def edit_settings(edit):
    edit(settings := json.loads(Path("run/settings.json").read_text()))
    Path("run/settings.json").write_text(json.dumps(settings))


@pytest.fixture
def launches(monkeypatch):
    """The ranks that each command would start. It then runs in this process."""
    asked = []
    monkeypatch.setattr(ranks, "relaunch_on", lambda count, restarts: asked.append(count))
    return asked


@pytest.mark.parametrize(("key", "flag"), [("ranks = 4", ""), ("", "-n 4")])
def test_the_ranks_that_were_last_given_are_kept(launches, monkeypatch, key, flag):
    write(key)
    command(f"run a.toml {flag}")
    for words in ("--max-evals 12", "--max-evals 16 -n 2", "--max-evals 20"):
        command(f"resume run {words}")
    monkeypatch.setenv("PMI_SIZE", "1")
    command("resume run")
    assert launches == [4, 4, 2, 2, None]


def test_simulated_ranks_stay_simulated(launches):
    write()
    command("run a.toml -n 3 --simulate 1")
    command("resume run --max-evals 12")
    assert (islands.load("run").ranks, launches) == (3, [])


def test_ranks_that_came_from_a_launcher_are_missed_aloud(caplog):
    write()
    command("run a.toml")
    edit_settings(lambda settings: settings.update(ranks=6))
    command("resume run --max-evals 12")
    assert "give -n 6" in caplog.text


@pytest.mark.parametrize("is_from_an_earlier_release", [False, True])
def test_what_has_changed_in_the_experiment_file_is_named(caplog, is_from_an_earlier_release):
    write('constraints = ["a >= 1"]')
    command("run a.toml")
    if is_from_an_earlier_release:
        edit_settings(lambda settings: settings["command"].pop("experiment_file"))
    command("resume run")
    assert not caplog.text
    write('constraints = ["a >= 5"]', b="[3, 9]")
    command("resume run --max-evals 12")
    (said,) = caplog.messages
    assert (
        "was ['a >= 1'], and is now ['a >= 5']" in said
        and "variables.b was [0, 9], and is now [3, 9]" in said
    )
    assert "variables.a" not in said


def test_flags_and_comments_are_no_change_and_the_file_is_not_needed(caplog):
    Path("a.toml").write_text('problem = "sphere"\nmax_evals = 50\nmax_time = inf\n')
    command("run a.toml --max-evals 8 --out run")
    Path("a.toml").write_text('# mine\nmax-time = inf\nproblem = "sphere"\nmax_evals = 50\n')
    command("resume run --max-evals 12")
    assert not caplog.text
    Path("a.toml").write_text("problem = ")
    command("resume run --max-evals 16")
    Path("a.toml").unlink()
    command("resume run --max-evals 20")
    assert len(caplog.messages) == 1 and "can no longer be read" in caplog.text
    assert islands.load("run").nfev == 20
