import tracemalloc

import numpy as np
import pytest

import islands
from tests.helpers import sphere

VARIABLES = 3000


@pytest.mark.parametrize(
    "settings",
    [{}, {"noisy": True}, {"constraints": "x1 + x2 >= 1"}, {"algorithm": "cma-es"}, {"objectives": 2}],
    ids=str,
)
def test_memory_grows_with_the_variables_and_not_with_their_square(settings):
    fun = (lambda x: x[:2]) if "objectives" in settings else sphere
    tracemalloc.start()
    try:
        result = islands.minimize(fun, [(-5, 5)] * VARIABLES, max_evals=60, seed=1, **settings)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert np.isfinite(result.fun).all()
    assert peak < 8 * VARIABLES**2 / 2
