import math

import numpy as np
import pytest

from islands.errors import InputError
from islands.specs.run_spec import RunSpec


@pytest.mark.parametrize(
    ("text", "point", "value"),
    [
        ("x + 10*sin(5*x)", [2], 2 + 10 * math.sin(10)),
        ("-x^2 + 2*y^3 / z", [3, 2, 4], -5),
        ("x1 - x3", [1, 2, 4], -3),
        ("x0 - x1 + x[2]", [1, 2, 4], 3),
        ("sum(x**2) + prod(x) + max(x) + min(x1, 0, x2)", [2, -3], 6),
        ("pi + e + ln(e) + atan2(0, x)", [1], math.pi + math.e + 1),
        ("sqrt(x)", [-1], math.nan),
        ("9**9**9**9 + x", [0], math.inf),
        ("7", [0], 7),
    ],
)
def test_formulas(text, point, value):
    problem = RunSpec(text, bounds="-9:9", dim=len(point)).load_problem()
    assert problem.fun(np.array([point] * 2)).ravel() == pytest.approx([value] * 2, nan_ok=True)


def test_the_variables_are_counted():
    assert [RunSpec(text, bounds="0:1").load_problem().space.size for text in ("x", "x*y", "x7")] == [1, 2, 7]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').mkdir('ran')", "Call is not allowed"),
        ("open('ran', 'w')", "no function 'open'"),
        ("(x).real + 1", "Attribute is not allowed"),
        ("[x for x in (1,)]", "ListComp is not allowed"),
        ("(lambda: 1)()", "not allowed"),
        ("'a' * 9", "Constant is not allowed"),
        ("x # + y", "# has no meaning"),
        ("sine(x)", "Did you mean 'sin'"),
        ("sin(x, y)", "takes 1"),
        ("2 x", "Write a formula as in"),
        ("a + b", "'a' is not known"),
        ("x + z", "uses 3 variables, but the space has 2"),
        ("x**2", r"inside sum\(...\)"),
        ("x+" * 300 + "x", "nests more than 200"),
        ("(" * 900 + "x" + ")" * 900, "nested"),
        ("x+" * 9000 + "x", "longer than 5,000"),
    ],
    ids=lambda value: value[:20],
)
def test_anything_else_is_refused_and_never_run(text, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        RunSpec(text, bounds="0:1,0:1").load_problem()
    assert not list(tmp_path.iterdir())
