"""Where on the layout a vehicle stands, and by which of the layout's edges it can go on from there."""

import math
from functools import cached_property
from typing import NamedTuple

from dispatcher.layout.model import Edge, Node
from dispatcher.layout.nearby import EdgeFinder, Spot
from dispatcher.layout.properties import admits
from dispatcher.layout.roads import Router
from dispatcher.layout.trajectory import Point
from dispatcher.settings.vda5050 import VehicleOptions

_SAME_M = 0.05  # roads whose distances from a vehicle differ by less are equally near
_DOCKING_M = 3.0  # how far a vehicle may leave its node to reach a charger


class Place(NamedTuple):
    node: str
    """Where it stands or, if `is_between`, the node that it is to drive to first."""
    is_between: bool = False
    spot: Spot | None = None
    """Where it joins the edge to that node. None if it has left the node to dock."""


class Sighting(NamedTuple):
    """What a vehicle's state and its last order say of where it is."""

    point: Point
    map_id: str
    last_node: Node | None
    stopped_on: tuple[str, str] | None
    """The ends of the edge that it was driving when its order ended."""
    vehicle_type: str | None
    is_loaded: bool
    is_charging: bool


class Placement:
    def __init__(self, router: Router, default_map: str | None) -> None:
        self._router, self._layout = router, router.layout
        self._default_map = default_map
        self._chargers = {node for each in self._layout.stations_of("charger") for node in each.nodes}

    @cached_property
    def _finder(self) -> EdgeFinder:
        return EdgeFinder(self._layout)

    @cached_property
    def _between(self) -> dict[frozenset[str], list[Edge]]:
        edges: dict[frozenset[str], list[Edge]] = {}
        for edge in self._layout.edges:
            edges.setdefault(frozenset((edge.start, edge.end)), []).append(edge)
        return edges

    def edges_from(self, start: str, end: str) -> list[Edge]:
        """The parallel edges that lead from one node to the other, for any vehicle."""
        edges = self._between.get(frozenset((start, end)), ())
        return [edge.leaving(start) for edge in edges if edge.start == start or not edge.one_way]

    def place(self, seen: Sighting, options: VehicleOptions) -> Place | None:
        """None if it is too far from every road that it may use."""
        last = seen.last_node if seen.last_node and self._is_on_map(seen.last_node, seen) else None
        last_m = _metres(seen, last) if last else math.inf
        if last and last_m <= options.at_node_m:
            return Place(last.id)
        docked = Place(last.id, True) if last and last_m <= _DOCKING_M else None
        if docked and seen.is_charging:
            return docked
        spots = self._on_last_edge(seen, options.off_road_m) or self._on_any_edge(seen, options)
        if not spots:
            return docked if docked and docked.node in self._chargers else None
        ends = (self._node(name) for spot in spots for name in (spot.edge.end, spot.edge.start))
        node = min((end for end in ends if self._is_on_map(end, seen)), key=lambda end: _metres(seen, end))
        if _metres(seen, node) <= options.at_node_m:
            return Place(node.id)
        nearest_m = min(spot.off_m for spot in spots)
        spots = [spot for spot in spots if spot.off_m <= nearest_m + _SAME_M and self._may_join(spot, seen)]
        best = min(spots, key=lambda spot: self._drawbacks(spot, seen), default=None)
        return Place(best.edge.end, True, best) if best else None

    def road_under(self, seen: Sighting, reach_m: float) -> Place | None:
        """On the nearest road of its map, whether or not it may drive there."""
        spots = [
            spot
            for spot in self._finder.near(seen.point, reach_m)
            if all(self._is_on_map(self._node(name), seen) for name in (spot.edge.start, spot.edge.end))
        ]
        spot = min(spots, key=lambda each: (each.off_m, each.ahead_m), default=None)
        return Place(spot.edge.end, True, spot) if spot else None

    def _may_join(self, spot: Spot, seen: Sighting) -> bool:
        """An edge between two maps is a lift or a ramp, of which coordinates tell nothing."""
        ends = (self._node(spot.edge.start), self._node(spot.edge.end))
        is_open = spot.edge.properties.reentry_allowed is not False and all(
            self._is_on_map(end, seen) for end in ends
        )
        return is_open or {spot.edge.start, spot.edge.end} == set(seen.stopped_on or ())

    def _on_last_edge(self, seen: Sighting, off_road_m: float) -> list[Spot]:
        if seen.stopped_on is None or seen.last_node is None or seen.last_node.id != seen.stopped_on[0]:
            return []
        spots = []
        for edge in self._between.get(frozenset(seen.stopped_on), ()):
            start, end = self._node(edge.start), self._node(edge.end)
            # An edge that is longer than the straight line is a curve, which can bulge by this much.
            excess = edge.length_m**2 - math.dist((start.x, start.y), (end.x, end.y)) ** 2
            bulge_m = 0 if edge.properties.trajectory else math.sqrt(max(excess, 0)) / 2
            if self._may_use(edge, seen) and (self._is_on_map(start, seen) or self._is_on_map(end, seen)):
                spots += [s for s in self._finder.spots(edge, seen.point) if s.off_m <= off_road_m + bulge_m]
        # At either end of it, the vehicle may as well be on the next road.
        is_along = any(self._is_last_edge(spot, seen) and spot.ahead_m > 0 for spot in spots)
        return spots if is_along else []

    def _on_any_edge(self, seen: Sighting, options: VehicleOptions) -> list[Spot]:
        return [
            spot
            for spot in self._finder.near(seen.point, max(options.off_road_m, options.at_node_m))
            if self._may_use(spot.edge, seen)
            and any(self._is_on_map(self._node(name), seen) for name in (spot.edge.start, spot.edge.end))
        ]

    def _drawbacks(self, spot: Spot, seen: Sighting) -> tuple[bool, bool, bool, float]:
        """It backs out of a closed road, else keeps its direction, else follows a road to its nearer end."""
        index, closures = self._layout.node_index, self._router.closures
        start, end = index[spot.edge.start], index[spot.edge.end]
        is_kept = self._is_last_edge(spot, seen)
        is_barred = end in closures.nodes or (is_kept and (start, end) in closures.arcs)
        return is_barred, not is_kept, spot.ahead_m == 0, spot.ahead_m

    @staticmethod
    def _is_last_edge(spot: Spot, seen: Sighting) -> bool:
        return (spot.edge.start, spot.edge.end) == seen.stopped_on

    @staticmethod
    def _may_use(edge: Edge, seen: Sighting) -> bool:
        barred = "empty" if seen.is_loaded else "loaded"
        return (
            edge.start != edge.end and edge.load != barred and admits(edge.vehicle_types, seen.vehicle_type)
        )

    def _node(self, node_id: str) -> Node:
        return self._layout.nodes[self._layout.node_index[node_id]]

    def _is_on_map(self, node: Node, seen: Sighting) -> bool:
        return not seen.map_id or (node.map_id or self._default_map) in (None, seen.map_id)


def _metres(seen: Sighting, node: Node) -> float:
    return math.dist(seen.point, (node.x, node.y))
