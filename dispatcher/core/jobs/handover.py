"""Moves a job between vehicles without both doing it.

A recall takes time to arrive, and may cross with the pickup. So the next vehicle is sent the job only once
the former has let go, or has had the time to. Should the daemon die meanwhile, the next has heard nothing.
The former waits for its own new job too: had it done both unheard, its `done` would name only the second.
"""

from dispatcher.core.fleet import Fleet
from dispatcher.core.model.events import VehicleReported
from dispatcher.core.model.state import Handover, Job, Vehicle


def begin(fleet: Fleet, job: Job, former: Vehicle) -> None:
    """Only where the former vehicle could pick the load up without being heard first."""
    if fleet.handover_s and job.state == "assigned" and former.presence != "lost" and not former.commits:
        job.handover = Handover(former.id, fleet.now_s, former.accepted)
        fleet.handovers[job.spec.id] = job


def end(fleet: Fleet, job: Job) -> None:
    if fleet.handovers.pop(job.spec.id, None):
        job.handover = None


def must_wait(fleet: Fleet, job: Job, vehicle: Vehicle) -> bool:
    is_handing_over = any(
        each.handover and each.handover.vehicle == vehicle.id for each in fleet.handovers.values()
    )
    return (is_handing_over or job.handover is not None) and not vehicle.was_sent_its_job


def take_report(fleet: Fleet, vehicle: Vehicle, report: VehicleReported) -> None:
    for job in list(fleet.handovers.values()):
        handover = job.handover
        if handover is None or handover.vehicle != vehicle.id:
            continue
        if report.job == job.spec.id and report.status == "moving":
            job.handover = handover._replace(had_accepted=True)
        # From a vehicle that has not shown that it has the offer, a report may be older than the offer.
        elif handover.had_accepted or report.status == "unavailable" or report.declined == job.spec.id:
            end(fleet, job)


def check_timeouts(fleet: Fleet) -> None:
    for job in list(fleet.handovers.values()):
        assert job.handover is not None
        vehicle = fleet.vehicles.get(job.handover.vehicle)
        if vehicle is not None and vehicle.presence == "awaited":
            continue
        if fleet.now_s - job.handover.since_s >= fleet.handover_s:
            end(fleet, job)


def restart_wait(fleet: Fleet) -> None:
    for job in fleet.handovers.values():
        job.handover = job.handover and job.handover._replace(since_s=fleet.now_s)
