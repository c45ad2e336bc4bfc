"""The time that each pairing of job and vehicle is expected to lose to traffic."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from dispatcher.core.view import Jobs, Vehicles
from dispatcher.layout.model import Target
from dispatcher.traffic.course import Course

_RIVAL_S = 3.0
"""For each other vehicle that is bound for one of the job's stations."""
_NO_WAY_S = 600.0
"""For a station at which a vehicle is out of action, or to which this vehicle has found no way."""


def expected_delays_s(courses: Mapping[str, Course], jobs: Jobs, vehicles: Vehicles) -> NDArray[np.float32]:
    pickups_at, stops_at = _jobs_by_node(jobs)
    common_s, own_s = np.zeros(len(jobs.ids), np.float32), list[tuple[int, int, float]]()
    for column, name in enumerate(vehicles.ids):
        if (course := courses.get(name)) is None:
            continue
        for node in dict.fromkeys([stop.nodes[0] for stop in course.stops if stop.nodes]):
            for row, target in stops_at.get(node, ()):
                own_s.append((row, column, -_RIVAL_S / len(target)))
    if own_s:
        rows, _, seconds = zip(*own_s, strict=True)
        np.subtract.at(common_s, list(rows), seconds)
    for column, name in enumerate(vehicles.ids):
        for target in courses[name].notes.unreachable if name in courses else ():
            own_s += [(row, column, _NO_WAY_S) for row in pickups_at.get(target[0], ())]
    halted = (course for course in courses.values() if course.notes.halted_s is not None)
    taken = {step.node for course in halted for step in course.steps[: course.base + 1]}
    common_s[
        [row for node in taken for row, target in stops_at.get(node, ()) if taken.issuperset(target)]
    ] += _NO_WAY_S
    delays_s = np.repeat(common_s[:, None], len(vehicles.ids), axis=1)
    if own_s:
        rows, columns, seconds = zip(*own_s, strict=True)
        np.add.at(delays_s, (list(rows), list(columns)), seconds)
    return delays_s


def _jobs_by_node(jobs: Jobs) -> tuple[dict[int, list[int]], dict[int, list[tuple[int, Target]]]]:
    """The rows of those that begin at each node; and of those that begin or end there, with that stop."""
    pickups_at: dict[int, list[int]] = {}
    stops_at: dict[int, list[tuple[int, Target]]] = {}
    for row, itinerary in enumerate(jobs.itineraries):
        pickup, dropoff = itinerary.stops[0], itinerary.stops[-1]
        for node in pickup:
            pickups_at.setdefault(node, []).append(row)
            stops_at.setdefault(node, []).append((row, pickup))
        for node in dropoff:
            stops_at.setdefault(node, []).append((row, dropoff))
    return pickups_at, stops_at
