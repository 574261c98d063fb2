"""The report's first half, and the plots of variables."""

import json
import shutil

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import islands
from islands import plot
from islands.analysis.constraints import limits
from islands.analysis.run import AnalyzedRun
from islands.report.problem import Problem
from islands.report.problem_findings import problem_findings
from islands.transport.simulated import Cluster
from tests.helpers import BOX, sphere
from tests.report.test_plots import drawn

LOGGED = {"log_evaluations": True, "seed": 1, "max_evals": 300}
TIMES = np.linspace(0, 3, 40)
NOISE = np.random.default_rng(1).normal(0, 0.1, 40)


def words_on(fun=sphere, solve=islands.minimize, **settings):
    result = solve(fun, BOX[:2], **LOGGED | settings)
    return " ".join(problem_findings(Problem.of(AnalyzedRun(result))))


def fit_of(data, times=TIMES):
    return {"fun": lambda p: p[0] + p[1] * times - data + NOISE, "solve": islands.least_squares}


@pytest.mark.parametrize(
    ("words", "present", "absent"),
    [
        ("x2 makes no difference", {"fun": lambda x: x[0] ** 2}, {}),
        ("whether a valley joins", {"fun": lambda x: (x[0] - x[1]) ** 2, "algorithm": "de"}, {}),
        ("most on x2 (9", {"fun": lambda x: x**2 @ [1, 5]}, {}),
        ("another basin, with x1", {"fun": lambda x: (abs(x[0]) - 2.5) ** 2 + x[1] ** 2}, {}),
        (
            "fail where x2 >= 1.",
            {"fun": lambda x: np.nan if x[1] > 1 else sphere(x), "algorithm": "ga"},
            {"fun": lambda x: np.nan if x[1] * 1e9 % 1 < 0.2 else sphere(x), "algorithm": "ga"},
        ),
        (
            "equally good",
            {"fun": lambda x: (abs(x[0]) - 2.5) ** 2 + x[1] ** 2 + 1, "max_evals": 2000},
            {"fun": lambda x: (abs(x[0]) - 2.5) ** 2 + x[1] ** 2 + x[0] / 9, "max_evals": 2000},
        ),
        (
            "Evaluations fail where",
            {"fun": lambda x: np.nan if x[0] > 0 else sphere(x), "algorithm": "ga"},
            {"fun": lambda x: np.nan if x[0] == 5 else sphere(x), "algorithm": "ga", "x0": [5, 0]},
        ),
        ("residuals are alike", fit_of(np.sin(3 * TIMES)), fit_of(TIMES)),
        ("hardly tell x1 from x2", fit_of(0, TIMES + 9), fit_of(0, TIMES - 1.5)),
        ("A compromise is", {"fun": lambda x: [x[0], -x[0]], "objectives": 2}, {}),
        ("log_evaluations=True", {"log_evaluations": False}, {}),
    ],
)
def test_a_finding_appears_only_where_it_is_true(words, present, absent):
    assert words in words_on(**present)
    assert words not in words_on(**absent)


@pytest.mark.parametrize(
    ("is_hidden", "why"),
    [
        (lambda rows: (rows[:, 0] == 2) & (rows[:, 2] > 0.7), "x was tried too little where kind = c"),
        (lambda rows: (rows[:, 1] > 0.6) & (rows[:, 2] > 0.3), "x was tried too little where size is high"),
        (lambda rows: rows[:, 2] > 0.8, "x was not tried over its whole range"),
        (lambda rows: rows[:, 2] > 1, None),
    ],
)
def test_a_variable_makes_no_difference_only_if_it_was_tried_everywhere(is_hidden, why, caplog):
    rows = np.column_stack([np.arange(200) % 3, np.random.default_rng(1).random((200, 2))])
    x0 = [{"kind": "abc"[int(kind)], "size": size, "x": x} for kind, size, x in rows[~is_hidden(rows)]]
    space = {"kind": islands.Categorical(["a", "b", "c"]), "size": (0, 1), "x": (0, 1)}
    settings = LOGGED | {"algorithm": "ga", "population": len(x0), "max_generations": 0}
    result = islands.minimize(lambda v: (v["kind"] == "b") + v["size"], space, x0=x0, **settings)
    words = " ".join(problem_findings(Problem.of(AnalyzedRun(result))))
    assert ("x makes no difference" in words) == (why is None)
    assert list(result.importance().unsettled) == ["x"] * bool(why)
    assert (why in words and why in caplog.text) if why else not caplog.text


def test_a_variable_is_not_cleared_while_an_evaluation_is_unexplained():
    x0 = np.vstack([[0.3, 0.3], np.random.default_rng(1).uniform(-5, 5, (199, 2))])
    settings = {"algorithm": "ga", "population": 200, "max_generations": 0, "x0": x0}
    words = words_on(lambda x: x[0] - 2 * (x[1] == 0.3), **settings)
    assert "no difference" not in words and "x2 may be why the model misses" in words


