"""A first tour."""

from typing import Any

from islands.operators.tours.roads import Roads

DETOUR = 0.15  # the chance of passing over a neighbor, so that tours differ


def wander(roads: Roads, jumps: Any, draws: Any, tour: Any) -> None:
    """Go to a near city that is still unvisited, or if there is none, to the next such in `jumps`."""
    visited = [False] * roads.cities
    city = jump = 0
    for step in range(roads.cities):
        onward, draw = -1, draws[step]
        for slot in range(city * roads.near, (city + 1) * roads.near if step else 0):
            if not visited[roads.neighbors[slot]]:
                onward = roads.neighbors[slot]
                if draw >= DETOUR:
                    break
                draw /= DETOUR
        if onward < 0:
            while visited[jumps[jump]]:
                jump += 1
            onward = jumps[jump]
        tour[step] = city = onward
        visited[city] = True
