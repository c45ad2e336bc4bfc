"""Reads the Layout Interchange Format (LIF) 1.0 of the VDMA."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from dispatcher.errors import quoted
from dispatcher.files.documents import Fields
from dispatcher.files.layouts.layout_file import (
    LayoutFile,
    add_once,
    agreed_parameters,
    end_node,
    leaving_out,
)
from dispatcher.layout.model import Edge, Layout, Node, Station

_LOADS: dict[tuple[bool, bool], Literal["any", "empty", "loaded"]] = {
    (True, True): "any",
    (True, False): "empty",
    (False, True): "loaded",
}
_HANDLING = ("pick", "drop")
_SAMPLES_A_SPAN = 16


def is_lif(data: object) -> bool:
    return (
        isinstance(data, dict) and "nodes" not in data and bool({"layouts", "metaInformation"} & data.keys())
    )


def lif_layout(data: object, source: str) -> LayoutFile:
    """All of the file's layouts make one graph, since edges may lead from one to another."""
    top = Fields(data)
    version = (
        top.record("metaInformation").optional_name("lifVersion") if top.has("metaInformation") else None
    )
    if version and not re.match(r"v?[01]\b", version):
        raise top.error("metaInformation.lifVersion", f"only LIF 1 can be read, not {quoted(version)}")
    parts = list(top.records("layouts"))
    nodes: dict[str, Node] = {}
    properties: dict[str, list[Fields]] = {}
    for record in (record for part in parts for record in part.records("nodes")):
        position = record.record("nodePosition")
        node = Node(
            record.name("nodeId"), position.number("x"), position.number("y"), record.optional_name("mapId")
        )
        add_once(nodes, node, record, "nodeId")
        properties[node.id] = list(record.records("vehicleTypeNodeProperties"))
    if not nodes:
        raise top.error("layouts", "holds no nodes")
    types_at = {
        node_id: {each.name("vehicleTypeId") for each in found} for node_id, found in properties.items()
    }
    actions = {
        node_id: [a for each in found for a in each.records("actions")]
        for node_id, found in properties.items()
    }
    records = [record for part in parts for record in part.records("edges")]
    edges = [edge for record in records for edge in _edges(record, nodes, types_at)]
    stations: dict[str, Station] = {}
    for record in (record for part in parts for record in part.records("stations")):
        add_once(stations, _station(record, actions, source), record, "stationId")
    listed = len(stations)
    taken = {node_id for each in stations.values() if each.kind == "charger" for node_id in each.nodes}
    for node_id in nodes:
        if "startCharging" in _types_of(actions[node_id]) and node_id not in taken:
            stations.setdefault(node_id, Station(node_id, (node_id,), "charger"))
    _tell_of_limits(source, records, edges, actions)
    return LayoutFile(
        Layout(nodes.values(), edges, stations.values()), f"LIF {version or ''}".strip(), listed
    )


def _edges(record: Fields, nodes: dict[str, Node], types_at: dict[str, set[str]]) -> Iterator[Edge]:
    """One edge for each group of vehicle types that has the same limits on it."""
    start, end = end_node(record, "startNodeId", nodes), end_node(record, "endNodeId", nodes)
    straight_m = math.hypot(end.x - start.x, end.y - start.y)
    plain = Edge(start.id, end.id, straight_m, one_way=True, id=record.optional_name("edgeId"))
    if not record.items("vehicleTypeEdgeProperties"):
        yield plain
    groups: dict[Edge, list[str]] = {}
    for each in record.records("vehicleTypeEdgeProperties"):
        restriction = each.record("loadRestriction") if each.has("loadRestriction") else Fields({})
        load = _LOADS.get((restriction.flag("unloaded", True), restriction.flag("loaded", True)))
        if load is None:
            continue
        length_m = max(straight_m, _curve_m(each.record("trajectory")) if each.has("trajectory") else 0)
        # Exporters write a speed of 0 for one that is not set; a closed edge is not in a LIF at all.
        max_speed_mps = each.optional_number("maxSpeed", least=0) or None
        admitted = groups.setdefault(
            Edge(start.id, end.id, length_m, True, plain.id, max_speed_mps, None, load), []
        )
        name = each.name("vehicleTypeId")
        if all(name in types or not types for types in (types_at[start.id], types_at[end.id])):
            admitted.append(name)
    for edge, names in groups.items():
        yield replace(edge, vehicle_types=tuple(names))


