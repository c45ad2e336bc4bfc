"""Reads an Open-RMF navigation graph, which `building_map_generator nav` writes."""

import math
import re
from collections import defaultdict
from itertools import pairwise
from typing import Any

from dispatcher.errors import InputError, quoted
from dispatcher.files.documents import Fields
from dispatcher.files.layouts.layout_file import LayoutFile, add_charger, add_once, device_id
from dispatcher.files.layouts.left_out import LeftOut
from dispatcher.files.layouts.unread_formats import RMF_BUILDING, not_read
from dispatcher.layout.model import Block, Edge, Layout, Node, Station
from dispatcher.layout.properties import PLAIN_EDGE, EdgeProperties

_LIFT_RIDE_M = 10.0
_WORK_KEYS = ("pickup_dispenser", "dropoff_ingestor", "workcell_name")
_BUILDING_KEYS = {"drawing", "walls", "floors", "measurements", "elevation", "fiducials", "models"}
_ORIENTATIONS = {"forward": 0.0, "backward": math.pi}


def looks_like_rmf(text: str) -> bool:
    return re.search(r"""^[ \t]*["']?levels["']?[ \t]*:""", text, re.MULTILINE | re.IGNORECASE) is not None


def is_rmf(data: object) -> bool:
    return isinstance(data, dict) and "levels" in data and "nodes" not in data


def rmf_layout(data: Any, source: str) -> LayoutFile:
    levels, graph = Fields(data).record("levels"), _Graph(source)
    if not levels.data:
        raise InputError("levels: must hold at least one level")
    for name in levels.data:
        level = levels.record(name)
        if not _BUILDING_KEYS.isdisjoint(level.data):
            raise not_read(RMF_BUILDING)
        graph.add_level(Fields({"name": name}, "levels").name("name"), level)
    return graph.finish()


def _entry(rows: Fields, key: str, keys: tuple[str, str]) -> tuple[Fields, Fields]:
    """A vertex or a lane is a list of two values and its options."""
    values = rows.items(key)
    if len(values) > 3:
        raise not_read(RMF_BUILDING)
    if len(values) < 2:
        raise rows.error(key, f"must be [{keys[0]}, {keys[1]}, options]")
    where, options = rows.path(key), values[2] if len(values) == 3 and values[2] else {}
    return Fields(dict(zip(keys, values, strict=False)), where), Fields(options, where)


class _Graph:
    def __init__(self, source: str) -> None:
        self._left_out = LeftOut(source)
        self._nodes: dict[str, Node] = {}
        self._edges: list[Edge] = []
        self._stations: dict[str, Station] = {}
        self._cabins: dict[str, list[Node]] = defaultdict(list)
        self._mutex_nodes: dict[str, list[str]] = defaultdict(list)
        self._mutex_edges: dict[str, list[tuple[str, str]]] = defaultdict(list)

    def add_level(self, name: str, level: Fields) -> None:
        for key in ("vertices", "lanes"):
            if key not in level.data:
                raise level.error(key, "is missing")
        vertices, lanes = level.elements("vertices"), level.elements("lanes")
        nodes = [
            self._add_vertex(name, index, *_entry(vertices, key, ("x", "y")))
            for index, key in enumerate(vertices.data)
        ]
        for key in lanes.data:
            self._add_lane(nodes, *_entry(lanes, key, ("from", "to")))

    def _add_vertex(self, level: str, index: int, point: Fields, options: Fields) -> Node:
        name = options.optional_name("name")
        node = Node(name or f"{level}:{index}", point.number("x"), point.number("y"), level)
        add_once(self._nodes, node, options, "name")
        is_charger, is_parking = options.flag("is_charger"), options.flag("is_parking_spot")
        if any(map(options.optional_name, _WORK_KEYS)) or (name and not (is_charger or is_parking)):
            self._stations[node.id] = Station(node.id, (node.id,))
        elif is_parking and not is_charger:
            self._stations[node.id] = Station(node.id, (node.id,), "parking")
        if is_charger:
            add_charger(self._stations, Station(node.id, (node.id,), "charger"))
        if lift := options.optional_name("lift"):
            self._cabins[lift].append(node)
        if mutex := options.optional_name("mutex"):
            self._mutex_nodes[mutex].append(node.id)
        if options.flag("is_passthrough_point"):
            self._left_out.add("is_passthrough_point is not applied, so a vehicle may wait at", node.id)
        return node

    def _add_lane(self, nodes: list[Node], ends: Fields, options: Fields) -> None:
        start, end = (_vertex(nodes, ends, key) for key in ("from", "to"))
        constraint = options.choice("orientation_constraint", tuple(_ORIENTATIONS))
        self._edges.append(
            Edge(
                start.id,
                end.id,
                math.hypot(end.x - start.x, end.y - start.y),
                one_way=True,
                max_speed_mps=max(0.0, options.optional_number("speed_limit") or 0) or None,
                properties=EdgeProperties(_ORIENTATIONS[constraint], "TANGENTIAL")
                if constraint
                else PLAIN_EDGE,
                device=device_id(options, "door_name"),
            )
        )
        if mutex := options.optional_name("mutex"):
            self._mutex_edges[mutex].append((start.id, end.id))
        if options.flag("is_bidirectional") or options.flag("bidirectional"):
            self._left_out.add(
                "each lane is one-way, even if marked as bidirectional, so add a lane back for",
                f"{start.id} to {end.id}",
            )
        for key in ("dock_name", "undock_name"):
            if dock := options.optional_name(key):
                self._left_out.add("no docking manoeuvre is ordered at the docks", dock)

    def finish(self) -> LayoutFile:
        lanes = len(self._edges)
        for lift, cabins in self._cabins.items():
            for lower, upper in pairwise(cabins):
                if lower.map_id != upper.map_id:
                    self._edges.append(Edge(lower.id, upper.id, _LIFT_RIDE_M))
                    self._left_out.add(
                        f"a ride of one level counts as {_LIFT_RIDE_M:g} m, and vehicles must "
                        "themselves call the lifts",
                        lift,
                    )
        blocks = [
            Block(name, tuple(self._mutex_nodes.get(name, ())), tuple(self._mutex_edges.get(name, ())))
            for name in {**self._mutex_nodes, **self._mutex_edges}
        ]
        self._left_out.tell()
        layout = Layout(self._nodes.values(), self._edges, self._stations.values(), blocks)
        return LayoutFile(layout, "Open-RMF navigation graph", len(self._stations), lanes)


def _vertex(nodes: list[Node], ends: Fields, key: str) -> Node:
    index = ends.number(key)
    if not (index.is_integer() and 0 <= index < len(nodes)):
        raise ends.error(
            key, f"there is no vertex {quoted(ends.data[key])}; the level has {len(nodes)}, from 0"
        )
    return nodes[int(index)]
