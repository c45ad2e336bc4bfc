"""How far each sequence job under way has come, from whatever its vehicle and crane have reported."""

import math
from typing import NamedTuple

from dispatcher.policies.dss.lines import has_left_pickup
from dispatcher.policies.dss.problem import FETCH, STORE, TURN, UNREACHABLE_S, Box, Problem


class Progress(NamedTuple):
    """Times count from now."""

    number: int
    slot: int
    visit: int
    """The one that its vehicle is at, or is bound for."""
    arrival_s: float
    is_there: bool = False
    is_waiting: bool = False
    """The handover is known not to have begun."""
    handover_s: float | None = None
    """When it began, if that is known."""
    handover_rest_s: float | None = None


def under_way(problem: Problem) -> list[Progress]:
    """In the order in which the cranes will come to them."""
    view = problem.view
    in_hand = {(name, said.job) for name, said in view.cranes.items()}

    def order(each: Progress) -> tuple[bool, bool, float, int]:
        job = problem.boxes[each.number].job
        place = job.spec.stops[-1] if has_left_pickup(job) else job.spec.pickup
        asked = (each.arrival_s, 0)
        if each.visit != STORE and job.trip is not None:
            asked = (job.trip.given_s - view.now_s, job.trip.number)
        return each.handover_s is None, (place, job.spec.id) not in in_hand, *asked

    return sorted(
        (_progress(problem, n, box) for n, box in problem.boxes.items() if box.job.vehicle), key=order
    )


def _progress(problem: Problem, number: int, box: Box) -> Progress:
    view, job = problem.view, box.job
    column = view.vehicles.column[job.vehicle or ""]
    has_left = has_left_pickup(job)
    visit = (TURN if box.unloads else FETCH) + has_left
    known = (number, problem.slot_of[column], visit)
    stop = box.stops[visit]
    if job.state != "started":
        return Progress(*known, _arrival_at_pickup_s(problem, box, column))
    arrival_s, is_there = job.arrival_s - view.now_s, True
    if has_left:
        arrival_s, is_there = _arrival_at_end_s(problem, number, box, column)
    said = view.cranes.get(job.spec.stops[-1] if has_left else job.spec.pickup)
    if said is not None and (said.job, said.phase) == (job.spec.id, stop.handover_stage):
        began_s = said.time_s - view.now_s
        rest_s = None if said.remaining_s is None else began_s + said.remaining_s
    elif job.phase == "handling":
        began_s, rest_s = job.phase_since_s - view.now_s, None
    else:
        return Progress(*known, arrival_s, is_there, job.phase == "waiting")
    return Progress(*known, began_s - stop.pull_in_s, True, False, began_s, rest_s)


def _arrival_at_pickup_s(problem: Problem, box: Box, column: int) -> float:
    """As planned, unless the vehicle's position shows that it is late."""
    view, trip = problem.view, box.job.trip
    profile, node = view.vehicles.profiles[column], int(view.vehicles.at_node[column])
    target = box.job.itinerary.viable_stops(profile.loaded_roads)[0]
    planned_s = -math.inf
    if trip is not None and (origin := view.layout.node_index.get(trip.origin or "")) is not None:
        drive_s = problem.travel.drive_s(view.layout, profile.empty_roads, profile.speed_mps, origin, target)
        planned_s = trip.given_s - view.now_s + drive_s if drive_s < math.inf else planned_s
    least_s = float(profile.empty_roads.field(target)[node]) / profile.speed_mps if node >= 0 else 0.0
    return min(max(planned_s, least_s), UNREACHABLE_S)


def _arrival_at_end_s(problem: Problem, number: int, box: Box, column: int) -> tuple[float, bool]:
    view, job = problem.view, box.job
    if job.phase == "waiting":
        return job.phase_since_s - view.now_s, True
    assert job.trip is not None and job.trip.left_s is not None
    profile, node = view.vehicles.profiles[column], int(view.vehicles.at_node[column])
    planned_s = job.trip.left_s - view.now_s + problem.carry_s[problem.kind[problem.slot_of[column]], number]
    least_m = float(profile.loaded_roads.field(job.itinerary.stops[-1])[node]) if node >= 0 else math.inf
    if least_m == 0 and planned_s <= 0 and job.phase != "carrying":
        return planned_s, True
    least_s = least_m / profile.loaded_speed_mps if least_m < math.inf else 0.0
    if job.expected_end_s is not None:
        stop = box.stops[STORE if box.unloads else TURN]
        least_s = max(least_s, job.expected_end_s - view.now_s - stop.handover.mean_s - stop.pull_in_s)
    return max(planned_s, least_s), False
