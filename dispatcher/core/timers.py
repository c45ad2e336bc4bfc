"""What the passing of time does: time-outs, alerts, the grace after a pause, and a jump of the clock."""

from dispatcher.core import cranes, handover, progress, sequences
from dispatcher.core.events import ClockStepped, Resumed
from dispatcher.core.fleet import Fleet
from dispatcher.core.state import Vehicle
from dispatcher.times import span


def check_timeouts(fleet: Fleet) -> None:
    timeouts, now_s = fleet.settings.timeouts, fleet.now_s
    silent_since_s, offered_since_s = now_s - timeouts.silence_s, now_s - timeouts.accept_s
    overdue = [
        vehicle
        for vehicle in fleet.vehicles.values()
        if vehicle.seen_s < silent_since_s
        or vehicle.rest_until_s is not None
        or (not vehicle.taken_up and vehicle.job is not None and vehicle.offered_s < offered_since_s)
    ]
    for vehicle in sorted(overdue, key=lambda vehicle: vehicle.id):
        _check_vehicle(fleet, vehicle)
    handover.check_time(fleet)
    waiting_since_s = now_s - timeouts.long_wait_s
    stalled = sequences.stalled(fleet, waiting_since_s)
    for job in fleet.jobs.values():
        if job.requested_s < waiting_since_s and job.state != "started" and not job.alerted:
            if job.ready_s >= waiting_since_s or (job.spec.sequence and job not in stalled):
                continue
            job.alerted = True
            fleet.touch_job(job)
            reason = f"it has waited {span(now_s - job.ready_s)}: {job.reason}"
            fleet.notice("job_waiting_long", reason, job.spec.id, job.vehicle)


def _check_vehicle(fleet: Fleet, vehicle: Vehicle) -> None:
    timeouts, now_s = fleet.settings.timeouts, fleet.now_s
    job = fleet.job_of(vehicle)
    is_unanswered = not vehicle.taken_up and now_s - vehicle.offered_s > timeouts.accept_s
    if vehicle.rest_until_s is not None and vehicle.rest_until_s <= now_s:
        vehicle.rest_until_s = None
        fleet.touch(vehicle)
        fleet.want_epoch("vehicle_available")
    if vehicle.presence == "lost":
        if job is None and now_s - vehicle.seen_s > timeouts.forget_vehicle_s:
            del fleet.vehicles[vehicle.id], fleet.builds[vehicle.id]
            fleet.touch(vehicle)
            fleet.notice(
                "vehicle_forgotten", f"silent for {span(now_s - vehicle.seen_s)}", vehicle=vehicle.id
            )
    elif now_s - vehicle.seen_s > timeouts.silence_s:
        _lose(fleet, vehicle)
    elif job and is_unanswered and vehicle.is_told and not job.is_bound and vehicle.presence == "present":
        progress.refuse(fleet, vehicle, job, f"did not take it up within {timeouts.accept_s:g} s")


def _lose(fleet: Fleet, vehicle: Vehicle) -> None:
    vehicle.presence = "lost"
    fleet.touch(vehicle)
    fleet.notice("vehicle_lost", f"silent for {span(fleet.now_s - vehicle.seen_s)}", vehicle.job, vehicle.id)
    fleet.want_epoch("vehicle_dropped_out")
    job = fleet.job_of(vehicle)
    if job and job.is_bound:
        progress.hold(fleet, job, "fell silent")
    elif job:
        fleet.requeue(job, f"{vehicle.id} fell silent before the pickup")
    elif vehicle.park is not None:
        fleet.recall(vehicle, "it fell silent")


def resume(fleet: Fleet, event: Resumed) -> None:
    """Every vehicle gets the whole time-out to report. Until it does it keeps its job, and gets no other."""
    for vehicle in sorted(fleet.vehicles.values(), key=lambda vehicle: vehicle.id):
        if vehicle.presence != "lost":
            vehicle.presence, vehicle.seen_s, vehicle.clock_s = "awaited", fleet.now_s, None
            fleet.touch(vehicle)
        job = fleet.job_of(vehicle)
        if event.layout_changed and job and not job.is_bound:
            fleet.requeue(job, "the layout has changed")
        elif event.layout_changed and vehicle.park is not None:
            fleet.recall(vehicle, "the layout has changed")
    handover.restart_wait(fleet)
    fleet.site_changed = True
    fleet.want_epoch("resumed")


def step_clock(fleet: Fleet, event: ClockStepped) -> None:
    """`due` and `not_before` are times on the wall clock, so they alone stay."""
    step_s = event.step_s
    for job in fleet.jobs.values():
        job.requested_s += step_s
        job.arrival_s += step_s
        fleet.touch_job(job)
    for vehicle in fleet.vehicles.values():
        vehicle.seen_s += step_s
        vehicle.offered_s += step_s
        vehicle.phase_since_s += step_s
        vehicle.free_since_s += step_s
        if vehicle.expected_end_s is not None:
            vehicle.expected_end_s += step_s
        if vehicle.rest_until_s is not None:
            vehicle.rest_until_s += step_s
        fleet.touch(vehicle)
    cranes.step_clock(fleet, step_s)
    handover.restart_wait(fleet)
    fleet.site_changed = True
    fleet.want_epoch("clock_stepped")
