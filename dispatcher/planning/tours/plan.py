"""Plans tours from a file of stops by a chosen method."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dispatcher.errors import InputError
from dispatcher.files.notices import notice
from dispatcher.files.stops import read_stops
from dispatcher.files.tables.options import TableOptions
from dispatcher.layout.model import Layout
from dispatcher.planning.budget import Budget
from dispatcher.planning.extra import HOW_TO_INSTALL, is_installed
from dispatcher.planning.methods import Metric, TourMethod
from dispatcher.planning.tours.clover import SHAPES, clover
from dispatcher.planning.tours.problem import Tour, TourProblem, require_few_enough
from dispatcher.planning.tours.savings import savings
from dispatcher.planning.tours.sites import Sites, locate, parse_depot, stops_on
from dispatcher.planning.tours.uncertain import UncertainLoads
from dispatcher.planning.tours.vrplib_file import Instance, is_vrplib, read_vrplib


@dataclass(frozen=True, slots=True)
class Rules:
    """What is None comes from a VRPLIB file, or else does not apply."""

    capacity: float | None = None
    max_length: float | None = None
    allowance: float | None = None
    metric: Metric | None = None
    loads: UncertainLoads | None = None


@dataclass(frozen=True, slots=True)
class Task:
    problem: TourProblem
    sites: Sites
    metric: Metric | None
    """None for a file's own matrix."""
    full_capacity: float
    """With uncertain loads the problem's capacity is less."""
    loads: UncertainLoads | None
    demand_unit: str | None = None


def read_instance(
    path: Path,
    depot: str | None,
    depot_name: str | None,
    options: TableOptions,
    *,
    demand_required: bool = False,
) -> Instance:
    if is_vrplib(path):
        if depot is not None:
            raise InputError("--depot: a VRPLIB file names its own depot")
        instance = read_vrplib(path)
        return replace(instance, depot=replace(instance.depot, id=depot_name or instance.depot.id))
    stops = read_stops(path, options, demand_required=demand_required)
    require_few_enough(len(stops))
    if depot is None:
        raise InputError("--depot: is needed, as X,Y or as the id of a row or of a place in the layout")
    start = parse_depot(depot, depot_name or "depot")
    if start.x is None:
        if depot_name:
            notice(
                "--depot-name has no effect: it names a depot that is given as X,Y, and this one has a name"
            )
        start = next((stop for stop in stops if stop.id == depot), start)
        stops = [stop for stop in stops if stop is not start]
    if not stops:
        raise InputError(f"{path}: holds no stop but the depot")
    return Instance(start, stops)


def make_task(instance: Instance, layout: Layout | None, rules: Rules, *, skip_unknown: bool = False) -> Task:
    if layout and instance.distance is None:
        instance = replace(instance, stops=stops_on(layout, instance.stops, skip_unknown))
    sites = locate(instance.depot, instance.stops, layout)
    metric = rules.metric or (Metric.LAYOUT if layout else instance.metric)
    if metric is None and instance.distance is not None:
        distance = instance.distance
    elif instance.distance is not None and not sites.xy.any():
        raise InputError("--metric: the file has its own distances, and no coordinates to measure by")
    else:
        metric = metric or Metric.RECTILINEAR
        distance = sites.distances(metric)
    full_capacity = capacity = _first(rules.capacity, instance.capacity, math.inf)
    if rules.loads:
        if math.isinf(capacity):
            raise InputError("--loads: needs --capacity")
        capacity = rules.loads.reduced_capacity(capacity)
    problem = TourProblem(
        (instance.depot.id, *(stop.id for stop in instance.stops)),
        sites.xy,
        np.array([0.0, *(stop.demand for stop in instance.stops)]),
        distance,
        capacity,
        _first(rules.max_length, instance.max_length, math.inf),
        _first(rules.allowance, instance.allowance, 0.0),
    )
    try:
        problem.require_every_stop_to_fit()
    except InputError as error:
        note = f" (uncertain loads reduce the capacity from {full_capacity:.10g})" if rules.loads else ""
        raise InputError(f"{error}{note}") from None
    demand_unit = next((stop.demand_unit for stop in instance.stops), None)
    return Task(problem, sites, metric, full_capacity, rules.loads, demand_unit)


def _first(*values: float | None) -> float:
    return next(value for value in values if value is not None)


class Solution(NamedTuple):
    tours: list[Tour]
    made_by: str
    """clover, savings or pyvrp."""
    caveat: str | None = None
    """Why `best` did not run PyVRP."""


def plan_tours(
    problem: TourProblem,
    method: TourMethod,
    budget: Budget,
    *,
    seed: int = 0,
    nearest: int = 1,
    shape: float | None = None,
) -> Solution:
    shapes = SHAPES if shape is None else (shape,)
    plans = []
    if method != TourMethod.CLOVER:
        plans.append(Solution(savings(problem), "savings"))
    if method != TourMethod.SAVINGS:
        plans.append(Solution(clover(problem, nearest, shapes, budget), "clover"))
    start = min(plans, key=lambda plan: problem.total_travel(plan.tours))
    if method != TourMethod.BEST:
        return start
    instead = f"so this is the plan of {start.made_by}, which may be longer"
    if not is_installed("pyvrp"):
        return start._replace(caveat=f"PyVRP is not installed, {instead}; {HOW_TO_INSTALL}")
    if not budget.spent():
        from dispatcher.planning.tours.improve import improve

        if (tours := improve(problem, start.tours, budget, seed)) is not None:
            return Solution(tours, "pyvrp")
    return start._replace(caveat=f"no time was left for PyVRP, {instead}; raise --time-limit")


def summarise(task: Task, tours: list[Tour], seed: int) -> dict[str, Any]:
    problem = task.problem
    rows = [
        {"stops": [problem.ids[s] for s in tour], "load": problem.load(tour), "length": problem.length(tour)}
        for tour in tours
    ]
    summary = {
        "metric": task.metric.value if task.metric else "explicit",
        "tours": rows,
        "total_length": math.fsum(map(problem.length, tours)),
        "total_travel": problem.total_travel(tours),
    }
    if task.loads:
        chances = task.loads.simulate_overflow(list(map(problem.load, tours)), task.full_capacity, seed)
        for row, chance in zip(rows, chances, strict=True):
            row["overflow_chance"] = chance
        summary["planning_capacity"] = problem.capacity
    return summary
