import numpy as np

import islands


def rugged(orders):
    """Unrelated values for neighboring orders, so that a population soon gets stuck."""
    return np.sin(1e3 * (orders @ np.sqrt(np.arange(2, 10))))


def test_auto_leaves_a_stuck_population_of_permutations_and_keeps_its_best():
    settings = {"vectorized": True, "population": 10, "max_generations": 600, "seed": 1}
    auto, ga = (
        islands.minimize(rugged, islands.Permutation(8), algorithm=name, **settings)
        for name in ("auto", "ga")
    )
    assert (np.diff(auto.history["mean"]) > 0.3).any()
    assert not (np.diff(ga.history["mean"]) > 0.3).any()
    assert auto.fun == auto.history["best"].min() == auto.history["best"][-1]
