"""What a vehicle's report means for the jobs: accepted, started, done, failed, declined or dropped."""

from dispatcher.core import routing
from dispatcher.core.fleet import Fleet
from dispatcher.core.jobs import lifecycle
from dispatcher.core.model.events import ITS_ASSIGNMENT, VehicleReported
from dispatcher.core.model.state import Job, Vehicle
from dispatcher.core.terminal import cranes, sequences
from dispatcher.core.vehicles import battery
from dispatcher.settings.engine import EngineSettings

_RECENT_JOBS = 4
_MOST_REST_DOUBLINGS = 4
_WORK_PHASES = ("setup", "carrying", "handling")


def follow(fleet: Fleet, vehicle: Vehicle, report: VehicleReported) -> None:
    if ITS_ASSIGNMENT in (report.declined, report.failed):
        report = report._replace(
            declined=vehicle.job if report.declined == ITS_ASSIGNMENT else report.declined,
            failed=(vehicle.failed or vehicle.job) if report.failed == ITS_ASSIGNMENT else report.failed,
        )
    ends = (report.done, report.failed, report.declined)
    if report.done in fleet.jobs:
        _follow_done(fleet, vehicle, report, fleet.jobs[report.done])
    if vehicle.job is not None and vehicle.job in ends:
        _follow_giving_up(fleet, vehicle, report, fleet.jobs[vehicle.job])
    if report.refused != vehicle.refused:
        vehicle.refused = report.refused
        _follow_refusal(fleet, vehicle, report)
    if ends != (vehicle.done, vehicle.failed, vehicle.declined):
        vehicle.done, vehicle.failed, vehicle.declined = ends

    claimed = _job_at_hand(vehicle, report)
    if claimed in fleet.jobs and not _has_failed_under_load(vehicle, claimed):
        _follow_working(fleet, vehicle, report, fleet.jobs[claimed])
    if vehicle.job is not None:
        job = fleet.jobs[vehicle.job]
        _follow_own_job(fleet, vehicle, report, job)
        cranes.note_position(fleet, vehicle, job)
        if job.stage == "started" and job.stops_passed < len(job.spec.via) and report.progress is None:
            _follow_via_stops(fleet, vehicle, job)


def rest_after_refusals_s(settings: EngineSettings, refusals: int) -> float:
    """How long a vehicle gets no offer, if it had refused so many in a row before this one."""
    return settings.timeouts.rest_s * 2.0 ** min(refusals, _MOST_REST_DOUBLINGS)


def refuse(fleet: Fleet, vehicle: Vehicle, job: Job, why: str) -> None:
    rest_s = rest_after_refusals_s(fleet.settings, vehicle.refusals)
    vehicle.refusals += 1
    vehicle.rest_until_s = fleet.now_s + rest_s
    job.refused_by = tuple(sorted({*job.refused_by, vehicle.id}))
    fleet.notice("vehicle_rested", f"it {why}; no offers for {rest_s:g} s", job.spec.id, vehicle.id)
    lifecycle.give_up(fleet, job, f"{vehicle.id} {why}")


def _job_at_hand(vehicle: Vehicle, report: VehicleReported) -> str | None:
    """The job that the report shows it to have started, even if the report that said so was lost."""
    if report.status == "unavailable" and report.phase in _WORK_PHASES:
        return report.job
    if report.status != "working":
        return None
    route = vehicle.assignment.route if vehicle.assignment and vehicle.was_sent_its_job else ()
    return report.job or (vehicle.job if vehicle.accepted or vehicle.node in route[-1:] else None)


def _has_failed_under_load(vehicle: Vehicle, job: str | None) -> bool:
    return vehicle.failed == job and vehicle.job == job


def _follow_done(fleet: Fleet, vehicle: Vehicle, report: VehicleReported, job: Job) -> None:
    is_owner = job.vehicle == vehicle.id
    # A `done` that merely repeats may name an older job with the same id.
    has_left_it = is_owner and job.stage == "started" and report.status == "idle"
    if (report.done == vehicle.done and not has_left_it) or job.taken_from == vehicle.id:
        return
    if job.stage == "started" and not is_owner:
        fleet.notice("job_contested", f"it reports done, but {job.vehicle} has it", job.spec.id, vehicle.id)
        job.reported_done_by = vehicle.id
        return
    if job.stage != "started":
        job.arrival_s = min(job.arrival_s, fleet.now_s) if is_owner else fleet.now_s
    elif fleet.settings.handling.learn and not (job.held or job.disturbed):
        handling_s = round(max(0.0, fleet.now_s - job.arrival_s - (job.carry_s or 0.0)), 1)
        fleet.site.history = fleet.site.history.with_handling(
            handling_s, job.spec.stops, on_spot=job.carry_s is None
        )
    vehicle.recent_jobs = (*vehicle.recent_jobs[1 - _RECENT_JOBS :], job.spec.id)
    vehicle.refusals = 0
    if is_owner:
        battery.note_done(vehicle, job)
        _infer_position(fleet, vehicle, report, job.end_node)
    cranes.note_done(fleet, job)
    lifecycle.finish(fleet, job, "done", f"finished by {vehicle.id}", by=vehicle.id)


def _follow_giving_up(fleet: Fleet, vehicle: Vehicle, report: VehicleReported, job: Job) -> None:
    detail = f": {report.reason}" if report.reason else ""
    is_on_it = report.job == job.spec.id and report.status in ("moving", "working")
    if report.failed == job.spec.id:
        if report.status in ("working", "unavailable") and (job.is_bound or is_on_it):
            if not _may_yet_resume(fleet, job):
                lifecycle.hold_with_load(fleet, job, f"reports a failure under load{detail}")
        elif job.stage == "started" or report.failed != vehicle.failed:
            reason = f"{vehicle.id} reports that it failed{detail}"
            lifecycle.finish(fleet, job, "failed", reason, by=vehicle.id)
    elif report.declined == job.spec.id and job.state == "assigned" and report.declined != vehicle.declined:
        # A repeat answers an earlier offer; if the vehicle declines this one too, the time-out says so.
        refuse(fleet, vehicle, job, f"declined it{detail}")


