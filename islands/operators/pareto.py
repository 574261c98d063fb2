"""Standing among candidates with several values, all to be minimized."""

import heapq
import math

import numpy as np

from islands.util.arrays import Floats, Indices


def fronts(goals: Floats, violations: Floats) -> Indices:
    """0 for those that nobody beats, 1 for the next, and so on.

    The infeasible follow in order of their violation, and after them whatever is NaN.
    """
    import moocore

    is_sound = (violations == 0) & (goals < math.inf).all(axis=1)
    numbers = np.zeros(len(goals), np.intp)
    if is_sound.any():
        ranks = moocore.pareto_rank(np.maximum(goals[is_sound], -1e308))
        numbers[is_sound] = ranks - ranks.min() + 1
    trouble = np.where(violations > 0, np.minimum(violations, 1e308), math.inf)[~is_sound]
    places = np.unique(trouble, return_inverse=True)[1]
    places += len(goals) * (np.isnan(goals[~is_sound]).all(axis=1) | (trouble == math.inf))
    numbers[~is_sound] = numbers.max(initial=0) + 1 + np.unique(places, return_inverse=True)[1]
    return numbers - 1


def thinned(goals: Floats, count: int) -> Indices:
    """The `count` least crowded of a front, loneliest first.

    The most crowded leave one at a time (Kukkonen and Deb, 2006), or whole clusters would.
    """
    finite = np.nan_to_num(goals, posinf=1e300, neginf=-1e300).clip(-1e300, 1e300)
    scaled = (finite / np.maximum(np.ptp(finite, axis=0), 1e-8 * np.abs(finite).max(axis=0) + 1e-300)).T
    orders, axes = scaled.argsort(axis=1, kind="stable"), np.arange(len(scaled))[:, None]
    links = np.full((2, *orders.shape), -1)
    links[0][axes, orders[:, 1:]], links[1][axes, orders[:, :-1]] = orders[:, :-1], orders[:, 1:]
    lines = list(zip(scaled.tolist(), *links.tolist(), strict=True))

    def room(row: int) -> float:
        gaps = (
            math.inf if min(low[row], high[row]) < 0 else at[high[row]] - at[low[row]]
            for at, low, high in lines
        )
        return sum(gaps)

    rooms = {row: room(row) for row in range(len(goals))}
    queue = sorted((space, row) for row, space in rooms.items())
    while len(rooms) > count:
        space, row = heapq.heappop(queue)
        if rooms.get(row) != space:
            continue
        del rooms[row]
        neighbors = set()
        for _, low, high in lines:
            if low[row] >= 0:
                high[low[row]] = high[row]
            if high[row] >= 0:
                low[high[row]] = low[row]
            neighbors |= {low[row], high[row]}
        for neighbor in neighbors - {-1}:
            rooms[neighbor] = room(neighbor)
            heapq.heappush(queue, (rooms[neighbor], neighbor))
    return np.array(sorted(rooms, key=lambda row: -rooms[row]), np.intp)


def first_front(goals: Floats, violations: Floats) -> Indices:
    """Those that nobody beats, once each, in order of their first value."""
    rows, values = np.flatnonzero(fronts(goals, violations) == 0), np.column_stack([goals, violations])
    return rows[np.unique(np.nan_to_num(values[rows]), axis=0, return_index=True)[1]]


def spread_evenly(goals: Floats, count: int) -> Indices:
    """So many of a front, in their order."""
    if len(goals) <= count:
        return np.arange(len(goals))
    if goals.shape[1] == 2:
        return np.sort(thinned(goals, count))
    # Crowding fails with more objectives. So each next point is the one that gains most on all before it,
    # which passes over those that are far off and win by a hair (Li, Yang and Liu, 2014).
    finite = goals.clip(-1e100, 1e100)
    low, high = finite.min(axis=0), np.quantile(finite, 0.9, axis=0)
    spans = np.where(high > low, high - low, np.ptp(finite, axis=0) + 1e-300)
    scaled = np.ascontiguousarray(((finite - low) / spans).T)
    gains, chosen = np.full(len(goals), math.inf), list(dict.fromkeys(scaled.argmin(axis=1).tolist()))
    for place in range(count):
        if place == len(chosen):
            chosen.append(int(gains.argmax()))
        better = np.maximum(scaled[:, chosen[place], None] - scaled, 0)
        gains = np.minimum(gains, np.einsum("ij,ij->j", better, better))
        gains[chosen[place]] = -1
    return np.sort(chosen[:count])
