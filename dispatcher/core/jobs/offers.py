"""Sends a vehicle its job, and notes what that means for the job's expected times."""

from dispatcher.core.fleet import Fleet
from dispatcher.core.model.decisions import Assignment
from dispatcher.core.model.state import Job, Vehicle
from dispatcher.layout.roads import Route


def send_job(
    fleet: Fleet, job: Job, vehicle: Vehicle, routes: tuple[Route, Route] | None, reason: str
) -> None:
    """An offer, which the vehicle has yet to accept."""
    fleet.awaiting_handover.discard(vehicle.id)
    vehicle.offered_s, vehicle.accepted = fleet.now_s, False
    if routes is None:
        job.arrival_s, job.carry_s, job.end_node = fleet.now_s, None, None
        fleet.instruct(vehicle, Assignment(vehicle.id, 0, reason, job.spec))
    else:
        send_new_routes(fleet, job, vehicle, routes, reason)


def send_new_routes(
    fleet: Fleet, job: Job, vehicle: Vehicle, routes: tuple[Route, Route], reason: str
) -> None:
    approach, loaded = routes
    profile = fleet.profiles[vehicle.id]
    eta_s = round(approach.cost_m / profile.speed_mps, 1)
    job.arrival_s = job.expected_s = fleet.now_s + eta_s
    job.end_node = loaded.ids[-1]
    job.carry_s = loaded.cost_m / profile.loaded_speed_mps if len(job.spec.stops) > 1 else None
    vehicle.set_off = (
        None if vehicle.battery_pct is None else (vehicle.battery_pct, approach.cost_m + loaded.cost_m)
    )
    fleet.instruct(vehicle, Assignment(vehicle.id, 0, reason, job.spec, approach.ids, loaded.ids, eta_s))


def send_loaded_route(fleet: Fleet, job: Job, vehicle: Vehicle, route: Route | None, reason: str) -> None:
    """For a job that has started. Without a route the vehicle is to stand and wait."""
    job.route_step, job.disturbed, job.expected_s = 0, True, None
    if route is not None:
        job.end_node = route.ids[-1]
        if len(job.spec.stops) > 1:
            rest_s = route.cost_m / fleet.profiles[vehicle.id].loaded_speed_mps
            drop_s = fleet.handling_time(job).mean_s / 2
            job.carry_s = max(0.0, fleet.now_s - job.arrival_s - drop_s) + rest_s
            job.expected_s = fleet.now_s + rest_s + drop_s
    way = route.ids if route else ()
    assignment = Assignment(vehicle.id, 0, reason, job.spec, (), way, loaded=True)
    fleet.instruct(vehicle, assignment._replace(stops_passed=job.stops_passed))
