"""Site an emergency unit in a town of 10 by 10 km, which a river with two bridges cuts in two."""

import numpy as np

import islands

SQUARES = np.indices((10, 10)).reshape(2, -1).T + 0.5  # east and north
CALLS = np.random.default_rng(7).integers(0, 10, len(SQUARES))  # a year, made up
RIVER, BRIDGES = 6, np.array([[1.5, 6], [6.5, 6]])


def response_minutes(site):
    place = np.array([site["east"], site["north"]])
    direct = np.linalg.norm(SQUARES - place, axis=1)
    by_bridge = np.linalg.norm(BRIDGES - place, axis=1) + np.linalg.norm(SQUARES[:, None] - BRIDGES, axis=2)
    is_across = (SQUARES[:, 1] > RIVER) != (site["north"] > RIVER)
    return np.average(1.7 + 3.4 * np.where(is_across, by_bridge.min(axis=1), direct), weights=CALLS)


result = islands.minimize(response_minutes, {"east": (0, 10), "north": (0, 10)}, max_evals=1000, seed=1)
if islands.is_root():
    print(f"Site: {result.x['east']:.2f} km east, {result.x['north']:.2f} km north")
    print(f"Mean response: {result.fun:.1f} minutes")
