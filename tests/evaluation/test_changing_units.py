"""A value whose unit changes within a run is converted, or else the run says so once."""

import os

import numpy as np
import pint
import pytest
from scipy.optimize import NonlinearConstraint

import islands
from islands.specs.experiment import read_experiment
from islands.specs.run_spec import RunSpec

UNITS = pint.get_application_registry()
TWO = {"n": islands.Integer(0, 1)}
BOTH = [{"n": 0}, {"n": 1}]


def printing(first, second, **options):
    return islands.Program(
        ["sh", "-c", '[ $0 = 0 ] && echo "$1" || echo "$2"', "{n}", first, second], **options
    )


@pytest.mark.parametrize(
    ("first", "second", "settings"),
    [
        ("delay= 600.0p", "delay= 1.0n", {}),
        ("delay= 600.0p", "delay= 1.0n", {"objectives": "delay"}),
        ("gain 900m", "gain 1.5", {}),
        ("7 600 ps", "7 1 ns", {"objectives": 2}),
        ("time [ms] = 600", "time [s] = 1", {}),
        ("time [ms]: 600", "time [s]: 1", {"objectives": "time"}),
        ("a = 1, bw = 900 kHz", "a = 1, bw = 2 MHz", {"objectives": "a", "constraints": "bw >= 1"}),
        ("600 ps", "1 ns", {"comm": islands.SimulatedCluster(2)}),
        ("600 ps", "1 ns", {"comm": islands.SimulatedCluster(3), "model": "master-slave"}),
        ("600 ps", "1 ns", {"workers": 2, "max_evals": 2}),
    ],
)
def test_a_printed_unit_that_changes_is_reported_once(caplog, first, second, settings):
    islands.minimize(printing(first, second), TWO, x0=BOTH, seed=1, **{"max_evals": 6} | settings)
    (warning,) = [text for text in caplog.messages if "unit" in text]
    assert 'prefixes="spice"' in warning


def test_a_unit_that_a_pattern_leaves_out_is_watched_too(caplog):
    islands.minimize(printing("t 600p", "t 1n", pattern=r"t ([\d.]+)"), TWO, x0=BOTH, max_evals=2)
    assert "in 'p', and then in 'n'" in caplog.text


def test_a_program_that_a_function_calls_reports_it_too(caplog):
    program = printing("600p", "1n")
    islands.minimize(lambda x: program(x) + 1, TWO, x0=BOTH, max_evals=4)
    assert caplog.text.count("has changed") == 1


@pytest.mark.parametrize(
    ("first", "second"),
    [("a = 2 MHz", "a = 3 MHz"), ("a = 2 converged", "a = 3 stalled"), ("a = 2n", "a = 3n, b = 1p")],
)
def test_a_unit_that_never_changes_is_ignored(caplog, first, second):
    assert islands.minimize(printing(first, second), TWO, x0=BOTH, objectives="a", max_evals=2).fun == 2
    assert not caplog.messages


def test_a_resumed_run_remembers_the_printed_unit(caplog, tmp_path):
    for text, evaluations in (("600p", 2), ("1n", 4)):
        islands.minimize(
            printing(text, text),
            TWO,
            algorithm="ga",
            max_evals=evaluations,
            out=tmp_path,
            resume=True,
            seed=1,
        )
    assert "in 'p', and then in 'n'" in caplog.text


@pytest.mark.parametrize(
    ("prefixes", "text", "value"),
    [
        ("spice", "600.0000p", 6e-10),
        ("spice", "1.5M", 1.5e-3),
        ("spice", "1.5MEG", 1.5e6),
        ("spice", "2x", 2e6),
        ("spice", "2m", 2e-3),
        ("spice", "3UA", 3e-6),
        ("spice", "3A", 3),
        ("spice", "2 MHz", 2e6),
        ("si", "1.5M", 1.5e6),
        ("si", "2 m", 2),
        ("si", "2 mm", 2e-3),
        ("si", "5 mm^2", 5e-6),
        ("si", "5 kN/m", 5e3),
        ("si", "1.2\u00b5s", 1.2e-6),
        ("si", "500 g", 0.5),
        ("si", "2 kg", 2),
        *(("si", f"2 {word}", 2) for word in ["Pa", "min", "dB", "mol", "T", "ft", "passes", "as expected"]),
    ],
)
def test_prefixes(prefixes, text, value):
    assert printing(text, "", prefixes=prefixes)({"n": 0}) == value


def test_prefixes_give_the_right_answer_under_a_constraint(caplog):
    program = printing("t = 600p, bw = 2meg", "t = 1n, bw = 900k", prefixes="spice")
    result = islands.maximize(program, TWO, x0=BOTH, objectives="t", constraints="bw >= 1e6", max_evals=2)
    assert result.outputs == {"t": 6e-10, "bw": 2e6}
    assert not caplog.messages


