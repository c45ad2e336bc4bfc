"""What a LIF file says of a node or an edge for one vehicle type."""

from functools import partial
from typing import Any

from dispatcher.files.documents import Fields
from dispatcher.files.layouts.layout_file import heading, heading_tolerance, orientation
from dispatcher.files.layouts.left_out import LeftOut
from dispatcher.layout.properties import (
    BLOCKING_TYPES,
    OPERATION_ACTIONS,
    Action,
    Blocking,
    EdgeProperties,
    NodeProperties,
)
from dispatcher.layout.trajectory import Trajectory, uniform_knots

_NODE_KEYS = {"vehicleTypeId", "theta", "allowedDeviationXY", "allowedDeviationTheta", "actions"}
_TURNS = ("rotationAtStartNodeAllowed", "rotationAtEndNodeAllowed")
_EDGE_KEYS = {
    *("vehicleTypeId", "vehicleOrientation", "orientationType", "rotationAllowed", "reentryAllowed"),
    *("maxSpeed", "maxRotationSpeed", "minHeight", "maxHeight", "loadRestriction", "actions"),
    *("trajectory", "physicalLineGuidedProperty", *_TURNS),
}


def node_properties(record: Fields, node_id: str, left_out: LeftOut) -> NodeProperties:
    read = left_out.unless_unreadable
    _note_other_keys(record, _NODE_KEYS, "nodes", node_id, left_out)
    return NodeProperties(
        None,
        read(lambda: heading(record, "theta")),
        read(lambda: record.optional_number("allowedDeviationXY", least=0)),
        read(lambda: heading_tolerance(record, "allowedDeviationTheta")),
        _actions(record, "HARD", node_id, left_out),
    )


def edge_properties(record: Fields, edge_id: str, left_out: LeftOut) -> EdgeProperties:
    read = left_out.unless_unreadable
    _note_other_keys(record, _EDGE_KEYS, "edges", edge_id, left_out)
    if any(record.data.get(key) not in (None, "", "BOTH") for key in _TURNS):
        left_out.add("routes do not heed the limits on turning at the ends of the edges", edge_id)
    if record.has("loadRestriction") and record.record("loadRestriction").items("loadSetNames"):
        left_out.add("limits to load sets are not applied, on the edges", edge_id)

    def limit(key: str) -> float | None:
        """Exporters write 0 for a limit that is not set."""
        return read(lambda: record.optional_number(key, least=0)) or None

    return EdgeProperties(
        *(read(lambda: orientation(record, "vehicleOrientation", "orientationType")) or (None, None)),
        read(lambda: record.optional_flag("rotationAllowed")),
        limit("maxRotationSpeed"),
        limit("maxHeight"),
        limit("minHeight"),
        read(lambda: _guide_line(record).optional_name("direction")),
        read(lambda: _trajectory(record)),
        read(lambda: record.optional_flag("reentryAllowed")),
        _actions(record, "NONE", edge_id, left_out),
        stated_length_m(record, left_out) is not None,
    )


def stated_length_m(record: Fields, left_out: LeftOut) -> float | None:
    return left_out.unless_unreadable(lambda: _guide_line(record).optional_number("length", least=0)) or None


def _guide_line(record: Fields) -> Fields:
    return record.optional_record("physicalLineGuidedProperty")


def _note_other_keys(record: Fields, known: set[str], kind: str, name: str, left_out: LeftOut) -> None:
    for key in sorted(record.data.keys() - known):
        if record.data[key] not in (None, "", [], {}):
            left_out.add(f"the key {key[:40]!r} is not applied, on the {kind}", name)


def _trajectory(edge: Fields) -> Trajectory | None:
    record = edge.optional_record("trajectory")
    points = tuple(
        (point.number("x"), point.number("y"), point.optional_number("weight", least=0) or 1.0)
        for point in record.records("controlPoints")
    )
    if not points:
        return None
    degree = int(record.optional_number("degree", least=0) or 1)
    knots = record.numbers("knotVector") or uniform_knots(degree, len(points))
    if (knots[0] < 0 or knots[-1] > 1) and knots[0] < knots[-1]:
        knots = tuple((knot - knots[0]) / (knots[-1] - knots[0]) for knot in knots)
    try:
        return Trajectory(degree, knots, points)
    except ValueError as error:
        raise edge.error("trajectory", str(error)) from None


def _actions(record: Fields, blocking: Blocking, place: str, left_out: LeftOut) -> tuple[Action, ...]:
    read = (partial(_action, each, blocking, left_out) for each in record.records("actions"))
    actions = tuple(filter(None, map(left_out.unless_unreadable, read)))
    if any(action.required and action.type in OPERATION_ACTIONS.values() for action in actions):
        left_out.add("a REQUIRED pick, drop or startCharging is sent only where one is due, at", place)
    return actions


def _action(record: Fields, blocking: Blocking, left_out: LeftOut) -> Action:
    read = left_out.unless_unreadable
    parameters: dict[str, Any] = {
        each.name("key"): each.data["value"]
        for each in record.records("actionParameters")
        if each.has("value")
    }
    need = read(lambda: record.choice("requirementType", ("REQUIRED", "CONDITIONAL", "OPTIONAL")))
    return Action(
        record.name("actionType").strip(),
        read(lambda: record.choice("blockingType", BLOCKING_TYPES)) or blocking,
        Fields({"actionParameters": parameters}, record.where).free_form("actionParameters"),
        need == "REQUIRED" if need else bool(record.optional_flag("required")),
    )
