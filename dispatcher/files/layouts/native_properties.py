"""Reads what version 2 of the native format added. The keys are the names of the model's fields."""

from dataclasses import fields

from dispatcher.files.documents import Fields
from dispatcher.files.layouts.layout_file import heading, heading_tolerance
from dispatcher.files.layouts.native_keys import refuse_other_keys
from dispatcher.layout.model import Block
from dispatcher.layout.properties import (
    ALWAYS,
    BLOCKING_TYPES,
    OPERATION_ACTIONS,
    ORIENTATION_TYPES,
    PLAIN_NODE,
    Action,
    EdgeProperties,
    NodeProperties,
    Operation,
    PlantVehicle,
    VehicleTypes,
)
from dispatcher.layout.trajectory import Trajectory, uniform_knots


def _only_fields_of(record: Fields, model: type) -> None:
    refuse_other_keys(record, (each.name for each in fields(model)))


def vehicle_types(record: Fields) -> VehicleTypes:
    return record.names("vehicle_types") if record.has("vehicle_types") else None


def _actions(record: Fields) -> tuple[Action, ...]:
    return tuple(_action(each) for each in record.records("actions"))


def _action(record: Fields) -> Action:
    _only_fields_of(record, Action)
    moments = record.elements("when")
    return Action(
        record.name("type"),
        record.choice("blocking", BLOCKING_TYPES) or "HARD",
        record.free_form("parameters"),
        record.flag("required", True),
        tuple(filter(None, (moments.choice(key, ALWAYS) for key in moments.data)))
        if record.has("when")
        else ALWAYS,
    )


def _node_properties(record: Fields, types: VehicleTypes) -> NodeProperties:
    return NodeProperties(
        types,
        heading(record, "theta_rad"),
        record.optional_number("deviation_m", least=0),
        heading_tolerance(record, "deviation_rad"),
        _actions(record),
    )


def node_properties(node: Fields) -> tuple[NodeProperties, ...]:
    general = _node_properties(node, None)
    found = [] if general == PLAIN_NODE else [general]
    for record in node.records("by_type"):
        _only_fields_of(record, NodeProperties)
        if not (types := record.names("vehicle_types")):
            raise record.error("vehicle_types", "must name at least one type")
        if any(name in (each.vehicle_types or ()) for each in found for name in types):
            raise record.error("vehicle_types", "names a type that an earlier entry names too")
        found.append(_node_properties(record, types))
    return tuple(found)


def edge_properties(edge: Fields) -> EdgeProperties:
    return EdgeProperties(
        heading(edge, "orientation_rad"),
        edge.choice("orientation_type", ORIENTATION_TYPES),
        edge.optional_flag("rotation_allowed"),
        edge.optional_number("max_rotation_speed_radps", least=0),
        edge.optional_number("max_height_m", least=0),
        edge.optional_number("min_height_m"),
        edge.optional_name("junction_direction"),
        _trajectory(edge) if edge.has("trajectory") else None,
        edge.optional_flag("reentry_allowed"),
        _actions(edge),
        edge.flag("send_length"),
    )


def _trajectory(edge: Fields) -> Trajectory:
    record = edge.record("trajectory")
    _only_fields_of(record, Trajectory)
    rows, points = record.elements("control_points"), []
    for key in rows.data:
        if len(row := rows.numbers(key)) not in (2, 3):
            raise rows.error(key, "must be [x, y] or [x, y, weight]")
        points.append((row[0], row[1], row[2] if len(row) == 3 else 1.0))
    degree = record.number("degree", least=0) if record.has("degree") else 1.0
    if not degree.is_integer():
        raise record.error("degree", "must be a whole number")
    try:
        knots = record.numbers("knots") or uniform_knots(int(degree), len(points))
        return Trajectory(int(degree), knots, tuple(points))
    except ValueError as error:
        raise edge.error("trajectory", str(error)) from None


def operation(record: Fields, station_nodes: tuple[str, ...]) -> Operation:
    _only_fields_of(record, Operation)
    kind = record.choice("kind", tuple(OPERATION_ACTIONS))
    if kind is None:
        raise record.error("kind", "is missing")
    return Operation(
        kind,
        record.names("nodes") if record.has("nodes") else station_nodes,
        vehicle_types(record),
        record.free_form("parameters"),
        record.choice("blocking", BLOCKING_TYPES),
        _actions(record),
    )


def block(record: Fields) -> Block:
    _only_fields_of(record, Block)
    rows, pairs = record.elements("edges"), []
    for key in rows.data:
        if len(pair := rows.names(key)) != 2:
            raise rows.error(key, "must be the ids of two nodes")
        pairs.append((pair[0], pair[1]))
    return Block(record.name("id"), record.names("nodes"), tuple(pairs))


def plant_vehicle(record: Fields) -> PlantVehicle:
    _only_fields_of(record, PlantVehicle)
    return PlantVehicle(
        record.name("id"),
        record.optional_name("serial"),
        record.optional_name("vehicle_type"),
        record.optional_number("length_m", least=0),
        record.optional_number("width_m", least=0),
        record.optional_name("map_id"),
        record.optional_number("deviation_m", least=0),
        heading_tolerance(record, "deviation_rad"),
    )
