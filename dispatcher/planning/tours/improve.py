"""Improves tours with PyVRP's iterated local search."""

import math
import warnings
from itertools import cycle
from typing import Any

import numpy as np
import pyvrp
from numpy.typing import ArrayLike, NDArray
from pyvrp.exceptions import PenaltyBoundWarning
from pyvrp.search import OPERATORS, LocalSearch, NeighbourhoodParams, compute_neighbours

from dispatcher.planning.budget import Budget
from dispatcher.planning.tours.problem import Tour, TourProblem

_NEIGHBOURS = (20, 12, 40)
"""Rounds take turns: few neighbours are quick where tours are long, and tightly packed tours need many."""
_IDLE_STEPS_A_STOP = 25
_MOST_IDLE_ROUNDS = 30
# PyVRP's own penalties start very high and take minutes to settle; these suit a search of seconds.
_PENALTIES = pyvrp.PenaltyParams(solutions_between_updates=50, target_feasible=0.25, min_penalty=1e-3)
_DIGITS = 7


def improve(problem: TourProblem, start: list[Tour], budget: Budget, seed: int) -> list[Tour] | None:
    """Never longer than the start. It ends with the time, or after many rounds without a gain.

    None means that the time was up before the search could begin.
    """
    if len(problem.stops) < 2:
        return start
    if budget.spent():
        return None
    data = _whole_numbers(problem)
    rng = pyvrp.RandomNumberGenerator(seed=seed)
    searches: dict[int, LocalSearch] = {}
    best, idle_rounds = start, 0
    for neighbours in cycle(_NEIGHBOURS):
        if idle_rounds == _MOST_IDLE_ROUNDS or budget.spent():
            break
        if neighbours not in searches:
            searches[neighbours] = _local_search(data, rng, neighbours)
            if len(searches) == 1 and budget.spent():
                return None
        # Going back to the start now and then leaves a valley that the best plan cannot.
        found = _round(data, searches[neighbours], start if idle_rounds % 4 >= 2 else best, budget)
        idle_rounds += 1
        if all(map(problem.fits, found)) and problem.total_travel(found) < problem.total_travel(best):
            best, idle_rounds = found, 0
    return best if searches else None


def _local_search(data: pyvrp.ProblemData, rng: pyvrp.RandomNumberGenerator, neighbours: int) -> LocalSearch:
    search = LocalSearch(data, rng, compute_neighbours(data, NeighbourhoodParams(num_neighbours=neighbours)))
    for operator in OPERATORS:
        if operator.supports(data):
            search.add_operator(operator(data))
    return search


def _round(data: pyvrp.ProblemData, search: LocalSearch, start: list[Tour], budget: Budget) -> list[Tour]:
    mean_demand = np.mean([client.delivery[0] for client in data.clients()])
    per_load = float(data.distance_matrix(0).mean() / max(1, mean_demand))
    penalties = pyvrp.PenaltyManager(([per_load], 1.0, 1.0), _PENALTIES)
    solution = pyvrp.Solution(data, [[stop - 1 for stop in tour] for tour in start])
    lowest, idle = math.inf, 0

    def should_stop(best_cost: float) -> bool:
        nonlocal lowest, idle
        lowest, idle = min(lowest, best_cost), 0 if best_cost < lowest else idle + 1
        return idle > _IDLE_STEPS_A_STOP * data.num_clients or budget.spent()

    with warnings.catch_warnings(action="ignore", category=PenaltyBoundWarning):
        result = pyvrp.IteratedLocalSearch(data, penalties, search, solution).run(should_stop, False)
    return [[visit.idx + 1 for visit in route if visit.is_client()] for route in result.best.routes()]


def _whole_numbers(problem: TourProblem) -> pyvrp.ProblemData:
    """The length limit becomes a shift's duration, so that allowances count toward it alone."""
    per_metre = _scale(max(problem.distance.max(), problem.allowance))
    per_load = _scale(problem.demand.max())
    distance, demand = _up(problem.distance * per_metre), _up(problem.demand * per_load)
    allowance = int(_up(problem.allowance * per_metre))
    longest = (int(distance.max()) + allowance) * len(distance)
    vehicles = pyvrp.VehicleType(
        len(problem.stops),
        capacity=[_down(min(problem.capacity * per_load, int(demand.sum())))],
        shift_duration=_down(min(problem.max_length * per_metre, longest)),
    )
    clients = [pyvrp.Client(s, delivery=[int(demand[s])], service_duration=allowance) for s in problem.stops]
    locations = [pyvrp.Location(x, y) for x, y in problem.xy.tolist()]
    matrices: list[Any] = [distance]
    return pyvrp.ProblemData(locations, clients, [pyvrp.Depot(0)], [vehicles], matrices, matrices)


def _scale(largest: float) -> float:
    """A power of ten, which keeps decimals exact, so that a tour that just fits still does."""
    return 10.0 ** (_DIGITS - math.ceil(math.log10(largest))) if largest > 1e-100 else 1.0


def _up(values: ArrayLike) -> NDArray[np.int64]:
    return np.asarray(np.ceil(np.round(np.asarray(values), 6)), np.int64)


def _down(value: float) -> int:
    return math.floor(round(value, 6))
