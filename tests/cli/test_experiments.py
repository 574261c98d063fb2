import inspect
import shutil
import sys
import unicodedata
from pathlib import Path

import pytest

import islands
from islands.cli.run import run as run_command
from islands.errors import InputError
from islands.problems.candidates_file import read_candidates
from islands.spaces import as_space
from islands.specs.experiment import read_experiment
from islands.transport.launcher import mpiexec_command
from tests.helpers import islands_command, run_process, strict_loads

EXAMPLES = Path(__file__).parents[2] / "examples"
MODEL = """
def cost(x):
    return x["width"] * x["count"] + (x["métal"] != "étain")
def area(x):
    return x["width"] * x["count"]
"""
EXPERIMENT = """# A design
problem = "code/model.py:cost"
constraints = ["code/model.py:area >= 3"]
x0 = "start.csv"
max-evals = 300
islands = 2
sync = true
seed = 3

[variables]
width = { low = 0.1, high = 10, log = true }
count = { low = 1, high = 5, type = "integer" }
"métal" = { choices = ["acier", "étain"] }
"""
START = "métal,count,width\nacier,2,1.75\nétain,3,2.5\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "study" / "code").mkdir(parents=True)
    for name, text in (("code/model.py", MODEL), ("design.toml", EXPERIMENT), ("start.csv", START)):
        (tmp_path / "study" / name).write_text(text, "utf-8")
    return tmp_path / "study"


def answer(*words, cwd):
    done = islands_command("run", *words, "--json", cwd=cwd)
    assert done.returncode == 0, done.stderr
    return {key: value for key, value in strict_loads(done.stdout).items() if key in ("x", "fun", "nfev")}


@pytest.mark.starts_mpiexec
def test_a_file_gives_the_run_of_its_flags_from_any_folder_and_on_ranks(folder):
    flags = "--var width=0.1:10:log --var count=1:5:integer --var métal=acier,étain --x0 start.csv"
    flags += " --max-evals 300 --islands 2 --sync --seed 3 --constraint code/model.py:area>=3"
    expected = answer("code/model.py:cost", *flags.split(), cwd=folder)
    assert expected["x"]["métal"] == "étain" and 3 <= expected["fun"] < 3.1
    assert answer("study/design.toml", "-n", "2", cwd=folder.parent) == expected


def test_a_flag_overrides_the_file_even_at_its_default(tmp_path):
    (tmp_path / "a.toml").write_text("problem = 'sphere'\nmax_evals = 50\nalgorithm = 'no such'")
    assert answer("a.toml", "--algorithm", "auto", "--max-evals", "20", cwd=tmp_path)["nfev"] == 20


@pytest.mark.parametrize(("objective", "rule"), [("x0^2 + x1^2", "x1 >= 1"), ("y^2 + x^2", "x - 1 >= 0")])
def test_a_constraint_names_variables_as_the_objective_does(tmp_path, objective, rule):
    found = answer(
        objective, "--bounds=-2:2", "--constraint", rule, "--max-evals", "1500", "--seed", "1", cwd=tmp_path
    )
    assert found["x"] == pytest.approx([0, 1] if "x1" in rule else [1, 0], abs=0.05)


def test_every_flag_is_a_key(tmp_path):
    for name, parameter in inspect.signature(run_command).parameters.items():
        if name == "context":
            continue
        kind = str(parameter.annotation).partition("[")[2].partition(",")[0]
        (tmp_path / "a.toml").write_text(f"{name} = {'true' if 'bool' in kind else 1}")
        assert list(read_experiment(tmp_path / "a.toml")) == [name]


