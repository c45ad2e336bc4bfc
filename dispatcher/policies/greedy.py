"""Rules that give out one job at a time, to idle vehicles only, and never take one back."""

from collections.abc import Iterable

import numpy as np

from dispatcher.core.policy import Pairing, Plan
from dispatcher.core.view import IDLE, FleetView, Indices
from dispatcher.policies.plans import pairing


def waiting_by_age(view: FleetView) -> Indices:
    """The rows of the jobs without a vehicle: the highest priority first, and then the oldest."""
    order = np.lexsort((view.jobs.ready_s, -view.jobs.priority))
    return order[view.jobs.holder[order] < 0]


def serve_in_order(view: FleetView, rows: Iterable[int], why: str) -> list[Pairing]:
    """Each job in turn takes the nearest idle vehicle that can do it."""
    idle = np.flatnonzero(view.vehicles.mode == IDLE)
    if not len(idle):
        return []
    allowed = view.allowed[:, idle]
    possible = set(np.flatnonzero(allowed.any(axis=1)).tolist())
    drive_s = np.where(allowed, view.drive_s[:, idle], np.inf)
    pairings = []
    for row in rows:
        if row in possible and drive_s[row, nearest := drive_s[row].argmin()] < np.inf:
            pairings.append(pairing(view, row, idle[nearest], why))
            drive_s[:, nearest] = np.inf
            if len(pairings) == len(idle):
                break
    return pairings


class Fifo:
    """The oldest job takes the nearest idle vehicle."""

    lookahead = 1

    def decide(self, view: FleetView) -> Plan:
        rows = waiting_by_age(view).tolist()
        return Plan(serve_in_order(view, rows, "it is the nearest idle vehicle, and the job is next in line"))


class Nearest:
    """`Fifo` while idle vehicles are at least as many as waiting jobs; else each takes its nearest job."""

    lookahead = 1

    def decide(self, view: FleetView) -> Plan:
        rows, idle = waiting_by_age(view), np.flatnonzero(view.vehicles.mode == IDLE)
        if len(idle) >= len(rows):
            return Fifo().decide(view)
        drive_s = np.where(view.allowed[:, idle], view.drive_s[:, idle], np.inf)[rows]
        priority = view.jobs.priority[rows]
        pairings = []
        for vehicle in np.flatnonzero((drive_s < np.inf).any(axis=0)).tolist():
            possible = np.flatnonzero(drive_s[:, vehicle] < np.inf)
            if len(possible):
                urgent = possible[priority[possible] == priority[possible[0]]]
                nearest = urgent[drive_s[urgent, vehicle].argmin()]
                pairings.append(
                    pairing(view, rows[nearest], idle[vehicle], "this is its nearest waiting job")
                )
                drive_s[nearest] = np.inf
        return Plan(pairings)
