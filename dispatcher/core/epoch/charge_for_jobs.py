"""What a waiting job means for charging: a vehicle leaves its charger early for it, or charges for it."""

import numpy as np

from dispatcher.core.fleet import Fleet
from dispatcher.core.model.state import Job, Vehicle
from dispatcher.core.vehicles import battery
from dispatcher.core.vehicles.charging import Charging
from dispatcher.core.view import OUT, FleetView

_MOST_JOBS_TRIED = 20


def release_for_waiting_jobs(fleet: Fleet, view: FleetView) -> None:
    """Puts a charging vehicle back in service for each pressing job that the epoch has left waiting."""
    if not view.in_mode[OUT]:
        return
    waiting = (fleet.jobs.get(name) for name in view.jobs.ids)
    pressing = [job for job in waiting if job and job.vehicle is None and _is_pressing(fleet, job)]
    if not pressing:
        return
    levels = fleet.settings.battery
    charged = [
        vehicle
        for vehicle in fleet.vehicles.values()
        if vehicle.needs_charge
        and vehicle.job is None
        and (vehicle.battery_pct or 0) >= levels.leave_pct
        and (vehicle.battery_pct or 0) > levels.low_pct
        and vehicle.charge_to_pct is None
    ]
    charged.sort(key=lambda vehicle: (-(vehicle.battery_pct or 0), vehicle.id))
    for job in sorted(pressing, key=lambda job: -job.spec.priority)[:_MOST_JOBS_TRIED]:
        if vehicle := next((each for each in charged if _could_do(fleet, each, job)), None):
            charged.remove(vehicle)
            vehicle.needs_charge = False
            fleet.want_epoch("vehicle_available")


def _is_pressing(fleet: Fleet, job: Job) -> bool:
    has_waited = fleet.now_s - job.ready_s >= fleet.settings.battery.leave_after_s
    return has_waited or job.spec.priority > 0 or job.spec.due is not None


def _could_do(fleet: Fleet, vehicle: Vehicle, job: Job) -> bool:
    if vehicle.why_unavailable(ignoring_battery=True) or fleet.why_unfit(vehicle, job):
        return False
    routes = fleet.routes(vehicle, job)
    range_m = battery.range_m(vehicle, fleet.settings.battery)
    return routes is not None and routes[0].cost_m + routes[1].cost_m <= range_m


def charge_for_waiting_jobs(fleet: Fleet, charging: Charging, view: FleetView) -> None:
    """Where no vehicle's charge covers a job, the idle one that has the most is to charge."""
    if view.charge_covers is None:
        return
    stranded = np.flatnonzero(~view.allowed.any(axis=1))[:_MOST_JOBS_TRIED]
    for row in stranded.tolist():
        short = np.flatnonzero(view.able[row] & ~view.charge_covers[row]).tolist()
        vehicles = [each for column in short if (each := fleet.vehicles.get(view.vehicles.ids[column]))]
        if any(map(_returns_charged, vehicles)):
            continue
        if idle := [each for each in vehicles if each.job is None and each.why_unavailable() is None]:
            charging.send_for_job(max(idle, key=lambda vehicle: vehicle.battery_pct or 0))


def _returns_charged(vehicle: Vehicle) -> bool:
    """Whether it is charging or about to, and nothing else will keep it from work afterwards."""
    if not (vehicle.needs_charge or vehicle.sent_to_charge):
        return False
    if vehicle.charging:  # some call themselves unavailable meanwhile
        return vehicle.presence == "present" and not (vehicle.disabled or vehicle.pause)
    return vehicle.why_unavailable(ignoring_battery=True) is None