def _curve_m(trajectory: Fields) -> float:
    """The length of a NURBS, or 0 where its knots do not fit its points."""
    from scipy.interpolate import BSpline  # slow to import, and most layouts have no curves

    points = [
        (point.number("x"), point.number("y"), point.optional_number("weight", least=0) or 1.0)
        for point in trajectory.records("controlPoints")
    ]
    degree = int(trajectory.optional_number("degree", least=0) or 1)
    try:
        knots = np.array(trajectory.items("knotVector"), float)
        if degree > 20 or knots.shape != (len(points) + degree + 1,):
            return 0
        spline = BSpline(knots, [(x * weight, y * weight, weight) for x, y, weight in points], degree)
    except (TypeError, ValueError, OverflowError):
        return 0
    with np.errstate(all="ignore"):
        samples = spline(np.linspace(knots[degree], knots[-degree - 1], _SAMPLES_A_SPAN * len(points) + 1))
        length_m = float(np.hypot(*np.diff(samples[:, :2] / samples[:, 2:], axis=0).T).sum())
    return length_m if length_m < 1e9 else 0


def _types_of(actions: list[Fields]) -> set[str | None]:
    return {action.optional_name("actionType") for action in actions}


def _station(record: Fields, actions: dict[str, list[Fields]], source: str) -> Station:
    station_id, node_ids = record.name("stationId"), record.names("interactionNodeIds")
    for node_id in node_ids:
        if node_id not in actions:
            raise record.error("interactionNodeIds", f"there is no node {quoted(node_id)}")
    offered = [action for node_id in node_ids for action in actions[node_id]]
    handling = [action for action in offered if action.optional_name("actionType") in _HANDLING]
    if not handling and "startCharging" in _types_of(offered):
        return Station(station_id, node_ids, "charger")
    # LIF has no mark for a parking place, so only its name can tell.
    if not handling and re.search(
        r"(?<![a-z])park", f"{station_id} {record.data.get('stationName')}".lower()
    ):
        return Station(station_id, node_ids, "parking")
    height_m = record.optional_number("stationHeight")
    parameters: dict[str, Any] = {} if height_m is None else {"height": height_m}
    pairs = [
        (each.name("key"), Fields({"value": {"": each.data["value"]}}, each.where).free_form("value")[""])
        for action in handling
        for each in action.records("actionParameters")
        if each.has("value")
    ]
    return Station(station_id, node_ids, "work", parameters | agreed_parameters(pairs, station_id, source))


def _tell_of_limits(
    source: str, records: list[Fields], edges: list[Edge], actions: dict[str, list[Fields]]
) -> None:
    limits = [
        (r.optional_name("edgeId"), each) for r in records for each in r.records("vehicleTypeEdgeProperties")
    ]
    by_load_set = (
        edge_id
        for edge_id, each in limits
        if each.has("loadRestriction") and each.record("loadRestriction").items("loadSetNames")
    )
    leaving_out(source, "limits to load sets are not applied, on the edges", by_load_set)
    on_edges = ((edge_id, action) for edge_id, each in limits for action in each.records("actions"))
    on_nodes = ((node_id, action) for node_id, found in actions.items() for action in found)
    required = (
        name for name, action in (*on_nodes, *on_edges) if action.data.get("requirementType") == "REQUIRED"
    )
    leaving_out(source, "actions marked REQUIRED are not sent to vehicles, at", required)
    closed = (edge.id for edge in edges if edge.vehicle_types == ())
    leaving_out(source, "no vehicle type is allowed both on the edge and at its two nodes, for", closed)
