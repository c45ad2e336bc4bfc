"""Gives a vehicle its way to a place, and a new way when the roads or its job have changed."""

from collections import deque
from itertools import pairwise

from dispatcher.core.fleet import Fleet
from dispatcher.core.jobs import lifecycle, offers
from dispatcher.core.model.decisions import Assignment
from dispatcher.core.model.state import Closure, Job, Reroute, Vehicle
from dispatcher.errors import quoted
from dispatcher.layout.model import Target
from dispatcher.layout.roads import Roads, Route


def target_for(fleet: Fleet, vehicle: Vehicle, place: str, *, charge: bool = False) -> Target:
    """Empty where the place is unknown or closed, or does not serve this vehicle."""
    if place in fleet.closed_places:
        return ()
    if charge:
        return fleet.layout.target(place, "charge", fleet.profiles[vehicle.id].vehicle_type) or ()
    return fleet.layout.target(place) or ()


def route_to(fleet: Fleet, vehicle: Vehicle, place: str, *, charge: bool = False) -> Route | None:
    target = target_for(fleet, vehicle, place, charge=charge)
    if vehicle.node is None or not target:
        return None
    return fleet.profiles[vehicle.id].empty_roads.route(fleet.layout.node_index[vehicle.node], target)


def send_to(fleet: Fleet, vehicle: Vehicle, place: str, reason: str, *, charge: bool = False) -> bool:
    """For a vehicle without a job. Returns whether it has a way there."""
    route = route_to(fleet, vehicle, place, charge=charge)
    if route is not None:
        eta_s = round(route.cost_m / fleet.profiles[vehicle.id].speed_mps, 1)
        fleet.instruct(vehicle, Assignment(vehicle.id, 0, reason, None, route.ids, (), eta_s, place, charge))
    return route is not None


def send_to_destination(fleet: Fleet, vehicle: Vehicle, reason: str) -> bool:
    """As `send_to`. A vehicle that already stands there has arrived, since it may have no news to report."""
    is_sent = send_to(fleet, vehicle, vehicle.destination or "", reason)
    if vehicle.status == "idle":
        clear_reached_destination(fleet, vehicle)
    return is_sent


def clear_reached_destination(fleet: Fleet, vehicle: Vehicle) -> None:
    if vehicle.destination is not None and vehicle.destination == vehicle.park and vehicle.node is not None:
        target = fleet.layout.target(vehicle.destination) or ()
        if fleet.layout.node_index[vehicle.node] in target:
            vehicle.destination = None
            fleet.want_epoch("vehicle_available")


def repeat(fleet: Fleet, vehicle: Vehicle, reason: str) -> None:
    """Sends the present assignment again, less the part of its route that lies behind the vehicle."""
    last = vehicle.assignment or Assignment(vehicle.id, 0, reason)
    here = last.route.index(vehicle.node) if vehicle.node in last.route else 0
    fleet.instruct(vehicle, last._replace(reason=reason, route=last.route[here:]))


def renew(fleet: Fleet, vehicle: Vehicle, reason: str) -> None:
    """Routes the vehicle anew from where it is. Without a way it gives up what it can, and keeps a load."""
    job = fleet.job_of(vehicle)
    if job is None:
        if vehicle.park and not send_to(fleet, vehicle, vehicle.park, reason, charge=vehicle.sent_to_charge):
            fleet.recall(vehicle, reason)
    elif job.stage == "started":
        _renew_loaded(fleet, vehicle, job, reason)
    elif (routes := fleet.routes(vehicle, job)) is None:
        lifecycle.withdraw(fleet, job, f"{vehicle.id} has no way to it: {reason}")
    elif vehicle.was_sent_its_job:
        offers.send_new_routes(fleet, job, vehicle, routes, reason)


def _loaded_route(fleet: Fleet, vehicle: Vehicle, job: Job) -> Route | None:
    return fleet.loaded_route(vehicle, job.spec, fleet.itineraries[job.spec.id], job.stops_passed)


def _renew_loaded(fleet: Fleet, vehicle: Vehicle, job: Job, reason: str) -> None:
    route = _loaded_route(fleet, vehicle, job)
    if route is None:
        lifecycle.cut_off(fleet, job, f"{vehicle.id} has no way to {quoted(job.spec.stops[-1])}: {reason}")
    offers.send_loaded_route(fleet, job, vehicle, route, reason)
    if route is not None and job.cut_off:
        lifecycle.reconnect(fleet, job, vehicle)
        repeat(fleet, vehicle, reason)


