"""A site's road graph and stations, in metres."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias

from dispatcher.errors import InputError, did_you_mean, quoted
from dispatcher.layout.properties import (
    PLAIN_EDGE,
    PLAIN_NODE,
    EdgeProperties,
    NodeProperties,
    Operation,
    OperationKind,
    PlantVehicle,
    VehicleTypes,
    admits,
)
from dispatcher.layout.trajectory import Point

Target: TypeAlias = tuple[int, ...]
"""The indices of the nodes at which a place can be served; any one of them will do."""


@dataclass(frozen=True, slots=True)
class Node:
    id: str
    x: float
    y: float
    map_id: str | None = None
    properties: tuple[NodeProperties, ...] = ()
    device: str | None = None
    """A door or gate that must be ready before a vehicle may come here."""

    def properties_for(self, vehicle_type: str | None) -> NodeProperties:
        """The type's own, else those for all types. An unknown type gets the only set, if there is one."""
        general = PLAIN_NODE
        for each in self.properties:
            if each.vehicle_types is None:
                general = each
            elif vehicle_type in each.vehicle_types:
                return each
        return self.properties[0] if vehicle_type is None and len(self.properties) == 1 else general


@dataclass(frozen=True, slots=True)
class Edge:
    """A road. Parallel edges may differ in who may use them and how; a vehicle takes the best that it may."""

    start: str
    end: str
    length_m: float
    one_way: bool = False
    id: str | None = None
    max_speed_mps: float | None = None
    vehicle_types: VehicleTypes = None
    """None admits all. A vehicle of unknown type is admitted everywhere."""
    load: Literal["any", "empty", "loaded"] = "any"
    properties: EdgeProperties = PLAIN_EDGE
    device: str | None = None
    """A door or gate that must be ready before a vehicle may enter."""

    def leaving(self, node_id: str) -> "Edge":
        """The edge as it is driven from this end, with its curve turned round where need be."""
        if node_id == self.start:
            return self
        curve = self.properties.trajectory
        properties = replace(self.properties, trajectory=curve.reversed()) if curve else self.properties
        return replace(self, start=self.end, end=self.start, properties=properties)


@dataclass(frozen=True, slots=True)
class Station:
    id: str
    nodes: tuple[str, ...]
    """Empty for a station that no road leads to."""
    kind: Literal["work", "charger", "parking"] = "work"
    action_parameters: Mapping[str, Any] = field(default_factory=dict)
    operations: tuple[Operation, ...] = ()
    """A kind of operation that is not listed can be done at every node, by every type."""

    def nodes_for(self, kind: OperationKind, vehicle_type: str | None = None) -> tuple[str, ...]:
        listed = [each for each in self.operations if each.kind == kind]
        offered = {node for each in listed if admits(each.vehicle_types, vehicle_type) for node in each.nodes}
        return tuple(node for node in self.nodes if node in offered) if listed else self.nodes


@dataclass(frozen=True, slots=True)
class Block:
    """Nodes and edges that one vehicle at a time may be in."""

    id: str
    nodes: tuple[str, ...] = ()
    edges: tuple[tuple[str, str], ...] = ()
    """Each pair stands for the edges between its two nodes, in both directions."""


