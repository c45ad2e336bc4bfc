"""Turns a matching into a plan."""

from dispatcher.core.policy import Pairing, Plan
from dispatcher.core.view import WORKING, FleetView, Indices


def pairing(view: FleetView, row: int, column: int, why: str) -> Pairing:
    vehicle = view.vehicles.ids[column]
    return Pairing(view.jobs.ids[row], vehicle, f"{vehicle} is {view.drive_s[row, column]:.0f} s away; {why}")


def plan_of(view: FleetView, rows: Indices, columns: Indices, why: str) -> Plan:
    """A job matched with a working vehicle waits, and is matched again at the next epoch."""
    pairings, deferred = [], []
    matched = (rows, columns, view.jobs.holder[rows], view.vehicles.mode[columns])
    for row, column, holder, mode in zip(*(each.tolist() for each in matched), strict=True):
        if mode == WORKING:
            deferred.append(view.jobs.ids[row])
        elif column != holder:
            pairings.append(pairing(view, row, column, why))
    return Plan(pairings, deferred)
