"""Reads the Layout Interchange Format (LIF) 1.0 of the VDMA."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from dispatcher.errors import quoted
from dispatcher.files.documents import Fields
from dispatcher.files.layouts.layout_file import LayoutFile, add_once, end_node
from dispatcher.files.layouts.left_out import LeftOut
from dispatcher.files.layouts.lif_properties import edge_properties, node_properties, stated_length_m
from dispatcher.files.layouts.lif_stations import ByType, add_charging_nodes, lif_station
from dispatcher.layout.model import Edge, Layout, Node, Station
from dispatcher.layout.properties import PLAIN_NODE, NodeProperties

_LOADS: dict[tuple[bool, bool], Literal["any", "empty", "loaded"]] = {
    (True, True): "any",
    (True, False): "empty",
    (False, True): "loaded",
}


def is_lif(data: object) -> bool:
    return (
        isinstance(data, dict) and "nodes" not in data and bool({"layouts", "metaInformation"} & data.keys())
    )


def lif_layout(data: object, source: str) -> LayoutFile:
    """All of the file's layouts make one graph, since edges may lead from one to another."""
    top, left_out = Fields(data), LeftOut(source)
    version = top.optional_record("metaInformation").optional_name("lifVersion")
    if version and not re.match(r"v?[01]\b", version):
        raise top.error("metaInformation.lifVersion", f"only LIF 1 can be read, not {quoted(version)}")
    parts = list(top.records("layouts"))
    nodes: dict[str, Node] = {}
    by_type: dict[str, dict[str, NodeProperties]] = {}
    for record in (record for part in parts for record in part.records("nodes")):
        node_id, position = record.name("nodeId"), record.record("nodePosition")
        by_type[node_id] = {
            each.name("vehicleTypeId"): node_properties(each, node_id, left_out)
            for each in record.records("vehicleTypeNodeProperties")
        }
        x, y, map_id = position.number("x"), position.number("y"), record.optional_name("mapId")
        add_once(nodes, Node(node_id, x, y, map_id, _grouped(by_type[node_id])), record, "nodeId")
    if not nodes:
        raise top.error("layouts", "holds no nodes")
    records = [record for part in parts for record in part.records("edges")]
    edges = [edge for record in records for edge in _edges(record, nodes, by_type, left_out)]
    stations: dict[str, Station] = {}
    for record in (record for part in parts for record in part.records("stations")):
        add_once(stations, lif_station(record, by_type, left_out), record, "stationId")
    listed = len(stations)
    add_charging_nodes(stations, by_type)
    left_out.tell()
    return LayoutFile(
        Layout(nodes.values(), edges, stations.values()), f"LIF {version or ''}".strip(), listed, len(records)
    )


def _grouped(by_type: dict[str, NodeProperties]) -> tuple[NodeProperties, ...]:
    groups: dict[NodeProperties, list[str]] = {}
    for name, properties in by_type.items():
        groups.setdefault(properties, []).append(name)
    if list(groups) == [PLAIN_NODE]:
        return ()
    return tuple(replace(properties, vehicle_types=tuple(names)) for properties, names in groups.items())


def _edges(record: Fields, nodes: dict[str, Node], by_type: ByType, left_out: LeftOut) -> Iterator[Edge]:
    """One edge for each group of vehicle types that has the same properties on it."""
    start, end = end_node(record, "startNodeId", nodes), end_node(record, "endNodeId", nodes)
    straight_m = math.hypot(end.x - start.x, end.y - start.y)
    plain = Edge(start.id, end.id, straight_m, one_way=True, id=record.optional_name("edgeId"))
    edge_id = plain.id or f"{start.id}-{end.id}"
    if not record.items("vehicleTypeEdgeProperties"):
        yield plain
    groups: dict[Edge, list[str]] = {}
    for each in record.records("vehicleTypeEdgeProperties"):
        restriction = each.optional_record("loadRestriction")
        load = _LOADS.get((restriction.flag("unloaded", True), restriction.flag("loaded", True)))
        if load is None:
            left_out.add("a vehicle type may drive neither empty nor loaded on the edges", edge_id)
            continue
        properties = edge_properties(each, edge_id, left_out)
        curve_m = properties.trajectory.length_m() if properties.trajectory else 0
        length_m = stated_length_m(each, left_out) or max(straight_m, curve_m if curve_m < 1e9 else 0)
        # Exporters write a speed of 0 for one that is not set; a closed edge is not in a LIF at all.
        max_speed_mps = each.optional_number("maxSpeed", least=0) or None
        edge = Edge(start.id, end.id, length_m, True, plain.id, max_speed_mps, None, load, properties)
        admitted, name = groups.setdefault(edge, []), each.name("vehicleTypeId")
        if all(name in types or not types for types in (by_type[start.id], by_type[end.id])):
            admitted.append(name)
    for edge, names in groups.items():
        if not names:
            left_out.add("no vehicle type is allowed both on the edge and at its two nodes, for", edge_id)
        yield replace(edge, vehicle_types=tuple(names))
