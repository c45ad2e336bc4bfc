"""A job's life. No other module changes a job's stage, its vehicle or its hold."""

from collections.abc import Mapping
from typing import Literal

from dispatcher.core.fleet import Fleet
from dispatcher.core.jobs import bookings, dependencies, handover
from dispatcher.core.jobs.offers import send_job
from dispatcher.core.model.itinerary import Itinerary
from dispatcher.core.model.specs import JobSpec
from dispatcher.core.model.state import Job, Stage, Trip, Vehicle
from dispatcher.layout.roads import Route

TRANSITIONS: Mapping[Stage, tuple[Stage, ...]] = {
    "queued": ("assigned", "started", "done", "cancelled", "failed"),
    "assigned": ("assigned", "committed", "started", "queued", "done", "cancelled", "failed"),
    "committed": ("assigned", "recalling", "cancelling", "started", "queued", "done", "failed"),
    "recalling": ("queued", "cancelling", "started", "done", "failed"),
    "cancelling": ("cancelled", "started", "queued", "done", "failed"),
    "started": ("done", "failed", "queued"),
    "done": (),
    "cancelled": (),
    "failed": (),
}
"""The stages to which each stage can lead.

A job skips stages when reports were lost, or when a vehicle does it unasked. Only a job whose vehicle may
have the load can be held, and a hold ends when the job changes its vehicle.
"""


def _enter(job: Job, stage: Stage) -> None:
    assert stage in TRANSITIONS[job.stage], f"a job cannot go from {job.stage} to {stage}"
    job.stage = stage


def create(fleet: Fleet, spec: JobSpec, itinerary: Itinerary) -> Job:
    fleet.site.jobs_taken += 1
    job = Job(spec, fleet.site.jobs_taken, fleet.now_s)
    fleet.add_job(job, itinerary)
    fleet.announce(job, "queued", "accepted; the next epoch decides")
    fleet.want_epoch("job_arrived")
    return job


def assign(
    fleet: Fleet,
    job: Job,
    vehicle: Vehicle,
    routes: tuple[Route, Route],
    reason: str,
    instead_of: str | None = None,
) -> None:
    """Gives the job to the vehicle, and puts the vehicle's present job back in the queue."""
    _attach(fleet, job, vehicle, routes, reason)
    _enter(job, "assigned")
    if instead_of is None:
        fleet.announce(job, "assigned", reason)
    else:
        fleet.announce(job, "redirected", f"instead of {instead_of}: {reason}")


def offer_again(fleet: Fleet, job: Job, vehicle: Vehicle, reason: str) -> None:
    _attach(fleet, job, vehicle, fleet.routes(vehicle, job), reason)


def commit(job: Job) -> None:
    """Its vehicle has been released to pick the load up, so no other may have the job."""
    _enter(job, "committed")


def uncommit(fleet: Fleet, job: Job) -> None:
    """Its vehicle has shown that it does not have the load, and will not take it."""
    release_hold(fleet, job, f"{job.vehicle} has not picked it up")
    if job.is_cancelling:
        _cancel(fleet, job)
    elif job.is_recalling:
        requeue(fleet, job, f"{job.vehicle} has let go of it")
    else:
        _enter(job, "assigned")


def start(fleet: Fleet, job: Job, vehicle: Vehicle) -> None:
    """The first vehicle to work on a job owns it, whatever it had been sent."""
    reason, was_cancelling = f"{vehicle.id} reached the pickup", job.is_cancelling
    _enter(job, "started")
    if job.vehicle != vehicle.id or not vehicle.was_sent_its_job:
        reason += " before the cancel took effect" if was_cancelling else " first"
        _attach(fleet, job, vehicle, fleet.routes(vehicle, job), reason)
        fleet.want_epoch("job_claimed")
    if job.next_spec is not None:
        reason += ", so the change came too late"
        _drop_next_spec(fleet, job)
    job.arrival_s, job.held = fleet.now_s, False
    job.expected_s = fleet.now_s + (job.carry_s or 0.0) + fleet.mean_handling_s(job)
    bookings.note_start(fleet, job)
    vehicle.accepted, vehicle.refusals = True, 0
    fleet.announce(job, "started", reason)


