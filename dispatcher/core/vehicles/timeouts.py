"""Vehicles that fall silent, leave an offer unanswered, or have rested for long enough."""

from dispatcher.core.fleet import Fleet
from dispatcher.core.jobs import lifecycle
from dispatcher.core.model.state import Vehicle
from dispatcher.core.vehicles import progress
from dispatcher.times import span


def check_timeouts(fleet: Fleet) -> None:
    timeouts, now_s = fleet.settings.timeouts, fleet.now_s
    silent_since_s, offered_since_s = now_s - timeouts.silence_s, now_s - timeouts.accept_s
    overdue = [
        vehicle
        for vehicle in fleet.vehicles.values()
        if vehicle.seen_s < silent_since_s
        or vehicle.rest_until_s is not None
        or (not vehicle.accepted and vehicle.job is not None and vehicle.offered_s < offered_since_s)
    ]
    for vehicle in sorted(overdue, key=lambda vehicle: vehicle.id):
        _check_vehicle(fleet, vehicle)


def may_be_silent(fleet: Fleet, vehicle: Vehicle) -> bool:
    """A driver's phone sleeps during a break, and during a job, which is still watched for a stall."""
    if not vehicle.has_driver:
        return False
    job = fleet.job_of(vehicle)
    return vehicle.status == "unavailable" or (job is not None and job.is_bound and not vehicle.stalled)


def _check_vehicle(fleet: Fleet, vehicle: Vehicle) -> None:
    timeouts, now_s = fleet.settings.timeouts, fleet.now_s
    job, silent_s = fleet.job_of(vehicle), now_s - vehicle.seen_s
    is_unanswered = (
        vehicle.was_sent_its_job and not vehicle.accepted and now_s - vehicle.offered_s > timeouts.accept_s
    )
    if vehicle.rest_until_s is not None and vehicle.rest_until_s <= now_s:
        vehicle.rest_until_s = None
        fleet.want_epoch("vehicle_available")
    if vehicle.presence == "lost":
        # One under traffic control still stands somewhere, so only a person can free what it holds.
        if (
            job is None
            and not (vehicle.disabled or vehicle.pause == "vehicle" or fleet.is_controlled(vehicle))
            and silent_s > timeouts.forget_vehicle_s
        ):
            fleet.remove_vehicle(vehicle)
            fleet.notice("vehicle_forgotten", f"silent for {span(silent_s)}", vehicle=vehicle.id)
    elif silent_s > timeouts.silence_s and not may_be_silent(fleet, vehicle):
        _lose(fleet, vehicle)
    elif job and is_unanswered and not job.is_bound and vehicle.presence == "present" and not vehicle.pause:
        progress.refuse(fleet, vehicle, job, f"did not take it up within {timeouts.accept_s:g} s")


def _lose(fleet: Fleet, vehicle: Vehicle) -> None:
    vehicle.presence = "lost"
    fleet.notice("vehicle_lost", f"silent for {span(fleet.now_s - vehicle.seen_s)}", vehicle.job, vehicle.id)
    fleet.want_epoch("vehicle_dropped_out")
    job = fleet.job_of(vehicle)
    if job and job.is_bound:
        lifecycle.hold(fleet, job, "fell silent")
    elif job:
        lifecycle.requeue(fleet, job, f"{vehicle.id} fell silent before the pickup")
    elif vehicle.park is not None:
        fleet.recall(vehicle, "it fell silent")
