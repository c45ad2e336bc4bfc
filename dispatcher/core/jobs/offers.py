"""Sends a vehicle its job, and notes what that means for the job's expected times."""

from dispatcher.core.fleet import Fleet
from dispatcher.core.model.decisions import Assignment
from dispatcher.core.model.state import Job, Vehicle
from dispatcher.layout.roads import Route


def send_job(
    fleet: Fleet, job: Job, vehicle: Vehicle, routes: tuple[Route, Route] | None, reason: str
) -> None:
    fleet.awaiting_handover.discard(vehicle.id)
    vehicle.offered_s, vehicle.accepted = fleet.now_s, False
    if routes is None:
        job.arrival_s, job.carry_s, job.end_node = fleet.now_s, None, None
        fleet.instruct(vehicle, Assignment(vehicle.id, 0, reason, job.spec))
        return
    approach, loaded = routes
    profile = fleet.profiles[vehicle.id]
    eta_s = round(approach.cost_m / profile.speed_mps, 1)
    job.arrival_s, job.end_node = fleet.now_s + eta_s, loaded.ids[-1]
    is_transfer = job.spec.dropoff is not None or job.spec.via
    job.carry_s = loaded.cost_m / profile.loaded_speed_mps if is_transfer else None
    fleet.instruct(vehicle, Assignment(vehicle.id, 0, reason, job.spec, approach.ids, loaded.ids, eta_s))
