"""A site's road graph and stations, in metres."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from dispatcher.errors import InputError, did_you_mean, quoted

Target: TypeAlias = tuple[int, ...]
"""The indices of the nodes at which a place can be served; any one of them will do."""


@dataclass(frozen=True, slots=True)
class Node:
    id: str
    x: float
    y: float
    map_id: str | None = None


@dataclass(frozen=True, slots=True)
class Edge:
    """A road. Parallel edges may differ in who may use them; a vehicle takes the best that it may."""

    start: str
    end: str
    length_m: float
    one_way: bool = False
    id: str | None = None
    max_speed_mps: float | None = None
    vehicle_types: tuple[str, ...] | None = None
    """None admits all. A vehicle of unknown type is admitted everywhere."""
    load: Literal["any", "empty", "loaded"] = "any"


@dataclass(frozen=True, slots=True)
class Station:
    id: str
    nodes: tuple[str, ...]
    """Empty for a station that no road leads to."""
    kind: Literal["work", "charger", "parking"] = "work"
    action_parameters: Mapping[str, Any] = field(default_factory=dict)


class Layout:
    """Checks itself. Where a station and a node share an id, that place is the station."""

    def __init__(
        self, nodes: Iterable[Node], edges: Iterable[Edge], stations: Iterable[Station] = ()
    ) -> None:
        self.nodes = tuple(nodes)
        self.edges = tuple(edges)
        self.stations: dict[str, Station] = {}
        self.node_ids = [node.id for node in self.nodes]
        self.node_index: dict[str, int] = {}
        if not self.nodes:
            raise InputError("nodes: a layout needs at least one node")
        for index, node_id in enumerate(self.node_ids):
            if self.node_index.setdefault(node_id, index) != index:
                raise InputError(f"nodes[{index}].id: {quoted(node_id)} is used twice")
        for index, edge in enumerate(self.edges):
            if edge.start not in self.node_index or edge.end not in self.node_index:
                self._require_node(edge.start, f"edges[{index}].from")
                self._require_node(edge.end, f"edges[{index}].to")
        for index, station in enumerate(stations):
            if self.stations.setdefault(station.id, station) is not station:
                raise InputError(f"stations[{index}].id: {quoted(station.id)} is used twice")
            for node_id in station.nodes:
                self._require_node(node_id, f"stations[{index}].node")
        self._station_targets = {
            station.id: tuple(self.node_index[node_id] for node_id in station.nodes)
            for station in self.stations.values()
        }

    def _require_node(self, node_id: str, key: str) -> None:
        if node_id not in self.node_index:
            raise InputError(
                f"{key}: there is no node {quoted(node_id)}{did_you_mean(node_id, self.node_ids)}"
            )

    def target(self, place: str) -> Target | None:
        """The nodes of a station or node id, or None where the layout has no such place."""
        if place in self._station_targets:
            return self._station_targets[place]
        index = self.node_index.get(place)
        return None if index is None else (index,)

    def stations_of(self, kind: str) -> list[Station]:
        return [station for station in self.stations.values() if station.kind == kind and station.nodes]
