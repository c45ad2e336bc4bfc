"""Shortest ways over a layout, computed for the places in use and cached within a bound."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, repeat
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from dispatcher.layout.arcs import Arcs, Closures, EdgeTable
from dispatcher.layout.cache import Cache
from dispatcher.layout.model import Edge, Layout, Target

Field: TypeAlias = NDArray[np.float32]
"""The distance from every node to one target."""

_MOST_KINDS_OF_ROADS = 64
_REUSE_FROM_CELLS = 50_000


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


class Router:
    """Hands out the `Roads` of each kind of vehicle; kinds that the layout treats alike share one."""

    def __init__(self, layout: Layout, cache_mb: float = 400) -> None:
        self.layout = layout
        self.before_search: Callable[[], object] = lambda: None
        """scipy holds the GIL while it searches, so the daemon has its solver give way here."""
        self._types = layout.vehicle_types
        self._by_load = any(edge.load != "any" for edge in layout.edges)
        self._lowest_limit_mps = min(
            (edge.max_speed_mps or math.inf for edge in layout.edges), default=math.inf
        )
        self._edge_table = EdgeTable(layout)
        self.closures = Closures()
        self._roads: dict[tuple[str | None, bool | None, float | None], Roads] = {}
        self.fields: Cache[tuple[Roads, Target], Field] = Cache(
            max(4, int(cache_mb * 1e6 / (4 * len(layout.nodes) + 300)))
        )
        self.routes: Cache[tuple[Roads, int, Target], Route] = Cache(
            min(20_000, int(2e6 / math.sqrt(len(layout.nodes))))
        )

    def close(self, edges: frozenset[tuple[int, int]], nodes: frozenset[int]) -> None:
        """Replaces all closures. `Roads` that were handed out before stay as they are."""
        closures = Closures(frozenset((min(pair), max(pair)) for pair in edges), frozenset(nodes))
        if closures != self.closures:
            self.closures, self._roads = closures, {}

    def roads(
        self, vehicle_type: str | None = None, *, loaded: bool | None = None, speed_mps: float | None = None
    ) -> "Roads":
        """What is left as None restricts nothing, so `roads()` measures plain metres over every edge."""
        if not self._types:
            vehicle_type = None
        elif vehicle_type is not None and vehicle_type not in self._types:
            vehicle_type = ""
        # Two digits keep the kinds few when vehicles report speeds that differ slightly.
        limited_mps = float(f"{speed_mps:.2g}") if speed_mps and speed_mps > self._lowest_limit_mps else None
        key = (vehicle_type, loaded if self._by_load else None, limited_mps)
        if key not in self._roads:
            if len(self._roads) >= _MOST_KINDS_OF_ROADS:
                del self._roads[next(iter(self._roads))]
            self._roads[key] = Roads(self, self._edge_table.arcs(*key).without(self.closures), vehicle_type)
        return self._roads[key]


class Roads:
    """The directed graph that one kind of vehicle may drive. Its distances are `Route.cost_m`."""

    def __init__(self, router: Router, arcs: Arcs, vehicle_type: str | None = None) -> None:
        self._router, self._layout, self._arcs = router, router.layout, arcs
        self.vehicle_type = vehicle_type
        """The empty name stands for every type that the layout does not mention."""
        self.graph = arcs.graph
        self._reversed = self.graph.T.tocsr()
        self._last_table: tuple[dict[Target, int], NDArray[np.intp], NDArray[np.float32]] = (
            {},
            np.empty(0, np.intp),
            np.empty((0, 0), np.float32),
        )
        # Memory views give plain Python numbers, several times faster than indexing an array.
        self._offsets, self._ends, self._costs = arcs.offsets.data, arcs.ends.data, arcs.costs_m.data

    @cached_property
    def components(self) -> NDArray[np.int32]:
        """Nodes that can reach each other share a label."""
        from scipy.sparse.csgraph import connected_components

        return connected_components(self.graph, connection="strong")[1]

    def _compute_field(self, target: Target) -> Field:
        from scipy.sparse.csgraph import dijkstra

        if not target:
            return np.full(len(self._layout.nodes), np.inf, np.float32)
        self._router.before_search()
        return dijkstra(self._reversed, indices=list(target), min_only=True).astype(np.float32)

    def field(self, target: Target) -> Field:
        field = self._router.fields.get((self, target))
        if field is None:
            field = self._compute_field(target)
            self._router.fields.put((self, target), field)
        return field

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
            if len(moved):
                table[np.ix_(np.array(known, np.intp), moved)] = self._look_up(
                    [targets[row] for row in known], nodes[moved]
                )
            table[new] = self._look_up([targets[row] for row in new], nodes)
        table.flags.writeable = False
        self._last_table = ({target: row for row, target in enumerate(targets)}, nodes.copy(), table)
        return table

    def _look_up(self, targets: Sequence[Target], nodes: NDArray[np.intp]) -> NDArray[np.float32]:
        cache = self._router.fields
        fields = cache.get_all(list(zip(repeat(self), targets)))
        table = np.empty((len(targets), len(nodes)), np.float32)
        unknown: dict[Target, list[int]] = {}
        for row, field in enumerate(fields):
            if field is None:
                unknown.setdefault(targets[row], []).append(row)
            else:
                field.take(nodes, None, table[row], "clip")
        # With more targets than room, storing them all would evict each just before its next use.
        room = cache.capacity - (len(set(targets)) - len(unknown)) if unknown else 0
        for count, (target, rows) in enumerate(unknown.items()):
            field = self._compute_field(target)
            table[rows] = field.take(nodes, mode="clip")
            if count < room:
                cache.put((self, target), field)
        return table

    def reaches(self, node: int, target: Target) -> bool:
        labels = self.components
        return any(labels[node] == labels[end] for end in target) or bool(self.field(target)[node] < np.inf)

    def route(self, node: int, target: Target) -> Route | None:
        if node in target:
            return Route((node,), (self._layout.node_ids[node],), 0.0)
        route = self._router.routes.get((self, node, target))
        if route is None:
            field = self.field(target).data
            if field[node] == math.inf:
                return None
            nodes = self._descend(field, node, target) or self._search(node, target)
            ids = self._layout.node_ids
            route = Route(tuple(nodes), tuple([ids[index] for index in nodes]), field[node])
            self._router.routes.put((self, node, target), route)
        return route

    def _descend(self, field: memoryview, node: int, target: Target) -> list[int] | None:
        """Walk downhill in the field, which saves storing predecessors. None if rounding hides the way."""
        offsets, ends, costs = self._offsets, self._ends, self._costs
        nodes = [node]
        while node not in target:
            best_m, best = math.inf, node
            for arc in range(offsets[node], offsets[node + 1]):
                total_m = costs[arc] + field[ends[arc]]
                if total_m < best_m:
                    best_m, best = total_m, ends[arc]
            if field[best] >= field[node]:
                return None
            nodes.append(node := best)
        return nodes

    def _search(self, node: int, target: Target) -> list[int]:
        from scipy.sparse.csgraph import dijkstra

        following = dijkstra(self._reversed, indices=list(target), min_only=True, return_predecessors=True)[1]
        nodes = [node]
        while nodes[-1] not in target:
            nodes.append(int(following[nodes[-1]]))
        return nodes

    def _arc(self, start: int, end: int) -> int:
        for arc in range(self._offsets[start], self._offsets[start + 1]):
            if self._ends[arc] == end:
                return arc
        raise KeyError((start, end))

    def is_drivable(self, nodes: Sequence[int]) -> bool:
        """Whether a route that this kind of vehicle was given earlier avoids the closures."""
        return self._arcs.closures.allow(nodes)

    def edges_along(self, nodes: Sequence[int]) -> list[Edge]:
        """The edge that a route takes between each two of its nodes."""
        return [self._layout.edges[self._arcs.edges[self._arc(start, end)]] for start, end in pairwise(nodes)]

    def costs_along(self, nodes: Sequence[int]) -> list[float]:
        return [self._costs[self._arc(start, end)] for start, end in pairwise(nodes)]
