"""Moves a job between vehicles without both doing it.

A recall takes time to arrive, and may cross with the pickup. So the next vehicle is told only once the former
has let go, or has had the time to. Should the daemon die meanwhile, the next vehicle has heard nothing.
The former waits for its own new job too: had it done both unheard, its `done` would name only the second.
"""

from dispatcher.core.events import VehicleReported
from dispatcher.core.fleet import Fleet
from dispatcher.core.state import Vehicle


def hear(fleet: Fleet, vehicle: Vehicle, report: VehicleReported) -> None:
    for job in list(fleet.handovers.values()):
        leaver = job.leaver
        if leaver is None or leaver.vehicle != vehicle.id:
            continue
        if report.job == job.spec.id and report.status == "moving":
            if not leaver.took_up:
                job.leaver = leaver._replace(took_up=True)
                fleet.touch_job(job)
        # From a vehicle that has not shown that it has the offer, a report may be older than the offer.
        elif leaver.took_up or report.status == "unavailable" or report.declined == job.spec.id:
            fleet.end_handover(job)


def check_time(fleet: Fleet) -> None:
    for job in list(fleet.handovers.values()):
        assert job.leaver is not None
        vehicle = fleet.vehicles.get(job.leaver.vehicle)
        if vehicle is not None and vehicle.presence == "awaited":
            continue
        if fleet.now_s - job.leaver.since_s >= fleet.handover_s:
            fleet.end_handover(job)


def restart_wait(fleet: Fleet) -> None:
    for job in fleet.handovers.values():
        job.leaver = job.leaver and job.leaver._replace(since_s=fleet.now_s)
        fleet.touch_job(job)


def tell_those_who_may_go(fleet: Fleet) -> None:
    for name in sorted(fleet.untold):
        vehicle = fleet.vehicles[name]
        job = fleet.jobs[vehicle.job or ""]
        if not fleet.must_wait(job, vehicle):
            routes = fleet.routes(vehicle, job)
            if routes is None and not job.is_bound:
                fleet.requeue(job, f"{name} can no longer take it")
            else:
                fleet.tell(job, vehicle, routes, job.reason)
