"""Commands about one job: change it, cancel it, or settle it when its vehicle cannot."""

from dataclasses import replace

from dispatcher.core import routing
from dispatcher.core.commands.wording import signed
from dispatcher.core.fleet import Fleet, status_of
from dispatcher.core.jobs import bookings, dependencies, lifecycle
from dispatcher.core.jobs.requests import checked_itinerary
from dispatcher.core.model.events import CancelRequested, JobResolved, JobUpdated
from dispatcher.core.model.specs import JobSpec
from dispatcher.core.model.state import Job
from dispatcher.errors import InputError, quoted

_DELIVERY_FIELDS = frozenset({"dropoff", "via", "dropoff_parameters"})
"""They say where the load is still to go, and so can change after the pickup."""
_INFORMATIVE_FIELDS = frozenset({"priority", "due", "description", "requester"})
"""A vehicle that is on its way keeps the job when they change."""


def _open_job(fleet: Fleet, name: str) -> Job:
    if name not in fleet.jobs:
        raise InputError(f"there is no job {quoted(name)}")
    return fleet.jobs[name]


def cancel(fleet: Fleet, command: CancelRequested) -> str:
    job = _open_job(fleet, command.job)
    if job.stage == "started":
        reason = f"the cancel came too late: {job.vehicle} has started the job"
        fleet.announce(job, "repeated", reason, job.alert)
        raise InputError(f"job {quoted(command.job)}: {reason}")
    if job.is_cancelling:
        fleet.reply(status_of(job))
    elif job.is_committed:
        lifecycle.begin_cancel(fleet, job)
    else:
        bookings.note_change(fleet, job, None)
        lifecycle.finish(fleet, job, "cancelled", signed("cancelled", command, "on request"))
    return "cancel the job"


def update(fleet: Fleet, command: JobUpdated) -> str:
    job = _open_job(fleet, command.spec.id)
    present = job.next_spec or job.spec
    spec = replace(present, **{name: getattr(command.spec, name) for name in command.fields})
    changed = sorted(name for name in command.fields if getattr(spec, name) != getattr(present, name))
    if not changed:
        fleet.reply(status_of(job))
        return "leave the job as it is"
    reason = signed(f"its {', '.join(changed)} changed", command, "on request")
    if job.stage == "started":
        if too_late := [name for name in changed if name not in _DELIVERY_FIELDS]:
            cause = f"its {', '.join(too_late)} can no longer change, only where its load is still to go"
            raise InputError(f"job {quoted(spec.id)} has started, so {cause}")
        _check_delivery(fleet, job, spec)
    elif job.is_cancelling:
        raise InputError(f"job {quoted(spec.id)} is being cancelled")
    else:
        checked_itinerary(fleet, spec)
    if "after" in changed:
        dependencies.await_jobs(fleet, job, spec.after, command.ended)
    keeps_vehicle = _DELIVERY_FIELDS.union(_INFORMATIVE_FIELDS).issuperset(changed) and not job.next_spec
    if job.vehicle is not None and keeps_vehicle:
        fleet.change_spec(job, spec)
        fleet.announce(job, "updated", reason, job.alert)
        routing.renew(fleet, fleet.vehicles[job.vehicle], reason)
    else:
        bookings.note_change(fleet, job, spec)
        lifecycle.requeue_as(fleet, job, spec, reason)
    fleet.want_epoch("job_updated")
    return f"change the job's {', '.join(changed)}"


def _check_delivery(fleet: Fleet, job: Job, spec: JobSpec) -> None:
    name, passed = quoted(spec.id), job.stops_passed
    if spec.dropoff is None and job.spec.dropoff is not None:
        raise InputError(f"job {name} has started, so its load needs a dropoff")
    if spec.via[:passed] != job.spec.via[:passed]:
        raise InputError(f"job {name} has been to {passed} of its via stops, so `via` must begin with those")
    itinerary = checked_itinerary(fleet, spec)
    vehicle = fleet.vehicles[job.vehicle or ""]
    if vehicle.node is not None and fleet.loaded_route(vehicle, spec, itinerary, passed) is None:
        raise InputError(f"job {name}: {vehicle.id} has no open way to {quoted(spec.stops[-1])}")


def resolve(fleet: Fleet, command: JobResolved) -> str:
    job = _open_job(fleet, command.job)
    if command.pickup is not None and command.action != "requeue":
        raise InputError("pickup: it goes only with the action requeue")
    if command.dropoff is not None and command.action != "resume":
        raise InputError("dropoff: it goes only with the action resume")
    if command.action != "fail" and job.vehicle is not None and command.vehicle not in (None, job.vehicle):
        raise InputError(f"job {quoted(command.job)} is with {job.vehicle}, not that vehicle")
    match command.action:
        case "fail":
            lifecycle.finish(fleet, job, "failed", signed("failed", command), by=job.vehicle)
            return "fail the job"
        case "done":
            if job.stage != "started":
                job.arrival_s = fleet.now_s
            lifecycle.finish(fleet, job, "done", signed("marked as done", command), by=job.vehicle)
            return "mark the job as done"
        case "resume":
            _resume(fleet, job, command)
            return "resume the job"
        case "requeue":
            _requeue(fleet, job, command)
            return "requeue the job"


def _resume(fleet: Fleet, job: Job, command: JobResolved) -> None:
    name = quoted(job.spec.id)
    if job.vehicle is None or not job.is_bound:
        raise InputError(f"job {name} has not started, so there is nothing to resume")
    vehicle = fleet.vehicles[job.vehicle]
    if vehicle.presence == "lost":
        raise InputError(f"job {name}: {vehicle.id} is silent, and the job carries on once it reports again")
    if job.stage in ("cancelling", "recalling"):
        raise InputError(f"job {name}: {vehicle.id} has been recalled, and has not confirmed that yet")
    spec = replace(job.spec, dropoff=command.dropoff or job.spec.dropoff)
    if spec == job.spec and not (job.held or vehicle.stalled):
        fleet.reply(status_of(job))
        return
    if job.stage == "started":
        _check_delivery(fleet, job, spec)
    else:
        checked_itinerary(fleet, spec)
    fleet.change_spec(job, spec)
    reason = signed(f"{vehicle.id} was told to carry on", command)
    vehicle.stall = None
    lifecycle.resume(fleet, job, reason)
    routing.renew(fleet, vehicle, reason)


def _requeue(fleet: Fleet, job: Job, command: JobResolved) -> None:
    spec = job.next_spec or job.spec
    if command.pickup not in (None, spec.pickup):
        spec = replace(spec, pickup=command.pickup or "", via=spec.via[job.stops_passed :])
        checked_itinerary(fleet, spec)
    if job.vehicle is None and spec == job.spec and not job.barred:
        fleet.reply(status_of(job))
    elif job.vehicle is None:
        lifecycle.requeue_as(fleet, job, spec, signed("queued again", command))
    elif command.vehicle is None and job.is_bound and not job.held:
        # Otherwise a request that came twice would take the job from the vehicle that the first gave it to.
        hint = "name the vehicle to take the job from it all the same"
        raise InputError(f"{job.vehicle} is at work on {quoted(command.job)}; {hint}")
    else:
        job.taken_from, job.reported_done_by, job.next_spec = job.vehicle, None, spec
        job.refused_by = tuple(sorted({*job.refused_by, job.vehicle}))
        lifecycle.requeue(fleet, job, signed(f"taken from {job.vehicle}", command))