def hold(fleet: Fleet, job: Job, why: str) -> None:
    """The load may be on the vehicle, so the job stays with it until it carries on or a person decides."""
    assert job.is_bound
    if not job.held:
        job.held = job.disturbed = True
        job.resumed_s = None
        reason = f"{job.vehicle} {why}; the job stays with it until it carries on, or a person settles it"
        fleet.announce(job, "held", reason)
        fleet.notice("vehicle_lost_under_load", reason, job.spec.id, job.vehicle)
        fleet.want_epoch("vehicle_dropped_out")


def hold_with_load(fleet: Fleet, job: Job, why: str) -> None:
    """The load is on the vehicle, even if no report has said that the job has started."""
    if job.stage != "started":
        _enter(job, "started")
        _drop_next_spec(fleet, job)
        fleet.awaiting_handover.discard(job.vehicle or "")
    handover.end(fleet, job)
    hold(fleet, job, why)


def release_hold(fleet: Fleet, job: Job, reason: str) -> None:
    if job.held and not job.cut_off:
        job.held = False
        fleet.announce(job, "resumed", reason)


def resume(fleet: Fleet, job: Job, reason: str) -> None:
    """At a person's word. If the vehicle's reports do not soon show it at work, the job is held again."""
    job.held = job.cut_off = False
    job.resumes, job.resumed_s = job.resumes + 1, fleet.now_s
    fleet.announce(job, "resumed", reason)
    fleet.want_epoch("command")


def cut_off(fleet: Fleet, job: Job, why: str) -> None:
    """The load is on its vehicle, which has no way to go on."""
    if not job.cut_off:
        job.held = job.cut_off = True
        reason = f"cut off: {why}; it waits until the way is open, or the job is resumed with another dropoff"
        fleet.announce(job, "held", reason, "job_cut_off")
        fleet.notice("job_cut_off", reason, job.spec.id, job.vehicle)
        fleet.want_epoch("vehicle_dropped_out")


def reconnect(fleet: Fleet, job: Job, vehicle: Vehicle) -> None:
    """Its vehicle has a way again. The job stays held if that vehicle cannot drive it."""
    job.cut_off = False
    release_hold(fleet, job, f"{vehicle.id} has a way again")
    if vehicle.presence == "lost":
        hold(fleet, job, "is silent")
    elif vehicle.status == "unavailable":
        hold(fleet, job, "is unavailable")


def withdraw(fleet: Fleet, job: Job, reason: str) -> None:
    """Takes a job that has not started from its vehicle: at once, or when the vehicle has confirmed it."""
    if job.stage == "assigned":
        requeue(fleet, job, reason)
    elif job.stage == "committed":
        _enter(job, "recalling")
        fleet.recall(fleet.vehicles[job.vehicle or ""], reason)
        fleet.announce(job, "waiting", f"{reason}; it is queued again once {job.vehicle} has let go")


def requeue_as(fleet: Fleet, job: Job, spec: JobSpec, reason: str) -> None:
    """Changes a job that has not started. Every vehicle may try it again."""
    job.barred, job.refusal, job.next_spec = (), None, spec
    if job.stage == "queued":
        _take_next_spec(fleet, job)
        fleet.announce(job, "updated", reason)
        fleet.want_epoch("job_updated")
    elif job.is_recalling:
        fleet.announce(job, "updated", f"{reason}; it is queued again once {job.vehicle} has let go")
    else:
        withdraw(fleet, job, reason)


def _take_next_spec(fleet: Fleet, job: Job) -> None:
    if job.next_spec is not None:
        fleet.change_spec(job, job.next_spec)
        job.next_spec = None


def _drop_next_spec(fleet: Fleet, job: Job) -> None:
    job.next_spec = None
    dependencies.await_jobs(fleet, job, (), ())


def requeue(fleet: Fleet, job: Job, reason: str) -> None:
    _detach(fleet, job, reason)
    _enter(job, "queued")
    _take_next_spec(fleet, job)
    fleet.announce(job, "requeued", reason)
    fleet.want_epoch("job_requeued")


def begin_cancel(fleet: Fleet, job: Job) -> None:
    """Its vehicle may be picking the load up at this moment, so the cancel waits for its answer."""
    _enter(job, "cancelling")
    fleet.recall(fleet.vehicles[job.vehicle or ""], f"{job.spec.id} is being cancelled")
    fleet.announce(job, "cancelling", f"cancelled once {job.vehicle} confirms that it has not picked it up")