def retry_cut_off(fleet: Fleet) -> None:
    """Jobs for which this step has no searches left are tried at the next tick."""
    cut_off, searches = [job for job in fleet.jobs.values() if job.cut_off], fleet.router.searches_at_once
    for job in cut_off:
        vehicle = fleet.vehicles[job.vehicle or ""]
        if searches > 0 and _loaded_route(fleet, vehicle, job) is not None:
            searches -= _searches_for(fleet, job)
            _renew_loaded(fleet, vehicle, job, "the way is open again")


def reroute(fleet: Fleet, reason: str, closure: Closure | None = None) -> None:
    """Renews the assignments that meet the closure; without one, those that do not fit the layout."""
    due = {each.vehicle: each for each in fleet.site.reroutes}
    for name, vehicle in fleet.vehicles.items():
        if (last := _renewable(fleet, vehicle)) and (
            _meets(fleet, last, closure) if closure else not _fits(fleet, vehicle, last)
        ):
            reroute = Reroute(_nodes_before(vehicle, last, closure) if closure else 0, name, reason)
            due[name] = min(reroute, due.get(name, reroute))
    fleet.site.reroutes = tuple(sorted(due.values()))
    continue_rerouting(fleet)


def continue_rerouting(fleet: Fleet) -> None:
    """On a large layout, the vehicles that are farthest from a closure wait for the next epochs."""
    due, searches = deque(fleet.site.reroutes), fleet.router.searches_at_once
    while due and searches > 0:
        _, name, reason = due.popleft()
        if (vehicle := fleet.vehicles.get(name)) and _renewable(fleet, vehicle):
            searches -= _searches_for(fleet, fleet.job_of(vehicle))
            renew(fleet, vehicle, reason)
    fleet.site.reroutes = tuple(due)
    if due:
        fleet.want_epoch("backlog")


def _renewable(fleet: Fleet, vehicle: Vehicle) -> Assignment | None:
    job, last = fleet.job_of(vehicle), vehicle.assignment
    return last if last and (last.job or last.park) and not (job and job.cut_off) else None


def _searches_for(fleet: Fleet, job: Job | None) -> int:
    return 1 if job is None else max(1, fleet.itineraries[job.spec.id].legs + (job.stage != "started"))


def _nodes_before(vehicle: Vehicle, assignment: Assignment, closure: Closure) -> int:
    """How many nodes the vehicle has left to pass before the closure, or before its route ends."""
    way = assignment.route + assignment.loaded_route
    ahead = way[way.index(vehicle.node) :] if vehicle.node in way else way
    closed = closure.edge or (closure.place,)
    return next((count for count, node in enumerate(ahead) if node in closed), len(ahead))


def _meets(fleet: Fleet, assignment: Assignment, closure: Closure) -> bool:
    routes = (assignment.route, assignment.loaded_route)
    if closure.edge is not None:
        arcs = {closure.edge, closure.edge[::-1]}
        return any(closure.edge[0] in route and not arcs.isdisjoint(pairwise(route)) for route in routes)
    if closure.place in (assignment.job.stops if assignment.job else (assignment.park,)):
        return True
    return closure.place in fleet.layout.node_index and any(closure.place in route[1:] for route in routes)


def _fits(fleet: Fleet, vehicle: Vehicle, assignment: Assignment) -> bool:
    profile, job = fleet.profiles[vehicle.id], fleet.job_of(vehicle)
    if job is None:
        target = target_for(fleet, vehicle, assignment.park or "", charge=assignment.charge)
        return _leads_through(fleet, profile.empty_roads, assignment.route, [target])
    if job.stage != "started" and profile.why_unfit(vehicle.id, job.spec):
        return False
    stops = fleet.itineraries[job.spec.id].viable_stops(profile.loaded_roads)
    rest = stops[1 + assignment.stops_passed :] if assignment.loaded else stops
    return _leads_through(fleet, profile.loaded_roads, assignment.loaded_route, rest) and (
        job.stage == "started" or _leads_through(fleet, profile.empty_roads, assignment.route, stops[:1])
    )


def _leads_through(fleet: Fleet, roads: Roads, route: tuple[str, ...], stops: list[Target]) -> bool:
    try:
        nodes = [fleet.layout.node_index[name] for name in route]
        roads.costs_along(nodes)
    except KeyError:
        return False
    passed = set(nodes)
    return bool(nodes) and all(not passed.isdisjoint(stop) for stop in stops)
