"""Carrying on after the daemon was down or deaf, or after the clock has jumped."""

from dispatcher.core import closures
from dispatcher.core.fleet import Fleet
from dispatcher.core.jobs import handover, lifecycle
from dispatcher.core.model.events import ClockStepped, Resumed
from dispatcher.core.terminal import cranes
from dispatcher.core.vehicles.timeouts import may_be_silent


def resume(fleet: Fleet, event: Resumed) -> None:
    """Every vehicle gets the whole time-out to report. Until it does it keeps its job, and gets no other."""
    for vehicle in sorted(fleet.vehicles.values(), key=lambda vehicle: vehicle.id):
        if vehicle.presence != "lost" and not may_be_silent(fleet, vehicle):
            vehicle.presence, vehicle.seen_s, vehicle.clock_s = "awaited", fleet.now_s, None
        job, vehicle.watch = fleet.job_of(vehicle), None
        if event.layout_changed and job and not job.is_bound:
            lifecycle.requeue(fleet, job, "the layout has changed")
        elif job and not job.is_bound and fleet.why_too_long(fleet.itineraries[job.spec.id]):
            lifecycle.requeue(fleet, job, "it has too many stops")
        elif event.layout_changed and vehicle.park is not None:
            fleet.recall(vehicle, "the layout has changed")
    if event.layout_changed:
        closures.adopt_layout(fleet)
    handover.restart_wait(fleet)
    fleet.site.window_roads = None  # after a restart no distance is cached
    fleet.want_epoch("resumed")


def step_clock(fleet: Fleet, event: ClockStepped) -> None:
    """`due` and `not_before` are times on the wall clock, so they alone stay."""
    step_s = event.step_s
    for job in fleet.jobs.values():
        job.requested_s += step_s
        job.arrival_s += step_s
        job.expected_s, job.released_s, job.resumed_s = (
            _stepped(time_s, step_s) for time_s in (job.expected_s, job.released_s, job.resumed_s)
        )
    for vehicle in fleet.vehicles.values():
        vehicle.seen_s += step_s
        vehicle.offered_s += step_s
        vehicle.phase_since_s += step_s
        vehicle.free_since_s += step_s
        vehicle.expected_end_s = _stepped(vehicle.expected_end_s, step_s)
        vehicle.rest_until_s = _stepped(vehicle.rest_until_s, step_s)
        vehicle.watch = None
        vehicle.stall = vehicle.stall and vehicle.stall._replace(until_s=vehicle.stall.until_s + step_s)
    fleet.site.failed_chargers = {name: at_s + step_s for name, at_s in fleet.site.failed_chargers.items()}
    closures.step_clock(fleet, step_s)
    cranes.step_clock(fleet, step_s)
    handover.restart_wait(fleet)
    fleet.want_epoch("clock_stepped")


def _stepped(time_s: float | None, step_s: float) -> float | None:
    return None if time_s is None else time_s + step_s
