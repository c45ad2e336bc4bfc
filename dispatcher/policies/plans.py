"""Turns a matching into a plan, in which each pairing has its reason."""

from collections.abc import Mapping

import numpy as np

from dispatcher.core.policy import Pairing, Plan
from dispatcher.core.view import MOVING, WORKING, FleetView, Indices


def pairing(
    view: FleetView, row: int, column: int, why: str, matched: Mapping[int, str] | None = None
) -> Pairing:
    """`matched` names the job that a matching has in mind for each vehicle."""
    vehicle, drive_s = view.vehicles.ids[column], view.drive_s.item(row, column)
    runner_up = _runner_up(view, row, column, matched)
    return Pairing(view.jobs.ids[row], vehicle, f"{vehicle} is {drive_s:.0f} s away; {why}; {runner_up}")


def _runner_up(view: FleetView, row: int, column: int, matched: Mapping[int, str] | None) -> str:
    """The other vehicle that could be at the pickup soonest."""
    vehicles = view.vehicles
    start_s = np.where(view.allowed[row], view.drive_s[row] + vehicles.busy_s, np.inf)
    start_s[column] = np.inf
    other = int(start_s.argmin())
    if start_s[other] == np.inf:
        return "no other vehicle can take the job"
    text = f"the runner-up, {vehicles.ids[other]}, would need {start_s.item(other):.0f} s"
    if vehicles.mode[other] == WORKING:
        text += " with its present job"
    if matched is None:
        return f"{text} and has another job" if vehicles.mode[other] == MOVING else text
    return f"{text} and is needed for {matched[other]}" if other in matched else text


def plan_of(
    view: FleetView, rows: Indices, columns: Indices, why: str, reserved: Mapping[int, str] | None = None
) -> Plan:
    """A job matched with a working vehicle waits, and is matched again at the next epoch.

    `reserved` names the booked job for which each further vehicle is kept.
    """
    new, deferred, matched = [], [], dict(reserved or {})
    ids, holder, mode = view.jobs.ids, view.jobs.holder.data, view.vehicles.mode.data
    for row, column in zip(rows.tolist(), columns.tolist(), strict=True):
        matched[column] = ids[row]
        if mode[column] == WORKING:
            deferred.append(ids[row])
        elif column != holder[row]:
            new.append((row, column))
    return Plan([pairing(view, row, column, why, matched) for row, column in new], deferred)
