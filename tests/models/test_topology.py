import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import islands
from islands.models.topology import TOPOLOGIES, edges_of
from tests.helpers import BOX, sphere


def edges(topology, count):
    return edges_of(topology, count, np.random.default_rng(count))


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, 7, 12, 13, 64])
@pytest.mark.parametrize("topology", sorted(set(TOPOLOGIES) - {"isolated"}))
def test_every_island_reaches_every_other_with_no_loop_or_double(topology, count):
    found = edges(topology, count)
    assert len(set(found)) == len(found) and all(source != target for source, target in found)
    graph = coo_array((np.ones(len(found)), np.array(found, int).reshape(-1, 2).T), shape=(count, count))
    assert connected_components(graph, connection="strong")[0] == 1


@pytest.mark.parametrize(
    ("topology", "neighbors"),
    [
        ("ring", [5]),
        ("two-way-ring", [3, 5]),
        ("grid", [0, 5, 8]),
        ("torus", [0, 5, 7, 8]),
        ("hypercube", [0, 5, 6, 12]),
        ("star", [0]),
        ("complete", [0, 1, 2, 3, *range(5, 16)]),
        ("isolated", []),
    ],
)
def test_the_neighbors_of_island_4_of_16(topology, neighbors):
    assert [target for source, target in edges(topology, 16) if source == 4] == neighbors


def test_migrants_follow_the_users_own_edges():
    model = islands.IslandModel(3, np.array([(0, 2), (0, 2)]), interval=2, migrants=3)
    result = islands.minimize(sphere, BOX, algorithm="ga", x0=[0] * 4, model=model, max_generations=5, seed=1)
    assert [(each.sent, each.received, each.best == 0) for each in result.islands] == [
        (6, 0, True),
        (0, 0, False),
        (0, 6, True),
    ]
