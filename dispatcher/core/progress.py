"""What a vehicle's report means for the jobs: taken up, started, done, failed, declined or dropped."""

from dispatcher.core import cranes, sequences
from dispatcher.core.events import ITS_ASSIGNMENT, VehicleReported
from dispatcher.core.fleet import Fleet
from dispatcher.core.state import Job, Vehicle

_FINISHED_REMEMBERED = 4
_MOST_REST_DOUBLINGS = 4
_WORK_PHASES = ("setup", "carrying", "handling")


def follow(fleet: Fleet, vehicle: Vehicle, report: VehicleReported) -> None:
    if ITS_ASSIGNMENT in (report.declined, report.failed):
        report = report._replace(
            declined=vehicle.job if report.declined == ITS_ASSIGNMENT else report.declined,
            failed=(vehicle.failed or vehicle.job) if report.failed == ITS_ASSIGNMENT else report.failed,
        )
    ends = (report.done, report.failed, report.declined)
    if ends != (vehicle.done, vehicle.failed, vehicle.declined):
        fleet.touch(vehicle)
    if report.done in fleet.jobs:
        _follow_done(fleet, vehicle, report, fleet.jobs[report.done])
    if vehicle.job is not None and vehicle.job in ends:
        _follow_giving_up(fleet, vehicle, report, fleet.jobs[vehicle.job])
    vehicle.done, vehicle.failed, vehicle.declined = ends

    claimed = _job_at_hand(vehicle, report)
    if claimed in fleet.jobs and not _has_failed_under_load(vehicle, claimed):
        _follow_working(fleet, vehicle, fleet.jobs[claimed])
    if vehicle.job is not None:
        job = fleet.jobs[vehicle.job]
        _follow_own_job(fleet, vehicle, report, job)
        cranes.note_position(fleet, vehicle, job)


def hold(fleet: Fleet, job: Job, why: str) -> None:
    """The load may be on the vehicle, so the job stays with it until it carries on or a person decides."""
    if not job.held:
        job.held = True
        reason = f"{job.vehicle} {why}; the job stays with it until it carries on, or is requeued or failed"
        fleet.announce(job, "held", reason)
        fleet.notice("vehicle_lost_under_load", reason, job.spec.id, job.vehicle)
        fleet.want_epoch("vehicle_dropped_out")


def refuse(fleet: Fleet, vehicle: Vehicle, job: Job, why: str) -> None:
    rest_s = fleet.settings.timeouts.rest_s * 2 ** min(vehicle.refusals, _MOST_REST_DOUBLINGS)
    vehicle.refusals += 1
    vehicle.rest_until_s = fleet.now_s + rest_s
    job.refused_by = tuple(sorted({*job.refused_by, vehicle.id}))
    fleet.notice("vehicle_rested", f"it {why}; no offers for {rest_s:g} s", job.spec.id, vehicle.id)
    let_go(fleet, job, f"{vehicle.id} {why}")


def let_go(fleet: Fleet, job: Job, reason: str) -> None:
    if job.cancelling:
        fleet.finish(job, "cancelled", "cancelled on request")
    else:
        fleet.requeue(job, reason)


def _job_at_hand(vehicle: Vehicle, report: VehicleReported) -> str | None:
    """The job that the report shows it to have started, even if the report that said so was lost."""
    if report.status == "unavailable" and report.phase in _WORK_PHASES:
        return report.job
    if report.status != "working":
        return None
    route = vehicle.assignment.route if vehicle.assignment and vehicle.is_told else ()
    return report.job or (vehicle.job if vehicle.taken_up or vehicle.node in route[-1:] else None)


def _has_failed_under_load(vehicle: Vehicle, job: str | None) -> bool:
    return vehicle.failed == job and vehicle.job == job


def _follow_done(fleet: Fleet, vehicle: Vehicle, report: VehicleReported, job: Job) -> None:
    is_owner = job.vehicle == vehicle.id
    # A `done` that merely repeats may name an older job with the same id.
    has_left_it = is_owner and job.state == "started" and report.status == "idle"
    if (report.done == vehicle.done and not has_left_it) or job.taken_from == vehicle.id:
        return
    if job.state == "started" and not is_owner:
        fleet.notice("job_contested", f"it reports done, but {job.vehicle} has it", job.spec.id, vehicle.id)
        job.done_by = vehicle.id
        fleet.touch_job(job)
        return
    if job.state != "started":
        job.arrival_s = min(job.arrival_s, fleet.now_s) if is_owner else fleet.now_s
    elif fleet.settings.handling.learn and not job.held:
        history = fleet.site.history
        observations = history.on_spot if job.carry_s is None else history.transfer
        observations.add(round(max(0.0, fleet.now_s - job.arrival_s - (job.carry_s or 0.0)), 1))
        fleet.site_changed = True
    vehicle.finished = (*vehicle.finished[1 - _FINISHED_REMEMBERED :], job.spec.id)
    vehicle.refusals = 0
    fleet.touch(vehicle)
    cranes.note_done(fleet, job)
    fleet.finish(job, "done", f"finished by {vehicle.id}", by=vehicle.id)