def test_prefixes_are_a_key_of_an_experiment_and_are_checked(tmp_path):
    (tmp_path / "a.toml").write_text('command = "echo {n}k"\nprefixes = "SI"\nvar = "n=0:9"')
    assert RunSpec(**read_experiment(tmp_path / "a.toml")).load_problem().fun({"n": 2}) == 2000
    with pytest.raises(ValueError, match="Choose from: si, spice"):
        islands.Program("echo", prefixes=True)


def length(x):
    """From 500 m at 1, in km from 1,000 m on."""
    meters = 300 * (x[0] - 1) ** 2 + 500
    return UNITS.Quantity(meters, "m") if meters < 1000 else UNITS.Quantity(meters / 1000, "km")


def solve(fun=length, x0=([1.5], [9]), **settings):
    return islands.minimize(fun, [(0, 10)], x0=list(x0), **{"max_evals": 60, "seed": 1} | settings)


@pytest.mark.parametrize(("x0", "best", "unit"), [([1.5], 500, "meter"), ([9], 0.5, "kilometer")])
def test_quantities_are_converted_to_the_first_unit(caplog, x0, best, unit):
    assert solve(x0=[x0]).fun == pytest.approx(best)
    assert [f"converted to {unit!r}" in text for text in caplog.messages] == [True]


@pytest.mark.parametrize(
    ("fun", "settings"),
    [
        (lambda x: {"a": {"b": length(x)}, "note": object()}, {"objectives": "a.b"}),
        (lambda x: [length(row) for row in x], {"vectorized": True}),
        (lambda x: (length(x), UNITS.Quantity(0, "mm")), {"objectives": 2, "weights": [1, 1]}),
        (length, {"comm": islands.SimulatedCluster(4), "max_evals": 120}),
        (length, {"comm": islands.SimulatedCluster(3), "model": islands.IslandModel(sync=True)}),
        (length, {"comm": islands.SimulatedCluster(12), "model": "master-slave", "max_evals": 120}),
        (length, {"comm": islands.SimulatedCluster(3), "noisy": True, "max_evals": 150}),
    ],
)
def test_quantities_in_other_forms_and_on_several_ranks(caplog, fun, settings):
    result = solve(fun, **settings)
    assert result.x[0] == pytest.approx(1, abs=0.1)
    assert caplog.text.count("has changed") == 1


def test_workers_agree_on_the_unit_and_so_does_a_child_that_replaces_one():
    def crashing(x):
        if x[0] == 5:
            os._exit(1)
        return pint.Quantity(x[0], "m").to("m" if x[0] < 5 else "km")

    places = [1.5, 9, 5, 8, 1, 7]
    settings = {"workers": 2, "model": "master-slave", "log_evaluations": True, "max_evals": 6}
    log = solve(crashing, [[each] for each in places], **settings).evaluations
    found = log[log["x1"] != 5]
    scales = found["fun"] / found["x1"]
    assert len(scales) == 5 and scales == pytest.approx(scales[0])


def test_a_resumed_run_keeps_the_first_unit(tmp_path):
    solve(x0=[[9]], max_evals=1, out=tmp_path)
    result = solve(lambda x: length(x).to("m"), [[9]], out=tmp_path, resume=True)
    assert result.fun == pytest.approx(0.5)


@pytest.mark.parametrize(
    "settings",
    [
        {"constraints": "reach <= 800"},
        {"constraints": NonlinearConstraint(length, 0, 800)},
        {"constraints": NonlinearConstraint(length, 0, 800), "skip_infeasible": True},
    ],
)
def test_a_constraint_is_in_its_first_unit(settings):
    result = solve(lambda x: {"fun": -x[0], "reach": length(x)}, **settings)
    assert result.x[0] == pytest.approx(2, abs=0.01)


def test_a_temperature_has_an_offset():
    values = iter([UNITS.Quantity(20, "degC"), UNITS.Quantity(283.15, "K")])
    assert solve(lambda x: next(values), max_evals=2).fun == pytest.approx(10)


def test_units_that_cannot_be_converted_are_reported(caplog):
    values = iter([UNITS.Quantity(2, "m"), UNITS.Quantity(1, "s")])
    solve(lambda x: next(values), max_evals=2)
    assert "cannot be converted" in caplog.text


def test_quantities_that_never_change_give_the_run_of_their_numbers(caplog):
    def front(one, other):
        return solve(lambda x: (x[:, 0] * one, np.cos(x[:, 0]) * other), objectives=2, vectorized=True).fun

    assert np.array_equal(front(UNITS.mm, UNITS.km), front(1, 1))
    assert not caplog.messages


def test_an_optimizer_converts_what_it_is_told():
    optimizer = islands.Optimizer([(0, 1)], seed=1)
    for value, unit in ((500, "m"), (1, "km")):
        optimizer.tell(UNITS.Quantity(np.full(len(optimizer.ask()), value), unit))
    assert optimizer.best.fun == 500
