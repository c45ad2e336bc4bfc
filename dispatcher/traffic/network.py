"""The roads as one kind of vehicle drives them: in seconds, and with the zones that each edge takes."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import TypeAlias
from weakref import WeakValueDictionary
from zlib import crc32

import numpy as np

from dispatcher.layout.model import Layout, Target
from dispatcher.layout.roads import Roads, Router
from dispatcher.traffic.refuges import choose_refuges
from dispatcher.traffic.zones import Footprint, Zones

Arc: TypeAlias = tuple[int, float, tuple[int, ...]]
"""The next node, the seconds to it, and the zones that the edge takes beyond those of its ends."""

SHORTEST_MOVE_S = 0.01


class Network(dict[int, list[Arc]]):
    """Maps a node to the arcs that leave it."""

    def __init__(
        self, roads: Roads, speed_mps: float, footprint: Footprint, refuges: Mapping[int, float], whole: Roads
    ) -> None:
        self.roads, self.speed_mps, self.footprint, self.refuges = roads, speed_mps, footprint, refuges
        self._whole = whole
        """The same roads without closures."""

    def __missing__(self, node: int) -> list[Arc]:
        graph = self.roads.graph
        span = slice(graph.indptr[node], graph.indptr[node + 1])
        arcs = self[node] = [
            (end, max(cost_m / self.speed_mps, SHORTEST_MOVE_S), self.footprint.driving(node, end))
            for end, cost_m in zip(graph.indices[span].tolist(), graph.data[span].tolist(), strict=True)
        ]
        return arcs

    def drive_s(self, start: int, end: int) -> float | None:
        return next((seconds for node, seconds, _ in self[start] if node == end), None)

    def metres_to(self, target: Target) -> Sequence[float]:
        return self.roads.field(target).data

    @cached_property
    def part(self) -> list[int]:
        """Nodes that can reach each other, closures apart, share a number."""
        return self._whole.components.tolist()  # type: ignore[no-any-return]

    @cached_property
    def parts_with_refuges(self) -> frozenset[int]:
        return frozenset(self.part[node] for node in self.refuges)

    @cached_property
    def metres_to_refuge(self) -> Sequence[float]:
        """To the best one, with its penalty; 0 where none can be reached."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        arcs, size = self.roads.graph.tocoo(), len(self.part)
        costs_m = np.concatenate([arcs.data, np.array(list(self.refuges.values())) + 1e-6])
        starts = np.concatenate([arcs.col, np.full(len(self.refuges), size)]).astype(np.int32)
        ends = np.concatenate([arcs.row, list(self.refuges)]).astype(np.int32)
        graph = csr_array((costs_m, (starts, ends)), shape=(size + 1, size + 1))
        metres = dijkstra(graph, indices=[size], min_only=True)
        return np.where(metres < math.inf, metres, 0.0).tolist()  # type: ignore[no-any-return]


class Plant:
    """A layout with its zones and refuges, for vehicles of these sizes."""

    def __init__(self, layout: Layout, diameters_m: Sequence[float]) -> None:
        self.layout, self.router = layout, Router(layout, cache_mb=20)
        self.zones = Zones(layout, diameters_m)
        self.refuges = choose_refuges(self.router, self.zones.footprint(diameters_m[-1]))
        self._networks: WeakValueDictionary[tuple[object, ...], Network] = WeakValueDictionary()

    @cached_property
    def digest(self) -> int:
        """Stored reservations fit any plant that has the same."""
        footprints = map(self.zones.footprint, self.zones.diameters_m)
        return crc32(
            repr([self.layout.node_ids, *((each.standing, each.edges) for each in footprints)]).encode()
        )

    def network(
        self, roads: Roads, speed_mps: float, diameter_m: float, closed: frozenset[int], *, loaded: bool
    ) -> Network:
        """`closed` nodes serve as no refuge."""
        footprint = self.zones.footprint(diameter_m)
        network = self._networks.get(key := (roads, speed_mps, footprint, closed, loaded))
        if network is None:
            whole = self.router.roads(roads.vehicle_type, loaded=loaded)
            refuges = {node: penalty_m for node, penalty_m in self.refuges.items() if node not in closed}
            network = self._networks[key] = Network(roads, speed_mps, footprint, refuges, whole)
        return network


@lru_cache(maxsize=1)
def plant_of(layout: Layout, diameters_m: tuple[float, ...]) -> Plant:
    """The runs of a study share one, since zones and refuges take a while to find."""
    return Plant(layout, diameters_m)