def test_each_kind_of_constraint_binds_or_not(tmp_path):
    constraints = [
        "x1 >= 1",
        "area <= 90",
        LinearConstraint([[0, 1, 0, 0], [0, 0, 1, 0]], [2, -4], 4),
        lambda x: [x[3] - 4, 3 - x[3]],
        NonlinearConstraint(lambda x: [x[2], x[0]], [1, 0], [1, 3]),
    ]
    result = islands.minimize(
        lambda x: {"fun": sphere(x), "area": x[0] * x[1]},
        BOX,
        constraints=constraints,
        out=tmp_path,
        **LOGGED,
    )
    states = ["binds", "slack", "binds", "slack", "slack", "binds", "binds", "slack"]
    for run in (AnalyzedRun(result), AnalyzedRun.in_folder(tmp_path)):
        assert [each.state for each in limits(run)] == states
        assert [each.values.item() for each in limits(run)] == pytest.approx(
            [1, 2, 2, 1, -1, 0, 1, 1], abs=0.01
        )
    shutil.rmtree(tmp_path / "checkpoint")
    assert [each.state for each in limits(AnalyzedRun.in_folder(tmp_path))] == [
        *states[:4],
        *["not kept"] * 3,
    ]


def test_a_result_with_no_folder_has_the_settings_of_one_and_a_report(tmp_path, no_plots):
    calls = []

    def fun(x):
        calls.append(x)
        return sphere(x)

    islands.minimize(fun, BOX, out=tmp_path / "run", **LOGGED)
    result = islands.minimize(fun, BOX, **LOGGED)
    stored = json.loads((tmp_path / "run" / "settings.json").read_text())
    del stored["job"]  # which is about the folder
    assert AnalyzedRun(result).settings | {"started": 0} == stored | {"started": 0}
    text = result.report(tmp_path / "new" / "page.html").read_text()
    assert text.index("<h2>Variables") < text.index("<h2>The search") and len(calls) == 600
    assert result.report(tmp_path) == tmp_path / "report.html"
    with pytest.raises(ValueError, match="Name another file"):
        result.report(tmp_path / "report.html" / "page.html")


def test_only_the_root_writes(tmp_path, no_plots):
    results = Cluster(3).run(lambda rank: islands.minimize(sphere, BOX, max_evals=60, comm=rank))
    assert [each.report(tmp_path / f"{at}.html").exists() for at, each in enumerate(results)] == [
        True,
        False,
        False,
    ]


@pytest.mark.parametrize(
    ("fun", "space"),
    [
        (lambda x: np.nan, BOX),
        (lambda x: 1e308 * np.sign(x[0]), [(-1e307, 1e307), (1, 1)]),
        (lambda x: list(x).count("a"), islands.Categorical(["a", "", "=b"], size=3)),
        (sphere, islands.Encoded(BOX)),
        (lambda v: v["fun"] + v["some"].sum(), {"fun": (0, 1), "some": islands.Subset(6, 2)}),
    ],
)
def test_odd_problems_have_a_report(fun, space, tmp_path, no_plots):
    islands.minimize(fun, space, algorithm="ga", out=tmp_path, **LOGGED | {"max_evals": 80})
    assert "<h2>Findings" in islands.load(tmp_path).report(tmp_path).read_text()


def test_the_plots_show_the_evaluations_under_the_users_names(tmp_path):
    space = {"$^$": islands.Real(1, 100, log=True), "kind": islands.Categorical(["$_$", "b"]), "c": (0, 1)}

    def fun(v):
        return np.log(v["$^$"]) if v["c"] < 0.8 else np.nan

    result = islands.minimize(fun, space, algorithm="ga", out=tmp_path, **LOGGED)
    ax = drawn(plot.value_against, tmp_path, "$^$")
    x, y = ax.collections[0].get_offsets().T
    assert ax.get_xscale() == "log" and len(x) > 200 and np.allclose(np.log(x), y)
    assert [bar.get_width() for bar in drawn(plot.importance, result).patches] == pytest.approx(
        [100, 0, 0], abs=1
    )
    best = drawn(plot.parallel_coordinates, result, ["c", "kind"]).collections[-1].get_segments()[0]
    assert best[:, 1].tolist() == [result.x["c"], result.x["kind"] == "b"]
    ax = drawn(plot.failures, result)
    assert ax.get_xlabel() == "c" and ax.collections[1].get_offsets()[:, 0].min() >= 0.8
    with pytest.raises(ValueError, match="Did you mean 'kind'"):
        plot.value_against(result, "kinds")


def test_residuals_stand_at_their_places():
    result = islands.least_squares(fit_of(TIMES)["fun"], BOX[:2], max_evals=100)
    assert np.array_equal(
        drawn(plot.residuals, result, TIMES).collections[0].get_offsets().T, [TIMES, result.residuals]
    )
    with pytest.raises(ValueError, match="each of the 40"):
        plot.residuals(result, [1, 2])


def test_the_compromise_of_formulas_is_where_the_error_stops_falling(tmp_path):
    a, b = np.random.default_rng(1).uniform(1, 5, (2, 40))
    measured = 2.5 * a * a / b + NOISE / 10
    result = islands.minimize(
        lambda x: (np.mean((x(a, b) - measured) ** 2), x.size),
        islands.Formula(["a", "b"]),
        objectives=2,
        max_evals=4000,
        seed=1,
    )
    (chosen,) = result.alternatives(1)
    assert chosen.fun[0] < 2e-4 and chosen.x.size <= 7
    page = result.report(tmp_path).read_text()
    assert all(f"<td>{each:.4g}</td>" in page for each in result.x)


def test_a_script_that_used_no_mpi_is_repeated_without_it_and_a_report_is_no_pdf(tmp_path, no_plots):
    result = islands.minimize(sphere, BOX, max_evals=40, comm=islands.SimulatedCluster(2))
    assert "mpiexec" not in result.report(tmp_path).read_text()
    with pytest.raises(ValueError, match="is a web page"):
        result.report(tmp_path / "report.pdf")
