"""What each vehicle holds under traffic control, and for whom it waits."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from dispatcher.core.model.state import Snapshot
from dispatcher.traffic.course import Notes

TrafficRow: TypeAlias = dict[str, Any]
TrafficOf: TypeAlias = Callable[[str], TrafficRow | None]
"""Gives a vehicle's row, or None for one that traffic control does not know."""

HORIZON_SHOWN = 30


def traffic_row(
    nodes: Sequence[str], base: int, notes: Notes, waits_for: Sequence[str] | None, now_s: float
) -> TrafficRow:
    """`waits_for` is None unless traffic control keeps the vehicle standing."""
    others = ", ".join(waits_for or ())
    if waits_for is None:
        reason = None
    elif notes.is_withheld:
        reason = f"it must stand, since it shares its place with {others or 'another vehicle'}"
    elif others:
        reason = f"it waits at {nodes[0]} for {others}"
    else:
        reason = f"it waits at {nodes[0]} for a way"
    return {
        "holds": list(nodes[: base + 1]),
        "horizon": list(nodes[base + 1 : base + 1 + HORIZON_SHOWN]),
        "waits_for": list(waits_for or ()),
        "waiting_s": None if waits_for is None else round(max(0.0, now_s - notes.since_s), 1),
        "blocked": notes.is_reported_blocked,
        "controlled": notes.is_controlled,
        "reason": reason,
    }


def no_traffic(_vehicle: str) -> None:
    return None


def stored_traffic(state: Snapshot, now_s: float) -> TrafficOf:
    """From a journal. Without the zones, only those that hold its next node are known to be in its way."""
    courses = {each.name: each for each in state.traffic.courses} if state.traffic else {}
    holders = {step.node: each.name for each in courses.values() for step in each.steps[: each.base + 1]}

    def row(vehicle: str) -> TrafficRow | None:
        if (course := courses.get(vehicle)) is None:
            return None
        nodes, notes = [step.node for step in course.steps], course.notes
        has_more = len(nodes) > 1 or len(course.stop_steps) < len(course.stops)
        stands = has_more and not (course.base or notes.has_begun_handling) and notes.halted_s is None
        others = [holders[node] for node in nodes[1:2] if node in holders] or list(notes.blockers)
        return traffic_row(nodes, course.base, notes, others if stands or notes.is_withheld else None, now_s)

    return row
