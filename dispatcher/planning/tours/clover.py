"""The Clover heuristic of Park and Jeon: a tour grows at both ends, from the farthest stop inward.

The paper leaves ties open. These rules give its three published totals: among equally far or equally near
stops the first in the file wins, a stop equally near both ends goes to the front, and equal scores go to
the back.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dispatcher.planning.budget import Budget
from dispatcher.planning.tours.problem import DEPOT, Tour, TourProblem, within

SHAPES = tuple(tenth / 10 for tenth in range(11))
"""The paper's w: 0 attaches by angle alone, as a sweep does, and 1 by distance from the depot alone."""

_FRONT, _BACK = 0, 1


def clover(
    problem: TourProblem, nearest: int = 1, shapes: Sequence[float] = SHAPES, budget: Budget | None = None
) -> list[Tour]:
    """The shortest plan over the shapes, or over as many of them as the time allows."""
    plans = []
    for shape in shapes:
        plans.append(_Grower(problem, nearest, shape).tours())
        if budget and budget.spent():
            break
    return min(plans, key=lambda tours: (round(problem.total_travel(tours), 9), len(tours)))


class _Grower:
    def __init__(self, problem: TourProblem, nearest: int, shape: float) -> None:
        self._problem, self._nearest, self._shape = problem, nearest, shape
        remoteness = problem.distance[DEPOT] + problem.distance[:, DEPOT]
        self._remoteness = remoteness / (remoteness.max() or 1.0)
        east, north = (problem.xy - problem.xy[DEPOT]).T
        self._bearing = np.arctan2(north, east)
        self._unserved = np.arange(len(problem.ids)) != DEPOT

    def tours(self) -> list[Tour]:
        tours = []
        while self._unserved.any():
            tours.append(self._grow(int(np.where(self._unserved, self._remoteness, -1).argmax())))
        return tours

    def _grow(self, first: int) -> Tour:
        tour = [first]
        self._unserved[first] = False
        while proposals := self._proposals(tour):
            ends = (tour[0], tour[-1])
            end, stop = max(proposals, key=lambda offer: (self._score(offer[1], ends[offer[0]]), offer[0]))
            tour.insert(0 if end == _FRONT else len(tour), stop)
            self._unserved[stop] = False
        return tour

    def _proposals(self, tour: Tour) -> list[tuple[int, int]]:
        """Each end's nearest stops that fit, as (end, stop). One that both want goes to the nearer end."""
        problem, distance = self._problem, self._problem.distance
        front, back = tour[0], tour[-1]
        light = np.flatnonzero(
            self._unserved & (problem.demand + problem.load(tour) <= within(problem.capacity))
        )
        longer = problem.length(tour) + problem.allowance
        ahead, behind = distance[light, front], distance[back, light]
        wanted = [
            *self._wanted(_FRONT, light, ahead, longer + distance[DEPOT, light] - distance[DEPOT, front]),
            *self._wanted(_BACK, light, behind, longer + distance[light, DEPOT] - distance[back, DEPOT]),
        ]
        end_of: dict[int, int] = {}
        counts = [0, 0]
        for _, end, stop in sorted(wanted):
            if stop not in end_of and counts[end] < self._nearest:
                end_of[stop] = end
                counts[end] += 1
        return [(end, stop) for stop, end in end_of.items()]

    def _wanted(
        self, end: int, stops: NDArray[np.intp], gap: NDArray[np.float64], rest: NDArray[np.float64]
    ) -> list[tuple[float, int, int]]:
        """Twice as many as the end proposes, since the other end may take half of them."""
        fitting = np.flatnonzero(gap + rest <= within(self._problem.max_length))
        count = 2 * self._nearest
        if len(fitting) > count:
            fitting = fitting[gap[fitting] <= np.partition(gap[fitting], count)[count]]
        closest = fitting[np.argsort(gap[fitting], kind="stable")[:count]]
        return [(float(gap[index]), end, int(stops[index])) for index in closest]

    def _score(self, stop: int, end: int) -> float:
        angle = abs(math.remainder(self._bearing[stop] - self._bearing[end], math.tau))
        score = self._shape * self._remoteness[stop] + (1 - self._shape) * (1 - angle / math.pi)
        return round(float(score), 12)