def test_lists_stand_for_what_flags_join(tmp_path):
    text = "bounds = [[0, 1], [-2, 2.5]]\nweights = [1, 0.5]\n"
    text += "shape = [4, 5]\ntopology = [[0, 1]]\nout = 'runs\\a'"
    (tmp_path / "a.toml").write_text(text)
    assert list(read_experiment(tmp_path / "a.toml").values()) == [
        "0:1,-2:2.5",
        "1,0.5",
        "4x5",
        "0:1",
        str(tmp_path / "runs/a"),
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_files_as_windows_saves_them(folder, encoding):
    clean = read_experiment(folder / "design.toml")
    changed = (
        EXPERIMENT.replace("\n", "\r\n")
        .replace("max-evals", "Max_Evals")
        .replace('"code/model.py:cost"', r"'code\model.py:cost'")
    )
    (folder / "design.toml").write_bytes(changed.encode(encoding))
    assert read_experiment(folder / "design.toml") == clean


@pytest.mark.parametrize(
    "content",
    [
        START.replace("\n", "\r\n").encode("utf-16"),
        unicodedata.normalize("NFD", START).encode(),
        START.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
        ("My starts\n\n" + START.upper().replace(",", "\t") + "\n\n").encode(),
        ',notes,métal,count,width\n0,"a, b",acier,2,1.75\n1,,étain,3.0,2.5\n'.encode(),
    ],
)
def test_named_candidates_as_spreadsheets_save_them(tmp_path, content):
    space = as_space(
        {"width": (0, 9), "count": islands.Integer(1, 5), "métal": islands.Categorical(["acier", "étain"])}
    )
    (tmp_path / "a.csv").write_bytes(content)
    assert read_candidates(tmp_path / "a.csv", space).tolist() == [[1.75, 2, 0], [2.5, 3, 1]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"max_eval = 5", "'max_eval' is not known. Did you mean 'max_evals'"),
        (b"[variables]\nday = {choices = [2020-01-01]}", "Put it in quotes"),
        (b"seed = 'one'", "seed is 'one'"),
        (b"problem = ['a']", "problem has"),
        (b"[variables]\na = [0, 1]\nseed = 1", "Move it above that line"),
        (b'x0 = "C:\\data\\start.csv"', r"line 1.*Write a path with /"),
        (b'x0 = "data\\new.csv"', "is an escape"),
        ("problem = \u201csphere\u201d".encode(), "curly quotes"),
        (EXPERIMENT.encode("cp1252"), "Save it as UTF-8"),
        (b"a = " + b"[" * 100_000, "nested too deeply"),
        (b"#" * 2**21, "limit of 1 MiB"),
    ],
    ids=range(11),
)
def test_what_is_wrong_with_a_file_is_named(tmp_path, content, message):
    (tmp_path / "a.toml").write_bytes(content)
    with pytest.raises(InputError, match=f"a.toml.*{message}"):
        read_experiment(tmp_path / "a.toml")


@pytest.mark.starts_mpiexec
def test_a_bad_file_is_reported_once_under_a_launcher(tmp_path):
    (tmp_path / "a.toml").write_text("sede = 1")
    done = run_process([*mpiexec_command(3), sys.executable, "-m", "islands", "run", "a.toml"], cwd=tmp_path)
    assert (
        done.returncode == 2
        and done.stderr.count("Did you mean 'seed'") == 1
        and "Traceback" not in done.stderr
    )


def test_a_study_takes_an_experiment_with_a_program(tmp_path):
    shutil.copytree(EXAMPLES / "simulator", tmp_path / "simulator")
    words = "simulator/experiment.toml", "--algorithm", "ga,de", "--max-evals", "4", "--seeds", "2"
    done = islands_command("compare", *words, cwd=tmp_path, env={"TMPDIR": str(tmp_path)})
    assert done.returncode == 0, done.stderr


def test_a_csv_file_in_a_code_page_is_refused_for_that(tmp_path):
    (tmp_path / "a.csv").write_bytes(START.encode("cp1252"))
    with pytest.raises(InputError, match="Save it as UTF-8"):
        read_candidates(tmp_path / "a.csv", as_space({"métal": islands.Categorical(["acier"])}))
