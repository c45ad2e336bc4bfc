"""Reads the route graph of Nav2's route server, which is GeoJSON in metres."""

import math
from typing import Any

from dispatcher.errors import InputError, quoted
from dispatcher.files.documents import Fields
from dispatcher.files.layouts.layout_file import LayoutFile, add_once, end_node
from dispatcher.files.layouts.left_out import LeftOut
from dispatcher.files.layouts.unread_formats import PLAIN_GEOJSON, not_read
from dispatcher.files.words import listed
from dispatcher.layout.model import Edge, Layout, Node

_LEAST_SPAN_M = 0.1
_LINES = ("linestring", "multilinestring")
_UNAPPLIED = {
    "speed_limit": "speed_limit, which is a percentage, is not applied (abs_speed_limit is) on the edges",
    "penalty": "routes do not heed the penalty of the edges",
    "abs_time_taken": "routes do not heed abs_time_taken of the edges",
}


def is_geojson(data: object) -> bool:
    return isinstance(data, dict) and "features" in data and "nodes" not in data


def nav2_layout(data: Any, source: str) -> LayoutFile:
    left_out, points, lines = LeftOut(source), [], []
    for feature in Fields(data).records("features"):
        kind = (feature.optional_record("geometry").optional_name("type") or "").strip().lower()
        if kind == "point":
            points.append(feature)
        elif kind in _LINES:
            lines.append(feature.optional_record("properties"))
        else:
            left_out.add("only points and lines are read, and not", feature.where)
    if not points or not any(line.has("startid") or line.has("endid") for line in lines):
        raise not_read(PLAIN_GEOJSON)
    nodes = _nodes(points, left_out)
    edges = [_edge(line, nodes, left_out) for line in lines]
    left_out.tell()
    return LayoutFile(Layout(nodes.values(), edges), "Nav2 route graph", 0)


def _nodes(points: list[Fields], left_out: LeftOut) -> dict[str, Node]:
    nodes: dict[str, Node] = {}
    frames = set()
    for point in points:
        properties, geometry = point.record("properties"), point.record("geometry")
        if len(xy := geometry.numbers("coordinates")) < 2:
            raise geometry.error("coordinates", f"must be [x, y], not {quoted(list(xy))}")
        add_once(nodes, Node(properties.name("id"), xy[0], xy[1]), properties, "id")
        frames.add(properties.optional_name("frame") or "map")
        if properties.data.get("operations"):
            left_out.add("no vehicle is told of the operations at the nodes", properties.name("id"))
    if len(frames) > 1:
        raise InputError(
            f"its nodes are in the frames {listed(sorted(frames))}, and the file does not say how those "
            "lie to each other; save the graph in one frame"
        )
    xs, ys = ([getattr(node, axis) for node in nodes.values()] for axis in "xy")
    if 0 < (span := max(max(xs) - min(xs), max(ys) - min(ys))) < _LEAST_SPAN_M:
        raise InputError(
            f"its nodes lie within {span:.2g} m of each other, so their coordinates seem to be degrees of "
            "longitude and latitude; save the graph in metres"
        )
    return nodes


def _edge(line: Fields, nodes: dict[str, Node], left_out: LeftOut) -> Edge:
    """As in Nav2, an edge runs straight from node to node, whatever line is drawn for it."""
    start, end = end_node(line, "startid", nodes), end_node(line, "endid", nodes)
    edge_id, metadata = line.optional_name("id"), line.optional_record("metadata")
    name = edge_id or f"{start.id} to {end.id}"
    for key, text in _UNAPPLIED.items():
        if metadata.data.get(key):
            left_out.add(text, name)
    if line.data.get("operations"):
        left_out.add("no vehicle is told of the operations on the edges", name)
    if not line.flag("overridable", True):
        left_out.add("routes go by length, and not by the fixed cost of the edges", name)
    return Edge(
        start.id,
        end.id,
        math.hypot(end.x - start.x, end.y - start.y),
        one_way=True,
        id=edge_id,
        max_speed_mps=metadata.optional_number("abs_speed_limit", least=0) or None,
    )
