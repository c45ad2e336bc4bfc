"""What traffic control tells the vehicles, and the people who watch."""

from dispatcher.core.fleet import Fleet
from dispatcher.core.model.decisions import Clearance
from dispatcher.core.traffic.errands import is_merely_parked
from dispatcher.times import span
from dispatcher.traffic.control import TrafficControl
from dispatcher.traffic.course import Course


def clearance_of(fleet: Fleet, course: Course) -> Clearance:
    if course.notes.is_withheld:
        return Clearance(course.name, (), 0)
    steps, ids = course.steps, fleet.layout.node_ids
    for step, stop in zip(course.stop_steps, course.stops, strict=False):
        if stop.kind != "via":
            nodes = tuple([ids[each.node] for each in steps[: steps.index(step) + 1]])
            if stop.kind != "stay":
                return Clearance(course.name, nodes, course.base, stop.kind, course.notes.errand)
            return Clearance(
                course.name,
                nodes,
                course.base,
                "charge" if fleet.vehicles[course.name].sent_to_charge else None,
            )
    return Clearance(course.name, tuple([ids[each.node] for each in steps]), course.base)


def report_blockages(fleet: Fleet, control: TrafficControl, blocked_s: float) -> None:
    """Names the vehicles that have had no way for a while, and lets dispatch give their jobs to others."""
    for name, course in sorted(control.courses.items()):
        notes, job = course.notes, course.notes.errand
        since_s = notes.stuck_s if course.can_move and _needs_way(fleet, course) else None
        if since_s is None:
            if notes.is_reported_blocked:
                notes.is_reported_blocked = False
                control.reservations.changed[name] = course
                fleet.notice("traffic_cleared", "it is no longer blocked", job, name)
            continue
        if fleet.now_s < since_s + blocked_s:
            control.wake(since_s + blocked_s)
            continue
        stop = course.stops[0] if course.stops else None
        if stop and stop.kind == "pick" and stop.nodes and stop.nodes not in notes.unreachable:
            notes.unreachable += (stop.nodes,)
            fleet.want_epoch("traffic_blocked")
        if not notes.is_reported_blocked:
            notes.is_reported_blocked = True
            control.reservations.changed[name] = course
            reason = (
                f"it has had no way for {span(fleet.now_s - since_s)}: {why_blocked(fleet, control, course)}"
            )
            fleet.notice("traffic_blocked", reason, job, name)


def _needs_way(fleet: Fleet, course: Course) -> bool:
    """One that cannot get to its parking place may as well wait at a refuge."""
    is_at_refuge = len(course.steps) == 1 and course.is_settled
    can_wait = is_at_refuge and is_merely_parked(fleet.vehicles[course.name])
    return course.notes.is_withheld or (bool(course.stops) and not can_wait)


def why_blocked(fleet: Fleet, control: TrafficControl, course: Course) -> str:
    ids = fleet.layout.node_ids
    names = control.waits_for(course) if course.notes.is_withheld else course.notes.blockers
    others = [control.courses[name] for name in names or control.waits_for(course) if name in control.courses]
    if not others:
        return "no open road leads to its next stop"
    places = ", ".join(f"{each.name} at {ids[each.steps[0].node]}" for each in others[:5])
    if course.notes.is_withheld:
        return f"it shares its place with {places}"
    return f"{places} {'is' if len(others) == 1 else 'are'} in the way, and cannot make way"