class Layout:
    """Checks itself. Where a station and a node share an id, that place is the station."""

    def __init__(
        self,
        nodes: Iterable[Node],
        edges: Iterable[Edge],
        stations: Iterable[Station] = (),
        blocks: Iterable[Block] = (),
        vehicles: Iterable[PlantVehicle] = (),
        *,
        has_coordinates: bool = True,
    ) -> None:
        self.has_coordinates = has_coordinates
        """Without them x and y are only a sketch, and each edge is a distance that somebody stated.

        A trip between two nodes that such an edge joins takes it, even where a way round seems shorter.
        """
        self.nodes = tuple(nodes)
        self.edges = tuple(edges)
        self.stations: dict[str, Station] = {}
        self.blocks = tuple(blocks)
        self.vehicles = tuple(vehicles)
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
            self._add_station(station, f"stations[{index}]")
        self._check_blocks()
        self._station_targets = {name: self._indices(each.nodes) for name, each in self.stations.items()}
        self._vehicles = {each.id: each for each in self.vehicles}
        if len(self._vehicles) < len(self.vehicles):
            twice = next(each.id for each in self.vehicles if self._vehicles[each.id] is not each)
            raise InputError(f"vehicles: {quoted(twice)} is used twice")
        self._vehicles |= {each.serial: each for each in self.vehicles if each.serial}

    def _require_node(self, node_id: str, key: str) -> None:
        if node_id not in self.node_index:
            raise InputError(
                f"{key}: there is no node {quoted(node_id)}{did_you_mean(node_id, self.node_ids)}"
            )

    def _add_station(self, station: Station, key: str) -> None:
        if self.stations.setdefault(station.id, station) is not station:
            raise InputError(f"{key}.id: {quoted(station.id)} is used twice")
        for node_id in station.nodes:
            self._require_node(node_id, f"{key}.node")
        for index, operation in enumerate(station.operations):
            if foreign := set(operation.nodes) - set(station.nodes):
                raise InputError(
                    f"{key}.operations[{index}].nodes: {quoted(min(foreign))} is not a node of the station"
                )

    def _check_blocks(self) -> None:
        joined = {(edge.start, edge.end) for edge in self.edges} if self.blocks else set()
        first: dict[str, int] = {}
        for index, block in enumerate(self.blocks):
            if first.setdefault(block.id, index) != index:
                raise InputError(f"blocks[{index}].id: {quoted(block.id)} is used twice")
            for node_id in block.nodes:
                self._require_node(node_id, f"blocks[{index}].nodes")
            for start, end in block.edges:
                if (start, end) not in joined and (end, start) not in joined:
                    raise InputError(
                        f"blocks[{index}].edges: no edge joins {quoted(start)} and {quoted(end)}"
                    )

    def _indices(self, node_ids: Iterable[str]) -> Target:
        return tuple(self.node_index[node_id] for node_id in node_ids)

    def with_edges(self, edges: Iterable[Edge]) -> "Layout":
        return Layout(
            self.nodes,
            edges,
            self.stations.values(),
            self.blocks,
            self.vehicles,
            has_coordinates=self.has_coordinates,
        )

    def require_coordinates(self, user: str) -> None:
        if not self.has_coordinates:
            raise InputError(f"{user} needs a layout with coordinates, but this one states only distances")

    def target(
        self, place: str, operation: OperationKind | None = None, vehicle_type: str | None = None
    ) -> Target | None:
        """The nodes of a station or node id, or None where the layout has no such place.

        With an operation, only those of a station's nodes at which that type of vehicle can do it.
        """
        if place in self._station_targets:
            if operation and (station := self.stations[place]).operations:
                return self._indices(station.nodes_for(operation, vehicle_type))
            return self._station_targets[place]
        index = self.node_index.get(place)
        return None if index is None else (index,)

    def stop_targets(self, stops: Sequence[str], vehicle_type: str | None = None) -> list[Target | None]:
        """For a job's stops: it picks at the first and drops at the last. Work on the spot needs neither."""
        first, *rest = stops
        picks = self.target(first, "pick", vehicle_type)
        drops = self.target(stops[-1], "drop", vehicle_type)
        if not rest:
            both = picks if picks == drops else tuple(node for node in picks or () if node in (drops or ()))
            return [both or self.target(first)]
        return [picks, *map(self.target, rest[:-1]), drops]

    def why_not_offered(self, stops: Sequence[str]) -> str | None:
        """Says so if a job would pick or drop at a station where no vehicle can."""
        ends: tuple[tuple[str, OperationKind], ...] = ((stops[0], "pick"), (stops[-1], "drop"))
        for place, operation in ends if len(stops) > 1 else ():
            if self.target(place) and not self.target(place, operation):
                return f"the station {quoted(place)} offers no {operation}"
        return None

    def stations_of(self, kind: str) -> list[Station]:
        return [station for station in self.stations.values() if station.kind == kind and station.nodes]

    def vehicle(self, name: str) -> PlantVehicle | None:
        """By its name in the plant model, or by its serial number."""
        return self._vehicles.get(name)

    @cached_property
    def vehicle_types(self) -> frozenset[str]:
        """Every type that an edge, a node, a station or a vehicle of the plant model names."""
        named = {edge.vehicle_types for edge in self.edges}
        named |= {each.vehicle_types for node in self.nodes for each in node.properties}
        named |= {each.vehicle_types for station in self.stations.values() for each in station.operations}
        named |= {(each.vehicle_type,) for each in self.vehicles if each.vehicle_type}
        return frozenset(name for names in named for name in names or ())

    @cached_property
    def devices(self) -> frozenset[str]:
        named = {node.device for node in self.nodes} | {edge.device for edge in self.edges}
        return frozenset(filter(None, named))

    def polyline(self, edge: Edge) -> list[Point]:
        """The line that a vehicle follows, from the edge's start node to its end node."""
        start, end = (self.nodes[self.node_index[node_id]] for node_id in (edge.start, edge.end))
        curve = edge.properties.trajectory.points() if edge.properties.trajectory else []
        line = [(start.x, start.y), *curve]
        if curve and curve[0] == line[0]:
            del line[0]
        return line if curve and curve[-1] == (end.x, end.y) else [*line, (end.x, end.y)]
