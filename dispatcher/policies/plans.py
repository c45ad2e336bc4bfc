"""Turns a matching into a plan."""

from dispatcher.core.policy import Pairing, Plan
from dispatcher.core.view import WORKING, FleetView, Indices


def pairing(view: FleetView, row: int, column: int, why: str) -> Pairing:
    vehicle = view.vehicles.ids[column]
    return Pairing(
        view.jobs.ids[row], vehicle, f"{vehicle} is {view.drive_s.item(row, column):.0f} s away; {why}"
    )


def plan_of(view: FleetView, rows: Indices, columns: Indices, why: str) -> Plan:
    """A job matched with a working vehicle waits, and is matched again at the next epoch."""
    pairings, deferred = [], []
    ids, holder, mode = view.jobs.ids, view.jobs.holder.data, view.vehicles.mode.data
    for row, column in zip(rows.tolist(), columns.tolist(), strict=True):
        if mode[column] == WORKING:
            deferred.append(ids[row])
        elif column != holder[row]:
            pairings.append(pairing(view, row, column, why))
    return Plan(pairings, deferred)
