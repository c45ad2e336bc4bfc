"""Shortest ways over a layout, computed for the places in use and cached within a bound."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, pairwise, repeat
from typing import TYPE_CHECKING
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from dispatcher.layout.arcs import Closures, EdgeTable, RoadClass
from dispatcher.layout.cache import Cache
from dispatcher.layout.graph import Field, Graph
from dispatcher.layout.landmarks import Landmarks, is_well_within
from dispatcher.layout.model import Edge, Layout, Target
from dispatcher.layout.surroundings import Surroundings, bounded_table, search_around
from dispatcher.layout.table import LatestTable, Table

if TYPE_CHECKING:
    from scipy.sparse import csr_array

LARGE_LAYOUT_NODES = 5000
"""With more nodes than this a search takes long enough to be rationed."""

PARTIAL_SEARCH_COST = 1 / 6
"""About what a nearby search or a guided route takes, as a share of a search of the whole layout."""

_NODES_SEARCHED_AT_ONCE = 600_000  # about a tenth of a second
_GUIDED_ROUTES_TO_A_PLACE = 6  # by then a whole search, which serves all later ones, would have paid off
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
        if len(legs) == 1:
            return legs[0]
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
        self.has_partial_searches = self.is_large and layout.has_coordinates
        """A table of distances need not keep to the triangle inequality, on which those searches rest."""
        self.searches_at_once = max(2, _NODES_SEARCHED_AT_ONCE // len(layout.nodes))
        """How many searches of the whole layout one step may make without holding others up."""
        self.before_search: Callable[[], object] = lambda: None
        """scipy holds the GIL while it searches, so the daemon has its solver give way here."""
        self.closures = Closures()
        self.fields: Cache[tuple[int, Target], Field] = Cache(fields_that_fit(layout, cache_mb))
        self.surroundings: Cache[tuple[int, Target], Surroundings] = Cache(self.fields.capacity)
        self.routes: Cache[tuple[int, int, Target], Route] = Cache(
            min(20_000, int(2e6 / math.sqrt(len(layout.nodes))))
        )
        self.visits: Cache[tuple[int, Target], int] = Cache(self.fields.capacity // 4)
        """How many guided routes have led to each place lately."""
        self._edges = EdgeTable(layout)
        self._landmarks: Cache[RoadClass, Landmarks] = Cache(16)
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
                lambda: self.landmarks(road_class).graph.arcs.without(closures),
                self._announce_search,
                not self.layout.has_coordinates,
            )
        return graph

    def landmarks(self, road_class: RoadClass) -> Landmarks:
        """With the graph that has no closures. Nothing is measured until it is needed."""

        def make() -> Landmarks:
            arcs = self._edges.arcs(road_class)
            return Landmarks(Graph(next(self._next_number), lambda: arcs, self._announce_search, False))

        return self._landmarks.get_or_make(road_class, make)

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
        self._table, self._nearby_table = LatestTable(), LatestTable()

    @cached_property
    def _landmarks(self) -> Landmarks:
        return self._router.landmarks(self.road_class)

    def prepare(self) -> None:
        """On a large layout, makes the few whole searches on which all partial ones rest."""
        if self._router.has_partial_searches:
            self._landmarks.measure()

    @property
    def nearby_m(self) -> float:
        """How far `nearby_metres` searches."""
        return self._landmarks.nearby_m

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

    def metres(self, targets: Sequence[Target], nodes: NDArray[np.intp]) -> Table:
        """The distance to each target (rows) from each node (columns); inf where there is no way.

        The caller must not write to it.
        """
        return self._table.updated(targets, nodes, self._look_up, keeps_fields=self._router.is_large)

    def nearby_metres(self, targets: Sequence[Target], nodes: NDArray[np.intp]) -> Table:
        """As `metres` up to `nearby_m`. A longer way gets a lower bound, which is at least `nearby_m`."""
        return self._nearby_table.updated(targets, nodes, self._look_up_nearby, keeps_fields=True)

    def _look_up_nearby(self, targets: Sequence[Target], nodes: NDArray[np.intp]) -> Table:
        cache = self._router.surroundings
        cached = cache.get_all(list(zip(repeat(self.number), targets)))
        if not (len(targets) and len(nodes)):
            return np.empty((len(targets), len(nodes)), np.float32)
        known = {target: around for target, around in zip(targets, cached, strict=True) if around is not None}
        unknown = [target for target in dict.fromkeys(targets) if target not in known]
        for target, around in search_around(self._graph, unknown, self.nearby_m).items():
            cache.put((self.number, target), around)
            known[target] = around
        return bounded_table(self._graph, self._landmarks, targets, [known[each] for each in targets], nodes)

    def _look_up(self, targets: Sequence[Target], nodes: NDArray[np.intp]) -> Table:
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
            is_partial = self._router.has_partial_searches
            field = self._field_that_covers(node, target) if is_partial else self.field(target)
            nodes = self._graph.path(field, node, target)
            route = Route(tuple(nodes), tuple([ids[index] for index in nodes]), field.item(node))
            self._router.routes.put((self.number, node, target), route)
        return route

    def _field_that_covers(self, node: int, target: Target) -> Field:
        """One that is exact on and beside the node's shortest ways, so all of them give the same route."""
        router, key = self._router, (self.number, target)
        if (field := router.fields.get(key)) is not None:
            return field
        if (around := router.surroundings.get(key)) is not None:
            field = around.as_field(len(self._layout.nodes))
            if is_well_within(field.item(node), self.nearby_m):
                return field
        router.visits.put(key, visits := (router.visits.get(key) or 0) + 1)
        if visits > _GUIDED_ROUTES_TO_A_PLACE:
            return self.field(target)
        return self._landmarks.field_between(self._graph, node, target)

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
