"""Edges and places that are closed: by a person, or because a vehicle found the way blocked."""

from dispatcher.core import routing
from dispatcher.core.fleet import Fleet
from dispatcher.core.model.state import Closure, Vehicle
from dispatcher.errors import InputError, did_you_mean, quoted
from dispatcher.layout.model import Layout
from dispatcher.times import span


def close(fleet: Fleet, closure: Closure) -> None:
    """Replaces an earlier closure of the same edge or place. Raises InputError."""
    if why := _why_unknown(fleet.layout, closure):
        raise InputError(why)
    _set_closures(fleet, (*(each for each in fleet.site.closures if each.key != closure.key), closure))
    routing.reroute(fleet, f"{closure.subject} is closed", closure)


def reopen(fleet: Fleet, closure: Closure) -> None:
    """A charger that has failed counts as sound again too. Raises InputError."""
    if why := _why_unknown(fleet.layout, closure):
        raise InputError(why)
    failed = fleet.site.failed_chargers
    fleet.site.failed_chargers = {name: time_s for name, time_s in failed.items() if name != closure.place}
    _set_closures(fleet, tuple(each for each in fleet.site.closures if each.key != closure.key))
    routing.retry_cut_off(fleet)


def note_blocked(fleet: Fleet, vehicle: Vehicle, edge: tuple[str, str]) -> None:
    """Closes the edge for a while, so that no other vehicle is sent into it."""
    duration_s = fleet.settings.timeouts.closure_s
    closure = Closure(edge, None, fleet.now_s, fleet.now_s + duration_s, vehicle.id, "it is blocked")
    if why := _why_unknown(fleet.layout, closure):
        fleet.complain(f"blocked: {why}")
    elif all(each.key != closure.key for each in fleet.site.closures):
        reason = f"it cannot pass {closure.subject}, which is closed for {span(duration_s)}"
        fleet.notice("aisle_blocked", reason, vehicle.job, vehicle.id)
        close(fleet, closure)


def check_timeouts(fleet: Fleet) -> None:
    for closure in fleet.site.closures:
        if closure.until_s is None or closure.until_s > fleet.now_s:
            continue
        if closure.edge and any(
            vehicle.presence == "present" and vehicle.blocked and frozenset(vehicle.blocked) == closure.key
            for vehicle in fleet.vehicles.values()
        ):
            longer = closure._replace(until_s=fleet.now_s + fleet.settings.timeouts.closure_s)
            fleet.site.closures = tuple(longer if each is closure else each for each in fleet.site.closures)
        else:
            fleet.notice("closure_ended", f"{closure.subject} is open again, since its time is over")
            _set_closures(fleet, tuple(each for each in fleet.site.closures if each is not closure))
    routing.retry_cut_off(fleet)


def adopt_layout(fleet: Fleet) -> None:
    """After the layout has changed: drops the closures of what is gone, and renews the routes that are."""
    for closure in fleet.site.closures:
        if why := _why_unknown(fleet.layout, closure):
            fleet.notice("closure_ended", f"{closure.subject} is no longer closed, since {why}")
            _set_closures(fleet, tuple(each for each in fleet.site.closures if each is not closure))
    routing.reroute(fleet, "the layout has changed")
    routing.retry_cut_off(fleet)
    fleet.site.window_roads = None  # no distance is cached
    fleet.want_epoch("layout_changed")


def step_clock(fleet: Fleet, step_s: float) -> None:
    fleet.site.closures = tuple(
        each._replace(since_s=each.since_s + step_s, until_s=each.until_s and each.until_s + step_s)
        for each in fleet.site.closures
    )


def _set_closures(fleet: Fleet, closures: tuple[Closure, ...]) -> None:
    if closures != fleet.site.closures:
        fleet.site.closures = closures
        fleet.apply_closures()
        fleet.want_epoch("layout_changed")


def _why_unknown(layout: Layout, closure: Closure) -> str | None:
    if closure.edge is None:
        place = closure.place or ""
        if layout.target(place) is None:
            return f"the layout has no place {quoted(place)}{did_you_mean(place, layout.stations)}"
        return None
    for node in closure.edge:
        if node not in layout.node_index:
            return f"the layout has no node {quoted(node)}{did_you_mean(node, layout.node_ids)}"
    start, end = closure.edge
    if not any(
        (edge.start == start and edge.end == end) or (edge.start == end and edge.end == start)
        for edge in layout.edges
    ):
        return f"the layout has no edge between {quoted(start)} and {quoted(end)}"
    return None