def _follow_refusal(fleet: Fleet, vehicle: Vehicle, report: VehicleReported) -> None:
    job = fleet.job_of(vehicle)
    if job is None or job.state != "assigned" or report.refused not in (job.spec.id, ITS_ASSIGNMENT):
        return
    job.barred, job.refusal = tuple(sorted({*job.barred, vehicle.id})), report.reason
    detail = f": {report.reason}" if report.reason else ""
    fleet.notice("job_refused", f"it refuses the job's content{detail}", job.spec.id, vehicle.id)
    lifecycle.give_up(fleet, job, f"{vehicle.id} refused it{detail}")


def _infer_position(fleet: Fleet, vehicle: Vehicle, report: VehicleReported, node: str | None) -> None:
    """A vehicle without positioning is where its work has taken it."""
    if report.node is None and report.x is None and node in fleet.layout.node_index:
        vehicle.node, vehicle.x, vehicle.y = node, None, None


def _follow_via_stops(fleet: Fleet, vehicle: Vehicle, job: Job) -> None:
    """Counts the via stops that lie behind it, so that a new route leaves them out."""
    route = vehicle.assignment.loaded_route if vehicle.assignment else ()
    if vehicle.node not in route[job.route_step :]:
        return
    here, index = route.index(vehicle.node or "", job.route_step), fleet.layout.node_index
    stops = fleet.itineraries[job.spec.id].stops
    for step in range(job.route_step, here + 1):
        while job.stops_passed < len(job.spec.via) and index.get(route[step]) in stops[1 + job.stops_passed]:
            job.route_step = step
            if step == here:
                return  # it may be only on its way to this node
            job.stops_passed += 1


def _may_yet_resume(fleet: Fleet, job: Job) -> bool:
    """A report just after a person's `resume` may be older than it."""
    return job.resumed_s is not None and fleet.now_s - job.resumed_s < fleet.settings.timeouts.accept_s


def _follow_working(fleet: Fleet, vehicle: Vehicle, report: VehicleReported, job: Job) -> None:
    if job.stage == "started" or job.taken_from == vehicle.id:
        return
    own_job = fleet.job_of(vehicle)
    if own_job is None or own_job.stage != "started":
        if job.vehicle == vehicle.id and vehicle.assignment and vehicle.assignment.route:
            _infer_position(fleet, vehicle, report, vehicle.assignment.route[-1])
        sequences.start_in_turn(fleet, job, vehicle)
        if fleet.site.closures and not (vehicle.assignment and vehicle.assignment.loaded_route):
            routing.renew(fleet, vehicle, "its way is closed")
    elif not own_job.held:
        fleet.notice("job_contested", f"it works on this, but has {vehicle.job}", job.spec.id, vehicle.id)


def _follow_own_job(fleet: Fleet, vehicle: Vehicle, report: VehicleReported, job: Job) -> None:
    if job.stage == "started":
        # One that is `moving` again has forgotten its load, and is on its way back to the pickup.
        is_on_it = report.status == "working" and report.job in (None, job.spec.id)
    else:
        names_it = report.job == job.spec.id and vehicle.id not in fleet.awaiting_handover
        is_on_it = names_it and (report.status == "moving" or report.committed)
        is_committed = names_it and report.committed
        if is_committed and not job.is_committed:
            lifecycle.commit(job)
        elif job.is_committed and not is_committed:
            lifecycle.uncommit(fleet, job)
    if job.is_bound:
        _follow_bound_job(fleet, vehicle, report, job, is_on_it=is_on_it)
    elif job.stage == "assigned":
        _follow_approach(fleet, vehicle, report, job, is_on_it=is_on_it)


def _follow_bound_job(
    fleet: Fleet, vehicle: Vehicle, report: VehicleReported, job: Job, *, is_on_it: bool
) -> None:
    if job.resumed_s is not None:
        if is_on_it and report.status != "unavailable" and not _has_failed_under_load(vehicle, job.spec.id):
            job.resumed_s = None
        elif _may_yet_resume(fleet, job):
            return
    if report.status == "unavailable":
        lifecycle.hold(fleet, job, f"is unavailable: {report.reason}" if report.reason else "is unavailable")
    elif not is_on_it and (other := job.reported_done_by):
        lifecycle.finish(fleet, job, "done", f"finished by {other}; {vehicle.id} has let go", by=other)
    elif not is_on_it:
        lifecycle.hold(fleet, job, "no longer reports that it is on the job")
    elif job.held and not _has_failed_under_load(vehicle, job.spec.id):
        lifecycle.release_hold(fleet, job, f"{vehicle.id} carries on")


def _follow_approach(
    fleet: Fleet, vehicle: Vehicle, report: VehicleReported, job: Job, *, is_on_it: bool
) -> None:
    if vehicle.pause is not None and not is_on_it:
        return  # it stands because it was told to
    if report.status in ("unavailable", "working") or vehicle.node is None:
        why = vehicle.why_unavailable() or "it is at other work"
        lifecycle.requeue(fleet, job, f"{vehicle.id} dropped out: {why}")
    elif why_unfit := fleet.profiles[vehicle.id].why_unfit(vehicle.id, job.spec):
        lifecycle.requeue(fleet, job, why_unfit)
    elif is_on_it:
        vehicle.accepted = True
    elif vehicle.accepted:
        lifecycle.offer_again(fleet, job, vehicle, "offered again, since it no longer reports the job")
