import pytest

from islands.evaluation.external.readings import last_numbers


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("step 7 done\ndrag=0.88N", [0.88]),
        ("0.5 then -0.123-100", [-0.123e-100]),
        ("cost: 1.5D+01.\nsaved to out2.dat", [15]),
        ('{"cost": 2e-3}', [0.002]),
        ("3 and -Inf", [-float("inf")]),
        ("1,2.5", [1, 2.5]),
        ("0.5,2.5", [2.5]),
    ],
)
def test_the_last_numbers(text, numbers):
    assert last_numbers(text, len(numbers), None) == numbers


@pytest.mark.parametrize("text", ["cost 1,234.5", "cost 0,88\n", "4.5\ndone on 2020-01-31", "4.5 by v 1.2.3"])
def test_what_may_be_misread_is_a_failure(text):
    with pytest.raises(ValueError, match="gave"):
        last_numbers(text, 1, None)
