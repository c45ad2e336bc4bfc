"""Turns what a driver taps into the vehicle's report.

The engine's state is all that this rests on, so a restart loses nothing and a tap may arrive twice. A report
says `committed` from the accept on. The job then goes to nobody else until the driver has seen its recall.
"""

from collections.abc import Iterator
from typing import Literal, Self

from pydantic import model_validator

from dispatcher.core.fleet import Fleet
from dispatcher.core.model.events import VehicleReported
from dispatcher.core.model.state import Job, Vehicle
from dispatcher.errors import quoted
from dispatcher.protocols.native.messages import Message
from dispatcher.protocols.native.values import Id, Name
from dispatcher.web.responses import RefusedError

ON_BREAK, SCREEN_OFF = "its driver is on a break", "its driver's screen is off"
_CAUSES = {
    "no_load": "the load is not there",
    "unsuitable": "the load is too heavy or unsafe",
    "blocked": "the way is blocked",
    "vehicle": "the vehicle has a fault",
    "other": "the driver cannot do it",
}
_ABOUT_THE_LOAD = ("no_load", "unsuitable")
"""These will not pass by themselves, and say nothing against the driver."""
_ABOUT_A_JOB = ("accept", "arrived", "done", "cannot", "release")


class Tap(Message):
    action: Literal[
        "poll", "away", "accept", "arrived", "done", "cannot", "release", "break", "resume", "locate"
    ]
    """`poll` and `away` say that the page is in view, or no longer is. `release` confirms a recall."""
    job: Id | None = None
    cause: Literal["no_load", "unsuitable", "blocked", "vehicle", "other"] = "other"
    """For `cannot`."""
    place: Name | None = None
    """For `locate`: where the vehicle is. For `done`: the last stop that the page showed."""
    stops: tuple[Name, ...] = ()
    """For `arrived` and `done`: all the stops that the page showed."""

    @model_validator(mode="after")
    def _fits_the_action(self) -> Self:
        if (self.job is not None) != (self.action in _ABOUT_A_JOB):
            raise ValueError(f"job: the actions {', '.join(_ABOUT_A_JOB)} need one, and no other takes one")
        if self.action != "done" and (self.place is not None) != (self.action == "locate"):
            raise ValueError("place: the action locate needs one, done may have one, and no other takes one")
        return self


def reports_for(
    fleet: Fleet, name: str, tap: Tap, job: Job | None, now_s: float
) -> Iterator[VehicleReported]:
    """Each must be applied before the next is asked for. Raises RefusedError.

    `job` is the one that the tap names, open or finished.
    """
    was_own = job is not None and job.vehicle == name
    yield _report_for(fleet, name, tap, job, now_s)
    # A vehicle can fail only at a job of its own, so it first claims one whose offer has run out.
    if job and not was_own and (job.state, job.vehicle) == ("started", name) and _unseen_change(tap, job):
        yield _report_for(fleet, name, tap, job, now_s)


def _report_for(fleet: Fleet, name: str, tap: Tap, job: Job | None, now_s: float) -> VehicleReported:
    vehicle, free = fleet.vehicles.get(name), VehicleReported(now_s, name, "idle", has_driver=True)
    if vehicle and not vehicle.has_driver and vehicle.presence != "lost":
        raise RefusedError(423, f"{quoted(name)} sends its own reports, so no driver's page can speak for it")
    own = fleet.job_of(vehicle) if vehicle else None
    present = _present(free, vehicle, own) if vehicle else free
    if tap.job is None:
        return _about_the_driver(fleet, tap, present, free)
    if vehicle and job and job is own:
        return _about_own_job(tap, job, present, free)
    return _about_former_job(tap, job, present, free)


def is_on_break(vehicle: Vehicle) -> bool:
    return vehicle.status == "unavailable" and vehicle.reported_reason == ON_BREAK


def has_given_up(vehicle: Vehicle, job: Job) -> bool:
    """Until the driver carries on, or an operator resumes the job."""
    return job.held and vehicle.failed == job.spec.id


