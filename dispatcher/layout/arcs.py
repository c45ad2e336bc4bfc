"""A layout's edges as the directed arcs that one kind of vehicle may drive."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dispatcher.layout.model import Layout

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_SHORTEST_EDGE_M = 1e-6  # a sparse graph cannot tell a length of zero from no edge
_ROW_ARCS = 4


class RoadClass(NamedTuple):
    """All that decides which arcs a vehicle may drive, and at what cost. What is None restricts nothing."""

    type_lists: tuple[int, ...] | None
    """Of the edges' distinct lists of vehicle types, those that admit it."""
    loaded: bool | None
    speed_mps: float | None


@dataclass(frozen=True)
class Closures:
    edges: frozenset[tuple[int, int]] = frozenset()
    """Each is closed in both directions."""
    nodes: frozenset[int] = frozenset()
    """A closed node cannot be entered, but a vehicle that stands on it can leave."""

    def __bool__(self) -> bool:
        return bool(self.edges or self.nodes)

    @cached_property
    def arcs(self) -> frozenset[tuple[int, int]]:
        return self.edges | {(end, start) for start, end in self.edges}

    def allow(self, route: Sequence[int]) -> bool:
        return (not self.nodes or self.nodes.isdisjoint(route[1:])) and (
            not self.edges or self.arcs.isdisjoint(pairwise(route))
        )


@dataclass(frozen=True, eq=False)
class Arcs:
    """Sorted by start and end, with at most one from one node to another."""

    size: int
    """The number of nodes."""
    starts: NDArray[np.int32]
    ends: NDArray[np.int32]
    costs_m: NDArray[np.float64]
    edges: NDArray[np.int32]
    """The index of each arc's edge in the layout."""

    @cached_property
    def offsets(self) -> NDArray[np.int32]:
        """Where the arcs that leave each node begin."""
        return np.concatenate([[0], np.bincount(self.starts, minlength=self.size).cumsum()]).astype(np.int32)

    @cached_property
    def graph(self) -> "csr_array":
        from scipy.sparse import csr_array  # slow to import, and the small commands search no roads

        return csr_array((self.costs_m, self.ends, self.offsets), shape=(self.size, self.size))

    def closed_by(self, closures: Closures) -> NDArray[np.bool_]:
        pairs = self.starts.astype(np.int64) * self.size + self.ends
        closed_pairs = [start * self.size + end for start, end in closures.arcs]
        return np.isin(pairs, closed_pairs) | np.isin(self.ends, list(closures.nodes))

    def without(self, closures: Closures) -> "Arcs":
        if not closures:
            return self
        kept = ~self.closed_by(closures)
        return Arcs(self.size, self.starts[kept], self.ends[kept], self.costs_m[kept], self.edges[kept])


class PaddedArcs:
    """A graph's arcs in rows of equal width, which are quicker to pick out than a sparse matrix's.

    A node has as many rows as its arcs need. Spare places hold an arc to the node number `size`.
    """

    def __init__(self, graph: "csr_array") -> None:
        size, degrees = graph.shape[0], np.diff(graph.indptr)
        self._counts = -(-degrees // _ROW_ARCS)
        self._firsts = self._counts.cumsum() - self._counts
        shape = (int(self._counts.sum()), _ROW_ARCS)
        self._ends, self._costs_m = np.full(shape, size, np.int32), np.ones(shape)
        places = (self._firsts * _ROW_ARCS - graph.indptr[:-1]).repeat(degrees) + np.arange(len(graph.data))
        self._ends.ravel()[places], self._costs_m.ravel()[places] = graph.indices, graph.data

    def arcs_of(
        self, nodes: NDArray[np.intp]
    ) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64]]:
        """As in a sparse matrix: where each node's arcs begin, their ends, and their costs."""
        counts, offsets = self._counts.take(nodes), np.zeros(len(nodes) + 1, np.int32)
        counts.cumsum(out=offsets[1:])
        rows = (self._firsts.take(nodes) - offsets[:-1]).repeat(counts) + np.arange(offsets[-1])
        return offsets * _ROW_ARCS, self._ends.take(rows, 0).ravel(), self._costs_m.take(rows, 0).ravel()


class EdgeTable:
    """The edges as columns, so that the arcs for a further kind of vehicle need no loop over them."""

    def __init__(self, layout: Layout) -> None:
        edges, index = layout.edges, layout.node_index
        self._size = len(layout.nodes)
        self._starts = np.array([index[edge.start] for edge in edges], np.int32)
        self._ends = np.array([index[edge.end] for edge in edges], np.int32)
        self._lengths_m = np.array([edge.length_m for edge in edges], float)
        self._limits_mps = np.array([edge.max_speed_mps or math.inf for edge in edges], float)
        self._one_way = np.array([edge.one_way for edge in edges], bool)
        self._only_empty = np.array([edge.load == "empty" for edge in edges], bool)
        self._only_loaded = np.array([edge.load == "loaded" for edge in edges], bool)
        lists: dict[tuple[str, ...] | None, int] = {None: 0}
        self._type_list = np.array(
            [lists.setdefault(edge.vehicle_types, len(lists)) for edge in edges], np.intp
        )
        self._lists_naming: dict[str, list[int]] = {}
        for names, number in lists.items():
            for name in names or ():
                self._lists_naming.setdefault(name, []).append(number)
        self._is_by_type = len(lists) > 1
        self._is_by_load = bool((self._only_empty | self._only_loaded).any())
        self.lowest_limit_mps = float(self._limits_mps.min(initial=math.inf))

    def road_class(self, vehicle_type: str | None, loaded: bool | None, speed_mps: float | None) -> RoadClass:
        type_lists = None
        if vehicle_type is not None and self._is_by_type:
            type_lists = (0, *self._lists_naming.get(vehicle_type, ()))
        return RoadClass(type_lists, loaded if self._is_by_load else None, speed_mps)

    def arcs(self, road_class: RoadClass) -> Arcs:
        """Of parallel edges, the cheapest is kept."""
        type_lists, loaded, speed_mps = road_class
        usable = self._starts != self._ends
        if loaded is not None:
            usable &= ~(self._only_empty if loaded else self._only_loaded)
        if type_lists is not None:
            usable &= np.isin(self._type_list, type_lists)
        slowing = np.maximum(1.0, speed_mps / self._limits_mps) if speed_mps else 1.0
        edge_costs_m = np.maximum(self._lengths_m * slowing, _SHORTEST_EDGE_M)
        forward, back = np.flatnonzero(usable), np.flatnonzero(usable & ~self._one_way)
        edges = np.concatenate([forward, back]).astype(np.int32)
        starts = np.concatenate([self._starts[forward], self._ends[back]])
        ends = np.concatenate([self._ends[forward], self._starts[back]])
        pairs = starts.astype(np.int64) * self._size + ends
        order = np.lexsort((edges, edge_costs_m[edges], pairs))
        kept = order[np.diff(pairs[order], prepend=-1) != 0]
        return Arcs(self._size, starts[kept], ends[kept], edge_costs_m[edges[kept]], edges[kept])
