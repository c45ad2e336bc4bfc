"""The parallel savings heuristic of Clarke and Wright (1964)."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from dispatcher.planning.tours.problem import DEPOT, Tour, TourProblem, within

_PAIRS_AT_ONCE = 4096


def savings(problem: TourProblem) -> list[Tour]:
    """Join tours end to start, the greatest saving first. Only equal ways back let a tour turn round."""
    distance = problem.distance
    may_turn = bool(np.allclose(distance, distance.T, rtol=1e-13, atol=0))
    saved = distance[:, [DEPOT]] + distance[[DEPOT]] - distance
    at_an_end = np.ones(len(distance), bool)
    # A tour, its load and its length are kept under its first stop's original number.
    owner = list(range(len(distance)))
    tours = {stop: [stop] for stop in problem.stops}
    load = problem.demand.tolist()
    length = [problem.length([stop]) for stop in owner]
    capacity, max_length = within(problem.capacity), within(problem.max_length)
    for last, first in _pairs(saved, distance, may_turn, at_an_end):
        a, b = owner[last], owner[first]
        if a == b or load[a] + load[b] > capacity:
            continue
        joined_length = length[a] + length[b] - saved[last, first]
        if joined_length > max_length:
            continue
        head = tours[a][::-1] if may_turn and tours[a][0] == last else tours[a]
        tail = tours[b][::-1] if may_turn and tours[b][-1] == first else tours[b]
        if head[-1] != last or tail[0] != first:
            continue
        tours[a], load[a], length[a] = head + tail, load[a] + load[b], joined_length
        at_an_end[last], at_an_end[first] = len(head) == 1, len(tail) == 1
        for stop in tours.pop(b):
            owner[stop] = a
    return list(tours.values())


def _pairs(
    saved: NDArray[np.float64], distance: NDArray[np.float64], may_turn: bool, at_an_end: NDArray[np.bool]
) -> Iterator[list[int]]:
    """By falling saving. Most pairs hold a stop that is inside a tour by then, and are dropped in bulk."""
    saved = saved.round(9)
    useful = saved >= 0
    useful[DEPOT] = useful[:, DEPOT] = False
    pairs = np.argwhere(np.triu(useful, 1) if may_turn else useful)
    # On a one-way loop every link ahead saves the same, and only the shortest skips no stop.
    pairs = pairs[np.lexsort((distance[*pairs.T], -saved[*pairs.T]))]
    for start in range(0, len(pairs), _PAIRS_AT_ONCE):
        some = pairs[start : start + _PAIRS_AT_ONCE]
        yield from some[at_an_end[some].all(axis=1)].tolist()
