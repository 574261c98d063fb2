import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from islands import Bits, Encoded, Integer
from tests.helpers import SPACES


def test_codes_count_up_from_the_low_bound():
    values = np.arange(8.0)[:, None]
    spelled = {
        gray: ["".join(map(str, row)) for row in Encoded([(0, 7)], 3, gray).encode(values)]
        for gray in (False, True)
    }
    assert spelled[False] == [f"{number:03b}" for number in range(8)]
    assert spelled[True] == ["000", "001", "011", "010", "110", "111", "101", "100"]


@given(st.lists(st.integers(1, 40), min_size=1, max_size=4), st.booleans(), st.integers(0, 99))
def test_decoding_and_encoding_undo_each_other(bits, gray, seed):
    space = Encoded([(-3, 11)] * len(bits), bits, gray)
    genes = space.sample(20, np.random.default_rng(seed))
    assert np.array_equal(space.encode(space.decode(genes)), genes)
    ends = [[-3] * len(bits), [11] * len(bits)]
    assert space.decode(space.encode(ends)).tolist() == ends


def test_a_precision_sets_the_bits():
    assert Encoded([(-1e4, 1e4), (0, 10), (2, 2)], precision=1e-6).bits.tolist() == [35, 24, 1]
    assert Encoded([(-5.12, 5.11)], bits=10).decode(np.array([[0] * 9 + [1]])) == pytest.approx(-5.11)


@pytest.mark.parametrize("kind", SPACES)
def test_diversity_runs_from_clones_to_a_random_sample(kind):
    space = SPACES[kind][0]
    sample = space.sample(4000, np.random.default_rng(1))
    assert space.diversity(sample[[0] * 7]) == 0
    assert space.diversity(sample) == pytest.approx(1, abs=0.3 if kind == "integer" else 0.03)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Integer(0, 2.5), r"bounds\[0\] is \(0.0, 2.5\).*whole"),
        (lambda: Integer(0, 2**60), r"2\*\*53"),
        (lambda: Integer(0, 5).encode([1.5]), r"x0\[0\] is 1.5: it must be a whole"),
        (lambda: Bits(0), "bits is 0"),
        (lambda: Bits(2).encode([0, 2]), r"x0\[1\] is 2.0: it must be 0 or 1"),
        (lambda: Encoded([(0, 1)], 60), "60 bits: the limit is 52"),
        (lambda: Encoded([(0, 1)], [3, 4]), "one for each of 1"),
        (lambda: Encoded([(0, 1)], 3, precision=0.1), "Give one"),
        (lambda: Encoded([(0, 1)], precision=0), "precision is 0"),
        (lambda: Encoded(Bits(3)), "Only real variables"),
    ],
)
def test_bad_spaces_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
