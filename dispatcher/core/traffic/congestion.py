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
    rows: dict[Target, int] = {}
    pickups = [rows.setdefault(each.stops[0], len(rows)) for each in jobs.itineraries]
    dropoffs = [rows.setdefault(each.stops[-1], len(rows)) for each in jobs.itineraries]
    rows_at: dict[int, list[int]] = {}
    for target, row in rows.items():
        for node in target:
            rows_at.setdefault(node, []).append(row)
    bound, cut_off = np.zeros((2, len(rows), len(vehicles.ids)), np.float32)
    blocked = np.zeros(len(rows), np.float32)
    for column, name in enumerate(vehicles.ids):
        if (course := courses.get(name)) is None:
            continue
        for stop in course.stops:
            for row in rows_at.get(stop.nodes[0], ()) if stop.nodes else ():
                bound[row, column] = 1
        for target in course.notes.unreachable:
            cut_off[rows_at.get(target[0], []), column] = _NO_WAY_S
        if course.notes.halted_s is not None:
            for step in course.steps[: course.base + 1]:
                blocked[rows_at.get(step.node, [])] += 1
    nodes = np.array([max(1, len(target)) for target in rows], np.float32)
    delays_s = (bound.sum(axis=1)[:, None] - bound) * (_RIVAL_S / nodes)[:, None]
    delays_s += np.float32(_NO_WAY_S) * (blocked >= nodes)[:, None]
    total_s: NDArray[np.float32] = delays_s[pickups] + delays_s[dropoffs] + cut_off[pickups]
    return total_s
