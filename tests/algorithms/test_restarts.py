import numpy as np

import islands

SPACE = islands.Encoded([(0, 1)] * 2, 8)


def rugged(rows):
    """Unrelated values for neighbors, so that a population soon gets stuck."""
    return np.sin(1e6 * (rows @ np.sqrt([2, 3])))


def test_auto_leaves_a_stuck_population_of_encoded_genes_and_keeps_its_best():
    settings = {"vectorized": True, "population": 10, "max_generations": 600, "seed": 1}
    auto, ga = (islands.minimize(rugged, SPACE, algorithm=name, **settings) for name in ("auto", "ga"))
    assert (np.diff(auto.history["mean"]) > 0.3).any()
    assert not (np.diff(ga.history["mean"]) > 0.3).any()
    assert auto.fun == auto.history["best"].min() == auto.history["best"][-1]
