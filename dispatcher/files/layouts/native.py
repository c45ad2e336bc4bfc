"""The native layout format, in both directions and without loss."""

import math
import re
from difflib import get_close_matches
from typing import Any, TypeVar

from dispatcher.errors import InputError, quoted
from dispatcher.files.documents import Fields
from dispatcher.files.layouts.layout_file import end_node
from dispatcher.files.notices import notice
from dispatcher.files.text import naming
from dispatcher.layout.model import Edge, Layout, Node, Station

VERSION = 1
_Choice = TypeVar("_Choice", bound=str)
_KEYS = {
    "": {"version", "nodes", "edges", "stations"},
    "nodes": {"id", "x", "y", "map_id"},
    "edges": {"from", "to", "one_way", "length_m", "id", "max_speed_mps", "vehicle_types", "load"},
    "stations": {"id", "node", "nodes", "kind", "action_parameters"},
}
_REMARKS = {"name", "label", "description", "comment", "note", "notes", "$schema"}
_MEANT = {
    **dict.fromkeys(("directed", "direction", "bidirectional", "unidirectional", "twoway"), "one_way"),
    **dict.fromkeys(("length", "len", "distance", "distancem", "dist"), "length_m"),
    **dict.fromkeys(("speed", "speedmps", "speedlimit", "maxspeed", "maxvelocity"), "max_speed_mps"),
    **dict.fromkeys(("links", "roads", "paths", "arcs"), "edges"),
    "map": "map_id",
    "type": "kind",
    "parameters": "action_parameters",
}


def layout_from_json(data: object, source: str = "layout") -> Layout:
    with naming(source):
        top = Fields(data)
        if top.has("version") and type(top.data["version"]) is int and top.data["version"] > VERSION:
            raise top.error(
                "version", f"{top.data['version']} is from a later release; this one reads {VERSION}"
            )
        _check_keys(top, source)
        for key in ("nodes", "edges"):
            if not top.has(key):
                raise top.error(key, "is missing")
        nodes = [
            Node(node.name("id"), node.number("x"), node.number("y"), node.optional_name("map_id"))
            for node in top.records("nodes")
        ]
        by_id = {node.id: node for node in nodes}
        edges = [_edge(edge, by_id) for edge in top.records("edges")]
        return Layout(nodes, edges, [_station(station) for station in top.records("stations")])


def _check_keys(top: Fields, source: str) -> None:
    """A key that resembles one of ours is an error, since ignoring it would change the roads."""
    for section, known in _KEYS.items():
        seen = known | _REMARKS
        for index, item in enumerate(top.items(section) if section else [top.data]):
            if not isinstance(item, dict) or seen.issuperset(item):
                continue
            for key in sorted(item.keys() - seen):
                where = f"{section}[{index}]: " if section else ""
                bare = re.sub("[^a-z]", "", key[:60].lower())
                close = get_close_matches(_MEANT.get(bare, bare), known, n=1, cutoff=0.75)
                if close and (close[0] not in item or key.lower() == close[0]):
                    raise InputError(f"{where}unknown key {quoted(key)}; did you mean {close[0]!r}?")
                if len(seen) < 30:
                    notice(f"{source}: {where}the key {quoted(key)} is not known and has no effect")
                seen.add(key)


def _choice(record: Fields, key: str, choices: tuple[_Choice, ...]) -> _Choice:
    """The first choice is the default."""
    given = record.optional_name(key)
    for choice in choices:
        if given is None or given.lower() == choice:
            return choice
    raise record.error(key, f"must be one of {', '.join(choices)}, not {quoted(given)}")


def _straight_m(start: Node, end: Node) -> float:
    return math.hypot(end.x - start.x, end.y - start.y)


def _edge(edge: Fields, nodes: dict[str, Node]) -> Edge:
    start, end = end_node(edge, "from", nodes), end_node(edge, "to", nodes)
    if len(edge.data) == 2:
        return Edge(start.id, end.id, _straight_m(start, end))
    length_m = edge.optional_number("length_m", least=0)
    max_speed_mps = edge.optional_number("max_speed_mps", least=0)
    if max_speed_mps == 0:
        raise edge.error("max_speed_mps", "must be above 0; leave it out for no limit")
    return Edge(
        start.id,
        end.id,
        _straight_m(start, end) if length_m is None else length_m,
        one_way=edge.flag("one_way"),
        id=edge.optional_name("id"),
        max_speed_mps=max_speed_mps,
        vehicle_types=edge.names("vehicle_types") if edge.has("vehicle_types") else None,
        load=_choice(edge, "load", ("any", "empty", "loaded")),
    )


def _station(station: Fields) -> Station:
    if station.has("node") and station.has("nodes"):
        raise station.error("nodes", "give either node or nodes, not both")
    return Station(
        station.name("id"),
        station.names("nodes") if station.has("nodes") else (station.name("node"),),
        _choice(station, "kind", ("work", "charger", "parking")),
        station.free_form("action_parameters"),
    )


def _stated(values: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def layout_to_json(layout: Layout) -> dict[str, Any]:
    """Leaves out what is at its default."""
    by_id = {node.id: node for node in layout.nodes}
    return {
        "version": VERSION,
        "nodes": [_stated({"id": n.id, "x": n.x, "y": n.y, "map_id": n.map_id}) for n in layout.nodes],
        "edges": [
            _edge_to_json(edge, _straight_m(by_id[edge.start], by_id[edge.end])) for edge in layout.edges
        ],
        "stations": [_station_to_json(station) for station in layout.stations.values()],
    }


def _edge_to_json(edge: Edge, straight_m: float) -> dict[str, Any]:
    return _stated(
        {
            "from": edge.start,
            "to": edge.end,
            "one_way": True if edge.one_way else None,
            "length_m": None if edge.length_m == straight_m else edge.length_m,
            "id": edge.id,
            "max_speed_mps": edge.max_speed_mps,
            "vehicle_types": None if edge.vehicle_types is None else list(edge.vehicle_types),
            "load": None if edge.load == "any" else edge.load,
        }
    )


def _station_to_json(station: Station) -> dict[str, Any]:
    return _stated(
        {
            "id": station.id,
            **({"node": station.nodes[0]} if len(station.nodes) == 1 else {"nodes": list(station.nodes)}),
            "kind": None if station.kind == "work" else station.kind,
            "action_parameters": dict(station.action_parameters) or None,
        }
    )