def _follow_giving_up(fleet: Fleet, vehicle: Vehicle, report: VehicleReported, job: Job) -> None:
    detail = f": {report.reason}" if report.reason else ""
    is_on_it = report.job == job.spec.id and report.status in ("moving", "working")
    if report.failed == job.spec.id:
        if report.status in ("working", "unavailable") and (job.is_bound or is_on_it):
            job.state = "started"
            fleet.end_handover(job)
            fleet.touch_job(job)
            hold(fleet, job, f"reports a failure under load{detail}")
        elif job.state == "started" or report.failed != vehicle.failed:
            fleet.finish(job, "failed", f"{vehicle.id} reports that it failed{detail}", by=vehicle.id)
    elif report.declined == job.spec.id and job.state == "assigned" and report.declined != vehicle.declined:
        # A repeat answers an earlier offer; if the vehicle declines this one too, the time-out says so.
        refuse(fleet, vehicle, job, f"declined it{detail}")


def _follow_working(fleet: Fleet, vehicle: Vehicle, job: Job) -> None:
    """The first vehicle to work on a job owns it, whatever it had been told."""
    is_owner = job.vehicle == vehicle.id
    if job.state == "started" or job.taken_from == vehicle.id:
        return
    own_job = fleet.job_of(vehicle)
    if not is_owner and own_job is not None and own_job.state == "started":
        if not own_job.held:
            fleet.notice("job_contested", f"it works on this, but has {vehicle.job}", job.spec.id, vehicle.id)
        return
    reason = f"{vehicle.id} reached the pickup"
    job.state = "started"
    if not is_owner or not vehicle.is_told:
        reason += " before the cancel took effect" if job.cancelling else " first"
        if not sequences.trade_places(fleet, job, vehicle):
            fleet.give(job, vehicle, fleet.routes(vehicle, job), reason)
        fleet.want_epoch("job_claimed")
    job.arrival_s, job.cancelling, job.held = fleet.now_s, False, False
    vehicle.taken_up, vehicle.refusals = True, 0
    fleet.touch(vehicle)
    fleet.announce(job, "started", reason, "started")


def _follow_own_job(fleet: Fleet, vehicle: Vehicle, report: VehicleReported, job: Job) -> None:
    names_it = report.job == job.spec.id and vehicle.id not in fleet.untold
    if job.state == "started":
        # One that is `moving` again has forgotten its load, and is on its way back to the pickup.
        is_on_it = report.status == "working" and report.job in (None, job.spec.id)
    else:
        is_on_it = names_it and (report.status == "moving" or report.committed)
    if job.state == "assigned" and job.committed != (report.committed and names_it):
        job.committed = not job.committed
        fleet.touch_job(job)
        if job.held and not job.committed:
            job.held = False
            fleet.announce(job, "resumed", f"{vehicle.id} has not picked it up")
    if job.is_bound:
        if report.status == "unavailable":
            hold(fleet, job, f"is unavailable: {report.reason}" if report.reason else "is unavailable")
        elif not is_on_it and job.done_by:
            fleet.finish(job, "done", f"finished by {job.done_by}; {vehicle.id} has let go", by=job.done_by)
        elif not is_on_it:
            hold(fleet, job, "no longer reports that it is on the job")
        elif job.held and not _has_failed_under_load(vehicle, job.spec.id):
            job.held = False
            fleet.announce(job, "resumed", f"{vehicle.id} carries on")
    elif job.cancelling or report.status in ("unavailable", "working") or vehicle.node is None:
        let_go(fleet, job, f"{vehicle.id} dropped out: {vehicle.hindrance() or 'it is at other work'}")
    elif objection := fleet.builds[vehicle.id].objection(vehicle.id, job.spec):
        fleet.requeue(job, objection)
    elif is_on_it and not vehicle.taken_up:
        vehicle.taken_up = True
        fleet.touch(vehicle)
    elif not is_on_it and vehicle.taken_up:
        fleet.give(
            job, vehicle, fleet.routes(vehicle, job), "offered again, since it no longer reports the job"
        )
        fleet.touch_job(job)
