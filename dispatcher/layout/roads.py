"""Shortest ways over a layout, computed for the places in use and cached within a bound."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count, pairwise, repeat
from typing import TYPE_CHECKING
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from dispatcher.layout.arcs import Arcs, Closures, EdgeTable, RoadClass
from dispatcher.layout.cache import Cache
from dispatcher.layout.graph import Field, Graph
from dispatcher.layout.model import Edge, Layout, Target

if TYPE_CHECKING:
    from scipy.sparse import csr_array

LARGE_LAYOUT_NODES = 5000
"""With more nodes than this a search takes long enough to be rationed."""

_NODES_SEARCHED_AT_ONCE = 600_000  # about a tenth of a second
_REUSE_FROM_CELLS = 50_000
_USUAL_DETOUR, _SPARE_ARCS = 1.7, 8
_SPEED_STEPS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)


@dataclass(frozen=True, slots=True)
class Route:
    nodes: tuple[int, ...]
    ids: tuple[str, ...]
    cost_m: float
    """The length with slow stretches drawn out, so that `cost_m / speed` is the time."""

    @staticmethod
    def joining(legs: Sequence["Route"]) -> "Route":
        """Each leg begins where the one before it ends."""
        nodes, ids, cost_m = list(legs[0].nodes[:1]), list(legs[0].ids[:1]), 0.0
        for leg in legs:
            nodes += leg.nodes[1:]
            ids += leg.ids[1:]
            cost_m += leg.cost_m
        return Route(tuple(nodes), tuple(ids), cost_m)


def fields_that_fit(layout: Layout, cache_mb: float) -> int:
    return max(4, int(cache_mb * 1e6 / (4 * len(layout.nodes) + 300)))


class Router:
    """Hands out the `Roads` of each kind of vehicle; kinds that the layout treats alike share one."""

    def __init__(self, layout: Layout, cache_mb: float = 400) -> None:
        self.layout = layout
        self.is_large = len(layout.nodes) > LARGE_LAYOUT_NODES
        self.searches_at_once = max(2, _NODES_SEARCHED_AT_ONCE // len(layout.nodes))
        """How many searches of the whole layout one step may make without holding others up."""
        self.before_search: Callable[[], object] = lambda: None
        """scipy holds the GIL while it searches, so the daemon has its solver give way here."""
        self.closures = Closures()
        self.fields: Cache[tuple[int, Target], Field] = Cache(fields_that_fit(layout, cache_mb))
        self.routes: Cache[tuple[int, int, Target], Route] = Cache(
            min(20_000, int(2e6 / math.sqrt(len(layout.nodes))))
        )
        self.destinations: Cache[tuple[int, Target], bool] = Cache(self.fields.capacity // 4)
        """Those to which a route was found lately without keeping a field."""
        self._edges = EdgeTable(layout)
        self._open_arcs: Cache[RoadClass, Arcs] = Cache(4)
        self._graph_numbers: Cache[tuple[RoadClass, Closures], int] = Cache(256)
        self._next_number = count()
        self._graphs: WeakValueDictionary[RoadClass, Graph] = WeakValueDictionary()
        self._roads: WeakValueDictionary[tuple[str | None, RoadClass], Roads] = WeakValueDictionary()
        self._latest: Cache[Roads, bool] = Cache(8)
        """Keeps roads alive for callers that hold none."""

    def close(self, edges: frozenset[tuple[int, int]], nodes: frozenset[int]) -> None:
        """Replaces all closures. `Roads` that were handed out before stay as they are."""
        closures = Closures(frozenset((min(pair), max(pair)) for pair in edges), frozenset(nodes))
        if closures != self.closures:
            self.closures, self._latest = closures, Cache(self._latest.capacity)
            self._graphs, self._roads = WeakValueDictionary(), WeakValueDictionary()

    def roads(
        self, vehicle_type: str | None = None, *, loaded: bool | None = None, speed_mps: float | None = None
    ) -> "Roads":
        """What is left as None restricts nothing, so `roads()` measures plain metres over every edge."""
        if not self.layout.vehicle_types:
            vehicle_type = None
        elif vehicle_type is not None and vehicle_type not in self.layout.vehicle_types:
            vehicle_type = ""
        is_limited = speed_mps is not None and speed_mps > self._edges.lowest_limit_mps
        road_class = self._edges.road_class(
            vehicle_type, loaded, self._rounded(speed_mps) if speed_mps and is_limited else None
        )
        roads = self._roads.get((vehicle_type, road_class))
        if roads is None:
            roads = self._roads[vehicle_type, road_class] = Roads(self, vehicle_type, road_class)
            self._latest.put(roads, True)
        return roads

    def _rounded(self, speed_mps: float) -> float:
        """This keeps the graphs few when vehicles report speeds that differ slightly."""
        if not self.is_large:
            return float(f"{speed_mps:.2g}")
        decade = 10.0 ** math.floor(math.log10(speed_mps))
        return round(decade * min(_SPEED_STEPS, key=lambda step: abs(step * decade - speed_mps)), 9)

    def graph(self, road_class: RoadClass) -> Graph:
        graph, closures = self._graphs.get(road_class), self.closures
        if graph is None:
            number = self._graph_numbers.get_or_make((road_class, closures), self._next_number.__next__)
            graph = self._graphs[road_class] = Graph(
                number,
                lambda: self._arcs(road_class).without(closures),
                self._announce_search,
                not self.layout.has_coordinates,
            )
        return graph

    def _arcs(self, road_class: RoadClass) -> Arcs:
        return self._open_arcs.get_or_make(road_class, lambda: self._edges.arcs(road_class))

    def _announce_search(self) -> None:
        self.before_search()


class Roads:
    """The directed graph that one kind of vehicle may drive. Its distances are `Route.cost_m`.

    No answer depends on what the caches hold.
    """

    def __init__(self, router: Router, vehicle_type: str | None, road_class: RoadClass) -> None:
        self._router, self._layout, self._closures = router, router.layout, router.closures
        self.vehicle_type = vehicle_type
        """The empty name stands for every type that the layout does not mention."""
        self.road_class = road_class
        self._graph = router.graph(road_class)
        self.number = self._graph.number
        """Roads with the same number have the same distances."""
        self._last_table: tuple[dict[Target, int], NDArray[np.intp], NDArray[np.float32]] = (
            {},
            np.empty(0, np.intp),
            np.empty((0, 0), np.float32),
        )

    @property
    def graph(self) -> "csr_array":
        return self._graph.arcs.graph

    @property
    def components(self) -> NDArray[np.int32]:
        """Nodes that can reach each other share a label."""
        return self._graph.components

    def field(self, target: Target) -> Field:
        return self._router.fields.get_or_make((self.number, target), lambda: self._graph.field(target))

    def metres_from(self, node: int, targets: Sequence[Target]) -> NDArray[np.float32]:
        """The distance to each target. Many targets take one search from the node, and not one each."""
        if len(targets) <= self._router.searches_at_once:
            return self.metres(targets, np.array([node]))[:, 0]
        distances = self._graph.distances_from(node).data
        return np.array(
            [min(map(distances.__getitem__, each), default=np.inf) for each in targets], np.float32
        )

    def metres(self, targets: Sequence[Target], nodes: NDArray[np.intp]) -> NDArray[np.float32]:
        """The distance to each target (rows) from each node (columns); inf where there is no way.

        The caller must not write to it.
        """
        if len(targets) * len(nodes) < _REUSE_FROM_CELLS:
            return self._look_up(targets, nodes)
        # From one epoch to the next most jobs stay, and most vehicles are at the same node.
        rows_before, nodes_before, before = self._last_table
        if (
            len(nodes) != len(nodes_before)
            or len(moved := np.flatnonzero(nodes != nodes_before)) > len(nodes) / 3
        ):
            table = self._look_up(targets, nodes)
        else:
            table = before.take([rows_before.get(target, 0) for target in targets], axis=0)
            known = [row for row, target in enumerate(targets) if target in rows_before]
            new = [row for row, target in enumerate(targets) if target not in rows_before]
            if len(moved) or self._router.is_large:  # looking also keeps the fields in the cache
                table[np.ix_(np.array(known, np.intp), moved)] = self._look_up(
                    [targets[row] for row in known], nodes[moved]
                )
            table[new] = self._look_up([targets[row] for row in new], nodes)
        table.flags.writeable = False
        self._last_table = ({target: row for row, target in enumerate(targets)}, nodes.copy(), table)
        return table

    def _look_up(self, targets: Sequence[Target], nodes: NDArray[np.intp]) -> NDArray[np.float32]:
        cache = self._router.fields
        fields = cache.get_all(list(zip(repeat(self.number), targets)))
        table = np.empty((len(targets), len(nodes)), np.float32)
        unknown: dict[Target, list[int]] = {}
        for row, field in enumerate(fields):
            if field is None:
                unknown.setdefault(targets[row], []).append(row)
            else:
                field.take(nodes, None, table[row], "clip")
        # With more targets than room, storing them all would evict each just before its next use.
        room = cache.capacity - (len(set(targets)) - len(unknown)) if unknown else 0
        for stored, (target, rows) in enumerate(unknown.items()):
            field = self._graph.field(target)
            table[rows] = field.take(nodes, mode="clip")
            if stored < room:
                cache.put((self.number, target), field)
        return table

    def reaches(self, node: int, target: Target) -> bool:
        """It takes no search for distances."""
        return self._graph.reaches(node, target)

    def route(self, node: int, target: Target) -> Route | None:
        ids = self._layout.node_ids
        if node in target:
            return Route((node,), (ids[node],), 0.0)
        route = self._router.routes.get((self.number, node, target))
        if route is None:
            if not self.reaches(node, target):
                return None
            field = self._field_that_covers(node, target) if self._router.is_large else self.field(target)
            nodes = self._graph.path(field, node, target)
            route = Route(tuple(nodes), tuple([ids[index] for index in nodes]), field.item(node))
            self._router.routes.put((self.number, node, target), route)
        return route

    def _field_that_covers(self, node: int, target: Target) -> Field:
        """A place that is visited once gets a search of its surroundings, which is not cached."""
        router, key, nodes = self._router, (self.number, target), self._layout.nodes
        if router.fields.get(key) is not None or router.destinations.get(key):
            return self.field(target)
        router.destinations.put(key, True)
        start = nodes[node]
        straight_m = min(math.hypot(nodes[end].x - start.x, nodes[end].y - start.y) for end in target)
        limit_m = _USUAL_DETOUR * straight_m + _SPARE_ARCS * self._graph.mean_arc_m
        field = self._graph.field(target, limit_m)
        # With this margin, rounding cannot make a node beyond the limit the better way.
        return field if field[node] < 0.999 * limit_m else self._graph.field(target)

    def is_drivable(self, nodes: Sequence[int]) -> bool:
        """Whether a route that this kind of vehicle was given earlier avoids the closures."""
        return self._closures.allow(nodes)

    def edges_along(self, nodes: Sequence[int]) -> list[Edge]:
        """The edge that a route takes between each two of its nodes."""
        return [self._layout.edges[edge] for edge in self._graph.arcs.edges[self._arcs_along(nodes)].tolist()]

    def costs_along(self, nodes: Sequence[int]) -> list[float]:
        costs_m = self._graph.arcs.costs_m.data
        return [costs_m[arc] for arc in self._arcs_along(nodes)]

    def _arcs_along(self, nodes: Sequence[int]) -> list[int]:
        return [self._graph.arc(start, end) for start, end in pairwise(nodes)]
