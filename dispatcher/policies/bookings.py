"""Booked jobs as further rows of the matching, and the moves that bring a vehicle to one in time."""

from collections.abc import Mapping, Sequence

import numpy as np

from dispatcher.core.estimates.distributions import Floats
from dispatcher.core.policy import Parking
from dispatcher.core.view import IDLE, FleetView, Mask
from dispatcher.policies.scale import Scale
from dispatcher.settings.policies import BalancedSettings

LEAST_KEPT_SHARE = 0.5
"""Where fewer bookings are kept, no vehicle sets off early."""

_HALF_JOB_TIMES = 2.0  # a booking this far ahead counts half, since much will have changed by then
_LEAST_DRIVE_WEIGHT = 0.1
_DRIVE_SHARE = 0.8  # a drive ahead of time mostly uses a vehicle that would stand idle


def booking_costs(
    booked: FleetView,
    scale: Scale,
    weights: BalancedSettings,
    drive_s: Floats,
    price_s: Floats,
    sets_off_early: bool,
) -> Floats:
    """The cost of keeping each vehicle for each booking, less that of keeping none; so never above 0.

    A booking can thus go without a vehicle, and never takes one from an open job that would lose more.
    """
    vehicles, left_s = booked.vehicles, (booked.jobs.ready_s - booked.now_s)[:, None]
    over_s = vehicles.busy_s - left_s
    cost = np.maximum(over_s + drive_s, 0) if sets_off_early else np.maximum(over_s, 0) + drive_s
    cost += max(_DRIVE_SHARE * (weights.drive_weight - 1), _LEAST_DRIVE_WEIGHT) * drive_s + price_s
    if sets_off_early:
        cost -= weights.keep_drives * scale.drive_s * _has_set_off(booked)
    cost[~booked.allowed] = 1e15
    # Without a vehicle of its own, the booking gets one that does another job first.
    loss_s = np.maximum(scale.job_s + scale.drive_s - left_s, 0) + (1 + weights.drive_weight) * scale.drive_s
    cost -= np.minimum(cost.min(axis=1, keepdims=True), 1e14) + loss_s
    cost *= booked.bookings.kept_share**2 / (1 + left_s / (_HALF_JOB_TIMES * scale.job_s))
    return np.minimum(cost, 0)


def _has_set_off(booked: FleetView) -> Mask:
    """Whether the vehicle is at the booking's pickup, or has been sent there."""
    has_set_off: Mask = booked.drive_s == 0
    sent: dict[str, list[str]] = {}
    for name, place in booked.parked.items():
        sent.setdefault(place, []).append(name)
    for row, spec in enumerate(booked.jobs.specs):
        if spec.pickup in sent:
            has_set_off[row, booked.columns_of(sent[spec.pickup])] = True
    return has_set_off


def early_moves(booked: FleetView, kept: Mapping[int, int], lead_s: float) -> list[Parking]:
    """Sends each idle vehicle that is kept for a booking, once it has less than `lead_s` to spare."""
    vehicles, moves = booked.vehicles, list[Parking]()
    free = None if booked.free_parking is None else list(booked.free_parking)
    for column, row in kept.items():
        drive_s, left_s = booked.drive_s.item(row, column), booked.jobs.ready_s.item(row) - booked.now_s
        if vehicles.mode[column] != IDLE or left_s > drive_s + lead_s:
            continue
        name, job = vehicles.ids[column], booked.jobs.specs[row]
        place = job.pickup if free is None else _parking_near(booked, row, column, free)
        is_there = (
            name not in booked.parked and vehicles.node[column] in booked.jobs.itineraries[row].stops[0]
        )
        if place is not None and place != booked.parked.get(name) and not is_there:
            reason = (
                f"{job.id} is booked at {job.pickup} in {left_s:.0f} s, and {name} is {drive_s:.0f} s away"
            )
            moves.append(Parking(name, place, reason))
            if free is not None:
                free.remove(place)
    return moves[: booked.most_legs]


def _parking_near(booked: FleetView, row: int, column: int, free: Sequence[str]) -> str | None:
    """The free place nearest to the pickup, if it is nearer than where the vehicle is or is bound."""
    vehicles, target = booked.vehicles, booked.layout.target
    roads, node = vehicles.profiles[column].empty_roads, int(vehicles.node[column])
    present = target(booked.parked.get(vehicles.ids[column], "")) or (node,)
    ends = [present, *(target(place) or (node,) for place in free)]
    pickup = booked.jobs.itineraries[row].stops[0]
    metres = roads.metres([pickup], np.array([end[0] for end in ends], np.intp))[0]
    nearer = np.flatnonzero(metres < metres[0])
    for index in nearer[metres[nearer].argsort(kind="stable")].tolist():
        if roads.reaches(node, ends[index]):
            return free[int(index) - 1]
    return None
