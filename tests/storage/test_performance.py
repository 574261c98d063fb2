import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from islands.storage.performance import Performance

BATCHES = st.lists(
    st.lists(st.floats(-1e6, 1e6) | st.sampled_from([math.nan, math.inf, -math.inf])), min_size=1
)


@given(BATCHES, st.integers(1, 4))
def test_readings_are_the_means_of_their_moment_whenever_they_are_worked_out(batches, stride):
    def readings(every):
        performance, taken = Performance(), []
        for at, batch in enumerate(batches):
            performance.note(np.array(batch, float))
            taken.append(performance.reading())
            if at % every == 0:
                performance.catch_up()
        return np.array([each.online_and_offline() for each in taken])

    found, so_far = readings(stride), []
    assert found.tobytes() == readings(1000).tobytes()
    for batch, figures in zip(batches, found, strict=True):
        so_far += filter(math.isfinite, batch)
        expected = [np.mean(so_far), np.minimum.accumulate(so_far).mean()] if so_far else [math.nan] * 2
        assert np.allclose(figures, expected, atol=1e-6, equal_nan=True)


def test_the_largest_numbers_have_a_mean_and_another_goes_on_from_its_report():
    first = Performance()
    first.note(np.full(1000, 1.5e308))
    second = Performance(*first.report())
    second.note(np.zeros(500))
    assert np.allclose(second.report(), [1e308, 1e308, 1500, 0])
