"""Searches over one set of arcs."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dispatcher.layout.arcs import Arcs, PaddedArcs
from dispatcher.layout.cache import Cache
from dispatcher.layout.model import Target

if TYPE_CHECKING:  # scipy is slow to import, and the small commands search no roads
    from scipy.sparse import csr_array

Field: TypeAlias = NDArray[np.float32]
"""The distance from every node to one target."""

_NODES_IN_A_BATCH = 400_000


class Graph:
    """It is built at its first use, so that a closure or a new speed costs the event loop little."""

    def __init__(
        self, number: int, build: Callable[[], Arcs], before_search: Callable[[], object], is_direct: bool
    ) -> None:
        self._is_direct = is_direct
        """An arc is the way between its ends, whether or not it is the shortest."""
        self.number = number
        """Graphs with the same number have the same arcs. Caches use it, so that they keep no graph alive."""
        self._build, self._before_search = build, before_search
        self._reached: Cache[tuple[int, bool], NDArray[np.bool_]] = Cache(256)

    @cached_property
    def arcs(self) -> Arcs:
        return self._build()

    @cached_property
    def _reversed(self) -> "csr_array":
        return self.arcs.graph.T.tocsr()

    @cached_property
    def _padded(self) -> PaddedArcs:
        return PaddedArcs(self._reversed)

    @cached_property
    def _views(self) -> tuple[memoryview, memoryview, memoryview]:
        """Memory views give plain Python numbers, several times faster than indexing an array."""
        return self.arcs.offsets.data, self.arcs.ends.data, self.arcs.costs_m.data

    @cached_property
    def mean_arc_m(self) -> float:
        return float(self.arcs.costs_m.sum()) / max(1, len(self.arcs.costs_m))

    @cached_property
    def components(self) -> NDArray[np.int32]:
        from scipy.sparse.csgraph import connected_components

        return connected_components(self.arcs.graph, connection="strong")[1]

    def reaches(self, node: int, target: Target) -> bool:
        labels = self.components.data
        if any(labels[node] == labels[end] for end in target):
            return True
        reached = self._components_joined_to(node, backwards=False).data
        return any(reached[labels[end]] for end in target)

    def reach_table(self, targets: Sequence[Target], nodes: NDArray[np.intp]) -> NDArray[np.bool_]:
        """Whether each target (rows) can be reached from each node (columns)."""
        labels = self.components.take(nodes, mode="clip")
        table, rows = np.zeros((len(targets), len(nodes)), bool), {}
        for row, target in zip(table, targets, strict=True):
            for end in target:
                if (label := self.components.item(end)) not in rows:
                    rows[label] = self._components_joined_to(end, backwards=True).take(labels)
                row |= rows[label]
        return table

    def _components_joined_to(self, node: int, *, backwards: bool) -> NDArray[np.bool_]:
        def search() -> NDArray[np.bool_]:
            from scipy.sparse.csgraph import breadth_first_order

            graph = self._reversed if backwards else self.arcs.graph
            reached = np.zeros(int(self.components.max()) + 1, bool)
            reached[self.components[breadth_first_order(graph, node, return_predecessors=False)]] = True
            return reached

        return self._reached.get_or_make((self.components.item(node), backwards), search)

    def field(self, target: Target) -> Field:
        return self._search(self._reversed, target).astype(np.float32)

    def fields(
        self, targets: Sequence[Target], limit_m: float
    ) -> Iterator[tuple[Target, NDArray[np.float64]]]:
        """Nodes beyond the limit get inf. Targets share calls, since scipy checks all arcs at each."""
        from scipy.sparse.csgraph import dijkstra

        singles = [target for target in targets if len(target) == 1]
        size = max(1, _NODES_IN_A_BATCH // self.arcs.size)
        for first in range(0, len(singles), size):
            batch = singles[first : first + size]
            self._before_search()
            distances_m = dijkstra(self._reversed, indices=[node for (node,) in batch], limit=limit_m)
            yield from zip(batch, distances_m, strict=True)
        for target in targets:
            if len(target) != 1:
                yield target, self._search(self._reversed, target, limit_m)

    def field_within(self, target: Target, nodes: NDArray[np.intp]) -> Field:
        """By ways that keep to these nodes. The other nodes get inf."""
        from scipy.sparse import csr_array

        # The nodes are numbered anew, and one further node, without arcs, stands for all the others.
        count, (offsets, ends, costs_m) = len(nodes), self._padded.arcs_of(nodes)
        numbers = np.full(self.arcs.size + 1, count, np.int32)
        numbers[nodes] = np.arange(count, dtype=np.int32)
        offsets = np.append(offsets, offsets[-1])
        part = csr_array((costs_m, numbers.take(ends), offsets), shape=(count + 1, count + 1))
        field = np.full(self.arcs.size, np.inf, np.float32)
        field[nodes] = self._search(part, tuple(numbers.take(target).tolist()))[:count].astype(np.float32)
        return field

    def distances_from(self, node: int) -> NDArray[np.float32]:
        return self._search(self.arcs.graph, (node,)).astype(np.float32)

    def _search(self, graph: "csr_array", sources: Target, limit_m: float = math.inf) -> NDArray[np.float64]:
        from scipy.sparse.csgraph import dijkstra

        if not sources:
            return np.full(self.arcs.size, np.inf)
        self._before_search()
        distances = dijkstra(graph, indices=list(sources), min_only=True, limit=limit_m)
        if self._is_direct:
            arcs = graph[list(sources)]
            distances[arcs.indices] = np.inf
            np.minimum.at(distances, arcs.indices, arcs.data)
            distances[list(sources)] = 0
        return distances

    def path(self, field: Field, node: int, target: Target) -> list[int]:
        """From a node that has a finite distance in the target's field."""
        way = self._step(node, target) if self._is_direct else self._descend(field.data, node, target)
        return way or self._follow_predecessors(node, target)

    def _step(self, node: int, target: Target) -> list[int] | None:
        offsets, ends, costs = self._views
        arcs = [arc for arc in range(offsets[node], offsets[node + 1]) if ends[arc] in target]
        return [node, ends[min(arcs, key=costs.__getitem__)]] if arcs else None

    def _descend(self, field: memoryview, node: int, target: Target) -> list[int] | None:
        """Walk downhill in the field, which saves storing predecessors. None if rounding hides the way."""
        offsets, ends, costs = self._views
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

    def _follow_predecessors(self, node: int, target: Target) -> list[int]:
        from scipy.sparse.csgraph import dijkstra

        following = dijkstra(self._reversed, indices=list(target), min_only=True, return_predecessors=True)[1]
        nodes = [node]
        while nodes[-1] not in target:
            nodes.append(int(following[nodes[-1]]))
        return nodes

    def arc(self, start: int, end: int) -> int:
        offsets, ends, _ = self._views
        for arc in range(offsets[start], offsets[start + 1]):
            if ends[arc] == end:
                return arc
        raise KeyError((start, end))