def _cancel(fleet: Fleet, job: Job) -> None:
    finish(fleet, job, "cancelled", "cancelled on request")


def give_up(fleet: Fleet, job: Job, reason: str) -> None:
    """Its vehicle will not do it."""
    if job.is_cancelling:
        _cancel(fleet, job)
    else:
        requeue(fleet, job, reason)


def finish(
    fleet: Fleet, job: Job, stage: Literal["done", "cancelled", "failed"], reason: str, by: str | None = None
) -> None:
    _detach(fleet, job, f"{job.spec.id} is {stage}")
    handover.end(fleet, job)
    _enter(job, stage)
    job.vehicle = by
    if stage == "done" and job.next_spec is not None:
        reason += ", so the change came too late"
    fleet.announce(job, stage, reason)
    fleet.remove_job(job)
    dependencies.note_end(fleet, job)
    if job.spec.sequence:
        _note_sequence_progress(fleet, job.spec.sequence.name, is_done=stage == "done")
    fleet.want_epoch(f"job_{stage}")


def send_jobs_after_handover(fleet: Fleet) -> None:
    for name in sorted(fleet.awaiting_handover):
        vehicle = fleet.vehicles[name]
        job = fleet.jobs[vehicle.job or ""]
        if not handover.must_wait(fleet, job, vehicle):
            routes = fleet.routes(vehicle, job)
            if routes is None and not job.is_bound:
                requeue(fleet, job, f"{name} can no longer take it")
            else:
                send_job(fleet, job, vehicle, routes, job.reason)


def _note_sequence_progress(fleet: Fleet, name: str, *, is_done: bool) -> None:
    site = fleet.site
    if name not in fleet.sequences:
        site.advanced_s = {other: time_s for other, time_s in site.advanced_s.items() if other != name}
    elif is_done:
        site.advanced_s = {**site.advanced_s, name: fleet.now_s}


def _attach(
    fleet: Fleet, job: Job, vehicle: Vehicle, routes: tuple[Route, Route] | None, reason: str
) -> None:
    """Makes the vehicle the owner, and sends it the job unless a handover comes first."""
    if job.vehicle not in (None, vehicle.id):
        _detach(fleet, job, f"{job.spec.id} went to {vehicle.id}")
    if (own_job := fleet.job_of(vehicle)) not in (None, job):
        assert own_job is not None
        give_up(fleet, own_job, f"{vehicle.id} took {job.spec.id} instead")
    if job.spec.sequence:
        fleet.site.trips += 1
        job.trip = Trip(fleet.site.trips, fleet.now_s, vehicle.node)
    job.vehicle, vehicle.job, job.arrival_s = vehicle.id, job.spec.id, fleet.now_s
    job.expected_s = routes and fleet.now_s + routes[0].cost_m / fleet.profiles[vehicle.id].speed_mps
    if job.taken_from == vehicle.id:
        job.taken_from = None
    if job.handover and (job.stage == "started" or job.handover.vehicle == vehicle.id):
        handover.end(fleet, job)
    if fleet.handovers and job.stage != "started" and handover.must_wait(fleet, job, vehicle):
        fleet.awaiting_handover.add(vehicle.id)
        if vehicle.park is not None:
            fleet.recall(vehicle, f"{job.spec.id} follows")
    else:
        send_job(fleet, job, vehicle, routes, reason)


def _detach(fleet: Fleet, job: Job, reason: str) -> None:
    """Takes the job from its vehicle, if it has one, and recalls that vehicle."""
    if job.vehicle is None:
        return
    vehicle = fleet.vehicles[job.vehicle]
    if vehicle.was_sent_its_job:
        handover.begin(fleet, job, vehicle)
        fleet.recall(vehicle, reason)
    fleet.awaiting_handover.discard(vehicle.id)
    job.vehicle = vehicle.job = None
    job.held = job.cut_off = job.disturbed = vehicle.accepted = False
    job.expected_s, job.resumed_s, job.stops_passed, job.route_step = None, None, 0, 0
    vehicle.free_since_s = fleet.now_s
