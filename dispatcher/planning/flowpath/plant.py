"""A layout and its flows as aisles and trips: what may be made one-way, and what may not."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from dispatcher.errors import InputError, did_you_mean, quoted
from dispatcher.layout.model import Edge, Layout, Target
from dispatcher.layout.roads import Router
from dispatcher.planning.flowpath.graphs import Bools, Ints, cycle_marks

MOST_PLACES = 1000
_SHORTEST_M = 1e-6  # a sparse graph cannot tell a length of zero from no edge


@dataclass(frozen=True, slots=True)
class Aisle:
    """One edge of the layout, or two opposed ones, as LIF and openTCS write a two-way road."""

    start: int
    end: int
    length_m: float
    edges: tuple[int, ...]
    one_way: bool


class Plant:
    """The part of the layout in which the trips run. Everything in it can reach everything else."""

    def __init__(self, layout: Layout, flows: Mapping[tuple[str, str], float]) -> None:
        self.layout = layout
        self._roads = Router(layout).roads()
        flows = {pair: trips for pair, trips in flows.items() if trips > 0 and pair[0] != pair[1]}
        targets, inside = self._find_places(flows)
        self.outside = [layout.node_ids[node] for node in np.flatnonzero(~inside)]
        self.aisles = [aisle for aisle in _aisles(layout) if inside[aisle.start] and inside[aisle.end]]
        self.marks = cycle_marks(len(layout.nodes), [(aisle.start, aisle.end) for aisle in self.aisles])
        self.starts: Ints = np.array([aisle.start for aisle in self.aisles], np.intp)
        self.ends: Ints = np.array([aisle.end for aisle in self.aisles], np.intp)
        self.lengths_m = np.array([aisle.length_m for aisle in self.aisles], float)
        self.is_bridge = np.array([mark == 0 for mark in self.marks], bool)
        by_nodes: dict[tuple[int, int], float] = defaultdict(float)
        for (origin, destination), trips in flows.items():
            by_nodes[self._nearest(targets[origin], targets[destination])] += trips
        self.origins, self.destinations = np.array(list(by_nodes), np.intp).T
        self.trips = np.array(list(by_nodes.values()), float)

    def name(self, aisle: int) -> tuple[str, str]:
        ids = self.layout.node_ids
        return ids[self.aisles[aisle].start], ids[self.aisles[aisle].end]

    def _find_places(self, flows: Mapping[tuple[str, str], float]) -> tuple[dict[str, Target], Bools]:
        layout, labels = self.layout, self._roads.components
        places = list(dict.fromkeys(place for pair in flows for place in pair))
        if not places:
            raise InputError("the flows hold no trip from one place to another")
        if len(places) > MOST_PLACES:
            raise InputError(f"the flows name {len(places):,} places; the limit is {MOST_PLACES:,}")
        targets = {}
        for place in places:
            if (target := layout.target(place)) is None:
                hint = did_you_mean(place, [*layout.stations, *layout.node_ids])
                raise InputError(f"the flows name {quoted(place)}, which is not in the layout{hint}")
            if not target:
                raise InputError(f"the flows name {quoted(place)}, to which no road leads")
            targets[place] = target
        held = Counter(label for nodes in targets.values() for label in {labels[node] for node in nodes})
        inside = labels == held.most_common(1)[0][0]
        targets = {place: tuple(node for node in nodes if inside[node]) for place, nodes in targets.items()}
        if apart := [place for place in places if not targets[place]]:
            other = next(place for place in places if targets[place])
            raise InputError(
                f"the layout is not strongly connected: a vehicle cannot drive from {quoted(other)} "
                f"to {quoted(apart[0])} and back, even before any aisle is made one-way"
            )
        return targets, inside

    def _nearest(self, origin: Target, destination: Target) -> tuple[int, int]:
        """Of a station with several nodes, a trip uses the one that is nearest on today's roads."""
        if len(origin) == len(destination) == 1:
            return origin[0], destination[0]
        return min(product(origin, destination), key=lambda pair: self._roads.field(pair[1:])[pair[0]])


def _aisles(layout: Layout) -> list[Aisle]:
    aisles: list[Aisle] = []
    unpaired: dict[tuple[str, str], list[int]] = defaultdict(list)
    for number, edge in enumerate(layout.edges):
        if edge.start == edge.end:
            continue
        opposed = unpaired[edge.end, edge.start] if edge.one_way else []
        twin = next((i for i in opposed if _alike(edge, layout.edges[aisles[i].edges[0]])), None)
        if twin is not None:
            opposed.remove(twin)
            aisles[twin] = replace(aisles[twin], edges=(*aisles[twin].edges, number), one_way=False)
            continue
        if edge.one_way:
            unpaired[edge.start, edge.end].append(len(aisles))
        start, end = layout.node_index[edge.start], layout.node_index[edge.end]
        aisles.append(Aisle(start, end, max(edge.length_m, _SHORTEST_M), (number,), edge.one_way))
    return aisles


def _alike(a: Edge, b: Edge) -> bool:
    same_users = (set(a.vehicle_types or ()), a.load) == (set(b.vehicle_types or ()), b.load)
    return same_users and math.isclose(a.length_m, b.length_m, rel_tol=1e-6)
