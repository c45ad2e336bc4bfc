"""The native layout format, in both directions and without loss."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

from dispatcher.files.documents import Fields
from dispatcher.files.layouts import native_properties as added
from dispatcher.files.layouts.layout_file import device_id, end_node
from dispatcher.files.layouts.native_keys import ADDED_IN_2, check_keys, version_of
from dispatcher.files.text import naming
from dispatcher.layout.model import Edge, Layout, Node, Station
from dispatcher.layout.properties import PLAIN_EDGE
from dispatcher.layout.sketch import sketch


def layout_from_json(data: object, source: str = "layout") -> Layout:
    with naming(source):
        top = Fields(data)
        version = version_of(top)
        check_keys(top, version, source)
        for key in ("nodes", "edges"):
            if not top.has(key):
                raise top.error(key, "is missing")
        has_coordinates = version < 2 or top.flag("has_coordinates", True)
        is_unplaced = not has_coordinates and not all(node.has("x") for node in top.records("nodes"))
        nodes = [_node(node, version, is_unplaced) for node in top.records("nodes")]
        by_id = {node.id: node for node in nodes}
        for edge in () if has_coordinates else top.records("edges"):
            if edge.optional_number("length_m") is None:
                raise edge.error("length_m", "is missing, and the layout has no coordinates to measure by")
        edges = [_edge(edge, by_id, version) for edge in top.records("edges")]
        if is_unplaced:
            points = sketch([node.id for node in nodes], edges)
            nodes = [replace(node, x=x, y=y) for node, (x, y) in zip(nodes, points, strict=True)]
        return Layout(
            nodes,
            edges,
            [_station(station, version) for station in top.records("stations")],
            map(added.block, top.records("blocks")),
            map(added.plant_vehicle, top.records("vehicles")) if version > 1 else (),
            has_coordinates=has_coordinates,
        )


def _says_more(record: Fields, section: str, version: int) -> bool:
    """In a file of version 1, a key that version 2 added is the user's own, and means nothing to us."""
    return version > 1 and not ADDED_IN_2[section].isdisjoint(record.data)


def _node(node: Fields, version: int, is_unplaced: bool) -> Node:
    name = node.name("id")
    x, y = (0.0, 0.0) if is_unplaced else (node.number("x"), node.number("y"))
    place = name, x, y, node.optional_name("map_id")
    if _says_more(node, "nodes", version):
        return Node(*place, added.node_properties(node), device_id(node, "device"))
    return Node(*place)


def _straight_m(start: Node, end: Node) -> float:
    return math.hypot(end.x - start.x, end.y - start.y)


def _edge(edge: Fields, nodes: dict[str, Node], version: int) -> Edge:
    start, end = end_node(edge, "from", nodes), end_node(edge, "to", nodes)
    if len(edge.data) == 2:
        return Edge(start.id, end.id, _straight_m(start, end))
    says_more = _says_more(edge, "edges", version)
    properties = added.edge_properties(edge) if says_more else PLAIN_EDGE
    length_m = edge.optional_number("length_m", least=0)
    if length_m is None:
        length_m = max(
            _straight_m(start, end), properties.trajectory.length_m() if properties.trajectory else 0
        )
    max_speed_mps = edge.optional_number("max_speed_mps", least=0)
    if max_speed_mps == 0:
        raise edge.error("max_speed_mps", "must be above 0; leave it out for no limit")
    return Edge(
        start.id,
        end.id,
        length_m,
        one_way=edge.flag("one_way"),
        id=edge.optional_name("id"),
        max_speed_mps=max_speed_mps,
        vehicle_types=added.vehicle_types(edge),
        load=edge.choice("load", ("any", "empty", "loaded")) or "any",
        properties=properties,
        device=device_id(edge, "device") if says_more else None,
    )


def _station(station: Fields, version: int) -> Station:
    if station.has("node") and station.has("nodes"):
        raise station.error("nodes", "give either node or nodes, not both")
    name = station.name("id")
    nodes = station.names("nodes") if station.has("nodes") else (station.name("node"),)
    return Station(
        name,
        nodes,
        station.choice("kind", ("work", "charger", "parking")) or "work",
        station.free_form("action_parameters"),
        tuple(added.operation(each, nodes) for each in station.records("operations")) if version > 1 else (),
    )


def layout_to_json(layout: Layout) -> dict[str, Any]:
    """Leaves out what is at its default, and states the lowest version that holds the rest.

    So a layout of version 1 always gives the same text, by whose digest the journal knows it.
    """
    by_id = {node.id: node for node in layout.nodes}
    lists = {
        "nodes": [_node_to_json(node) for node in layout.nodes],
        "edges": [
            _edge_to_json(
                edge, _straight_m(by_id[edge.start], by_id[edge.end]) if layout.has_coordinates else None
            )
            for edge in layout.edges
        ],
        "stations": [_station_to_json(station) for station in layout.stations.values()],
    }
    more = _stated({"blocks": _plain(layout.blocks) or None, "vehicles": _plain(layout.vehicles) or None})
    if not layout.has_coordinates:
        more["has_coordinates"] = False
    is_old = not more and all(ADDED_IN_2[key].isdisjoint(item) for key in lists for item in lists[key])
    return {"version": 1 if is_old else 2, **lists, **more}


def _stated(values: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _plain(value: Any) -> Any:
    """A part of the model as JSON, without the fields that are at their default."""
    if is_dataclass(value):
        pairs = ((each, getattr(value, each.name)) for each in fields(value))
        return {each.name: _plain(held) for each, held in pairs if held not in (each.default, {})}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return dict(value) if isinstance(value, Mapping) else value


def _node_to_json(node: Node) -> dict[str, Any]:
    data = _stated({"id": node.id, "x": node.x, "y": node.y, "map_id": node.map_id, "device": node.device})
    for each in node.properties:
        if each.vehicle_types is None:
            data |= _plain(each)
        else:
            data.setdefault("by_type", []).append(_plain(each))
    return data


def _edge_to_json(edge: Edge, straight_m: float | None) -> dict[str, Any]:
    is_straight = edge.length_m == straight_m and not edge.properties.trajectory
    return _stated(
        {
            "from": edge.start,
            "to": edge.end,
            "one_way": True if edge.one_way else None,
            "length_m": None if is_straight else edge.length_m,
            "id": edge.id,
            "max_speed_mps": edge.max_speed_mps,
            "vehicle_types": None if edge.vehicle_types is None else list(edge.vehicle_types),
            "load": None if edge.load == "any" else edge.load,
            "device": edge.device,
            **({} if edge.properties is PLAIN_EDGE else _plain(edge.properties)),
        }
    )


def _station_to_json(station: Station) -> dict[str, Any]:
    return _stated(
        {
            "id": station.id,
            **({"node": station.nodes[0]} if len(station.nodes) == 1 else {"nodes": list(station.nodes)}),
            "kind": None if station.kind == "work" else station.kind,
            "action_parameters": dict(station.action_parameters) or None,
            "operations": _plain(station.operations) or None,
        }
    )