def _present(free: VehicleReported, vehicle: Vehicle, job: Job | None) -> VehicleReported:
    if job and job.stage == "started":
        working = free._replace(status="working", job=job.spec.id)
        if has_given_up(vehicle, job):
            return working._replace(failed=job.spec.id, reason=vehicle.reported_reason)
        return working
    if job and job.is_committed:
        return free._replace(status="moving", job=job.spec.id, committed=True)
    if is_on_break(vehicle):
        return free._replace(status="unavailable", reason=ON_BREAK)
    return free._replace(charging=vehicle.charging and vehicle.sent_to_charge)


def _about_the_driver(
    fleet: Fleet, tap: Tap, present: VehicleReported, free: VehicleReported
) -> VehicleReported:
    if tap.action == "away" and present.status == "idle":
        return present._replace(status="unavailable", reason=SCREEN_OFF)
    if tap.action in ("poll", "away"):
        return present
    if present.job is not None:
        raise RefusedError(409, f"{quoted(free.vehicle)} is still on the job {quoted(present.job)}")
    if tap.action == "break":
        return free._replace(status="unavailable", reason=ON_BREAK)
    if tap.place is None:
        return free
    if not fleet.layout.target(tap.place):
        raise RefusedError(422, f"the layout has no place {quoted(tap.place)}")
    vehicle = fleet.vehicles.get(free.vehicle)
    is_at_charger = vehicle is not None and vehicle.sent_to_charge and vehicle.park == tap.place
    return present._replace(node=tap.place, charging=is_at_charger)


def _about_own_job(tap: Tap, job: Job, present: VehicleReported, free: VehicleReported) -> VehicleReported:
    name, is_started = job.spec.id, job.stage == "started"
    match tap.action:
        case "accept" if not is_started:
            return free._replace(status="moving", job=name, committed=True)
        case "arrived" | "done" if reason := _unseen_change(tap, job):
            return free._replace(status="working", job=name, failed=name, reason=reason)
        case "arrived":
            return free._replace(status="working", job=name)
        case "done":
            return free._replace(done=name)
        case "cannot" if is_started:
            return free._replace(status="working", job=name, failed=name, reason=_CAUSES[tap.cause])
        case "cannot" if tap.cause in _ABOUT_THE_LOAD:
            return free._replace(refused=name, reason=_CAUSES[tap.cause])
        case "cannot":
            return free._replace(declined=name, reason=_CAUSES[tap.cause])
        case "release" if job.is_recalling or job.is_cancelling:
            return free
    return present


def _about_former_job(
    tap: Tap, job: Job | None, present: VehicleReported, free: VehicleReported
) -> VehicleReported:
    """A driver without network may have done the work on an offer that has run out meanwhile."""
    name = free.vehicle
    is_repeat = job is not None and (job.state, job.vehicle) == ("done", name)
    if is_repeat or tap.action in ("cannot", "release"):
        return present
    if job is None or tap.action == "accept" or present.job is not None or not _may_claim(name, job):
        raise RefusedError(409, f"the job {quoted(tap.job)} is not with {quoted(name)}")
    if tap.action == "arrived" or _unseen_change(tap, job):
        return free._replace(status="working", job=job.spec.id, node=job.spec.pickup)
    return free._replace(done=job.spec.id, node=job.spec.stops[-1])


def _unseen_change(tap: Tap, job: Job) -> str | None:
    """What went wrong, if the job's stops changed while the phone had no network."""
    if tap.stops and tap.stops[0] != job.spec.pickup:
        return f"its driver went to {quoted(tap.stops[0])} without having seen the new pickup"
    if tap.action != "done":
        return None
    last = tap.stops[-1] if tap.stops else tap.place
    if last not in (None, job.spec.stops[-1]):
        return f"its driver took the load to {quoted(last)} without having seen the new dropoff"
    if tap.stops not in ((), job.spec.stops):
        return "its driver delivered the load without having seen the new stops on the way"
    return None


def _may_claim(vehicle: str, job: Job) -> bool:
    was_offered = vehicle in job.refused_by or any(line.vehicle == vehicle for line in job.story)
    is_barred = vehicle == job.taken_from or vehicle in job.barred
    return was_offered and not is_barred and job.state in ("queued", "assigned")
