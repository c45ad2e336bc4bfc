"""The fleet's status and a job's story, as JSON for people's tools."""

from collections import Counter
from typing import Any

from dispatcher.core.model.state import Closure, Job, Site, Snapshot, Vehicle
from dispatcher.monitoring.figures import shown_status
from dispatcher.monitoring.traffic import TrafficOf, no_traffic
from dispatcher.protocols.native.encoding import job_object
from dispatcher.times import to_iso


def vehicle_reason(vehicle: Vehicle, job: Job | None) -> str:
    if why_unavailable := vehicle.why_unavailable():
        return why_unavailable
    if job and (job.held or job.stage == "started"):
        return job.reason  # that of the assignment says how far away the pickup was
    if vehicle.assignment and (vehicle.job or vehicle.park):
        return vehicle.assignment.reason
    return "it is free, and no waiting job was matched with it"


def vehicle_row(vehicle: Vehicle, job: Job | None) -> dict[str, Any]:
    return {
        "id": vehicle.id,
        "status": shown_status(vehicle),
        "node": vehicle.node,
        "job": vehicle.job,
        "park": vehicle.park,
        "battery_pct": vehicle.battery_pct,
        "reason": vehicle_reason(vehicle, job),
        "disabled": vehicle.disabled,
        "paused": vehicle.pause is not None,
        "stalled": vehicle.stalled,
        "destination": vehicle.destination,
    }


def job_row(job: Job, now_s: float) -> dict[str, Any]:
    if job.state in ("started", "done"):
        waited_until_s = job.arrival_s
    else:
        waited_until_s = job.story[-1].time_s if job.state in ("cancelled", "failed") else now_s
    return {
        "id": job.spec.id,
        "state": job.state,
        "pickup": job.spec.pickup,
        "dropoff": job.spec.dropoff,
        "vehicle": job.vehicle,
        "wait_s": round(max(0.0, waited_until_s - job.ready_s), 1),
        "held": job.held,
        "reason": job.reason,
        "needs_person": job.needs_person,
        "cut_off": job.cut_off,
        "awaits": job.awaits,
        "eta_s": _eta_s(job, now_s),
        "description": job.spec.description,
        "requester": job.spec.requester,
    }


def _eta_s(job: Job, now_s: float) -> float | None:
    is_known = job.expected_s is not None and job.state in ("assigned", "started") and not job.needs_person
    return round(max(0.0, (job.expected_s or 0.0) - now_s), 1) if is_known else None


def _closure_row(closure: Closure) -> dict[str, Any]:
    return {
        "edge": closure.edge,
        "place": closure.place,
        "since": to_iso(closure.since_s),
        "until": None if closure.until_s is None else to_iso(closure.until_s),
        "by": closure.by,
        "reason": closure.reason,
    }


def site_row(site: Site) -> dict[str, Any]:
    return {
        "paused": site.paused,
        "closures": [_closure_row(closure) for closure in site.closures],
        "failed_chargers": sorted(site.failed_chargers),
    }


def overview(state: Snapshot, now_s: float, traffic_of: TrafficOf = no_traffic) -> dict[str, Any]:
    jobs = {job.spec.id: job for job in state.jobs}
    vehicles = [
        vehicle_row(vehicle, jobs.get(vehicle.job or "")) | {"traffic": traffic_of(vehicle.id)}
        for vehicle in sorted(state.vehicles, key=lambda vehicle: vehicle.id)
    ]
    return {
        "time": to_iso(now_s),
        "epoch": state.site.epoch,
        "jobs_taken": state.site.jobs_taken,
        **site_row(state.site),
        "job_counts": Counter(job.state for job in state.jobs),
        "vehicle_counts": Counter(vehicle["status"] for vehicle in vehicles),
        "vehicles": vehicles,
        "jobs": [job_row(job, now_s) for job in state.jobs],
    }


def explanation(job: Job, now_s: float, traffic_of: TrafficOf = no_traffic) -> dict[str, Any]:
    story = [
        {"time": to_iso(line.time_s), "state": line.state, "vehicle": line.vehicle, "reason": line.reason}
        for line in job.story
    ]
    traffic = traffic_of(job.vehicle) if job.vehicle and job.state in ("assigned", "started") else None
    return {**job_row(job, now_s), "job": job_object(job.spec), "story": story, "traffic": traffic}
