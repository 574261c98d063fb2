import json

import pytest

from islands.transport.cores import available_cores
from tests.helpers import islands_command, rows


def speedup(tmp_path, flags):
    done = islands_command("speedup", "sphere", "--dim", 2, *flags.split(), "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    return done.stdout, json.loads((tmp_path / "study.json").read_text())["trials"]


def test_strong_scaling_compares_the_same_islands_on_both_measures(tmp_path):
    flags = "-n 2 --repeats 2 --cost 1ms --max-evals 200 --target 2 --sync --message-time 1ms --algorithm ga"
    text, trials = speedup(tmp_path, flags)
    assert {(trial["ranks"], trial["spec"]["islands"]) for trial in trials} == {(1, 2), (2, 2)}
    runs, summary = rows(tmp_path / "runs.csv"), rows(tmp_path / "summary.csv")
    assert runs[0]["fun"] == runs[1]["fun"] != runs[2]["fun"]
    assert [(row["measure"], row["ranks"]) for row in summary] == [
        (measure, ranks) for measure in ("budget", "target") for ranks in "12"
    ]
    alone, together = (sum(float(run["elapsed"]) for run in runs if run["ranks"] == ranks) for ranks in "12")
    low, value, high = (float(summary[1][f"speedup{end}"]) for end in ("_low", "", "_high"))
    assert low <= value == pytest.approx(alone / together) and value <= high
    assert float(summary[1]["serial_fraction"]) == pytest.approx(2 / value - 1)
    assert rows(tmp_path / "forecast.csv")[-1]["ranks"] == "4096"
    assert "not a measurement" in text and "1 ms (given)" in " ".join(text.split())


def test_weak_scaling_grows_each_model_and_marks_too_many_ranks(tmp_path):
    _, trials = speedup(
        tmp_path,
        "-n 3 --weak --repeats 1 --max-evals 60 --population 6 --model islands,master-slave,cellular",
    )
    grown = [trial["spec"] for trial in trials if trial["ranks"] == 3]
    assert grown == [
        trial["spec"] for trial in trials if (trial["ranks"], trial["labels"]["scale"]) == (1, "3")
    ]
    assert (grown[0]["islands"], grown[1]["population"], grown[2]["shape"]) == (3, 18, "6x3")
    assert {spec["max_evals"] for spec in grown} == {180}
    marks = {row["oversubscribed"] for row in rows(tmp_path / "summary.csv") if row["ranks"] == "3"}
    assert marks == {str(available_cores() < 3)}
