"""Chooses the refuges: places where vehicles can stand, all at once, without cutting anyone off.

With every refuge occupied, the other stations can still reach each other, and each refuge can be entered and
left. So with more refuges than vehicles, every job can be planned.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from dispatcher.layout.model import Layout
from dispatcher.layout.roads import Roads, Router
from dispatcher.traffic.geometry import Element, element
from dispatcher.traffic.zones import Footprint

PARKING_M, DEAD_END_M, OPEN_FLOOR_M, STATION_M, CHARGER_M, LANE_M = 0.0, 10.0, 20.0, 30.0, 60.0, 300.0
"""How much farther a vehicle drives rather than wait at a refuge of each kind."""

_BYPASS_EDGES = 4
_MOST_PLAIN_NODES = 4000
_EFFORT_FOR_BAYS, _EFFORT_FOR_LANES = 5e6, 3e5  # whole-layout tests, times the nodes of the layout


class _Graph:
    """The roads of one kind of vehicle, and their core: what stays connected around the refuges."""

    def __init__(self, roads: Roads) -> None:
        arcs = roads.graph.tocoo()
        self.starts, self.ends, self.part = arcs.row, arcs.col, roads.components.tolist()
        self.ahead: list[list[int]] = [[] for _ in self.part]
        self.behind: list[list[int]] = [[] for _ in self.part]
        self.gates: set[int] = set()
        """The ends of arcs with no way back, which must stay free too."""
        for start, end in zip(self.starts.tolist(), self.ends.tolist(), strict=True):
            if self.part[start] == self.part[end]:
                self.ahead[start].append(end)
                self.behind[end].append(start)
            else:
                self.gates |= {start, end}
        self.core = set(range(len(self.part)))


class _Chooser:
    def __init__(self, layout: Layout, footprint: Footprint, kinds: Sequence[Roads]) -> None:
        self.chosen: dict[int, float] = {}
        self._footprint, self._graphs = footprint, [_Graph(roads) for roads in kinds]
        served = [*layout.stations_of("work"), *layout.stations_of("charger")]
        self._stations = {layout.node_index[node] for station in served for node in station.nodes}
        self._in_zone: defaultdict[int, list[Element]] = defaultdict(list)
        for node, zones in enumerate(footprint.standing):
            for zone in zones:
                self._in_zone[zone].append((node, node))
        for edge, zones in footprint.edges.items():
            for zone in zones:
                self._in_zone[zone].append(edge)
        self._blocked: Counter[Element] = Counter()
        self.effort = 0.0

    def _blocked_by(self, node: int) -> set[Element]:
        return {each for zone in self._footprint.standing[node] for each in self._in_zone[zone]}

    def offer(self, node: int, penalty_m: float, penalty_on_lane_m: float) -> None:
        if self._blocked[node, node] or not any(graph.ahead[node] for graph in self._graphs):
            return
        blocked = self._blocked_by(node)
        if any(a == b != node and (a in self._stations or a in self.chosen) for a, b in blocked):
            return
        if len(blocked) == 1 and all(self._is_bypassed(graph, node) for graph in self._graphs):
            self.chosen[node] = penalty_m
            self._blocked.update(blocked)
            for graph in self._graphs:
                graph.core.discard(node)
        elif self.effort > 0:
            self.effort -= len(self._footprint.standing) + 10 * len(self.chosen)
            self._try_on_whole_layout(node, penalty_on_lane_m, blocked)

    def _is_bypassed(self, graph: _Graph, node: int) -> bool:
        """The quick test: every way through the node has a short way round it."""
        core, ahead = graph.core, graph.ahead
        if node in graph.gates or not core.issuperset([node, *ahead[node], *graph.behind[node]]):
            return False
        for start in graph.behind[node]:
            if self._blocked[element(start, node)]:
                return False
            seen, rim = {start, node}, {start}
            for _ in range(_BYPASS_EDGES):
                rim = {b for a in rim for b in ahead[a] if b in core and element(a, b) not in self._blocked}
                rim -= seen
                seen |= rim
            if not seen.issuperset(ahead[node]):
                return False
        return not any(self._blocked[element(node, end)] for end in ahead[node])

    def _try_on_whole_layout(self, node: int, penalty_m: float, blocked: set[Element]) -> None:
        before, self._blocked = self._blocked, self._blocked + Counter(blocked)
        self.chosen[node] = penalty_m
        cores = []
        for graph in self._graphs:
            core = self._core(graph)
            if core is None or not all(self._has_access(graph, core, refuge) for refuge in self.chosen):
                self._blocked = before
                del self.chosen[node]
                return
            cores.append(core)
        for graph, core in zip(self._graphs, cores, strict=True):
            graph.core = core

    def _core(self, graph: _Graph) -> set[int] | None:
        """None if the refuges part two stations that could reach each other."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import connected_components

        size = len(graph.part)
        is_free = np.ones(size, bool)
        is_free[[a for a, b in self._blocked if a == b]] = False
        kept = is_free[graph.starts] & is_free[graph.ends]
        if edges := [a * size + b for a, b in self._blocked if a != b]:
            low, high = np.minimum(graph.starts, graph.ends), np.maximum(graph.starts, graph.ends)
            kept &= ~np.isin(low.astype(np.int64) * size + high, edges)
        arcs = csr_array((np.ones(kept.sum()), (graph.starts[kept], graph.ends[kept])), shape=(size, size))
        labels = connected_components(arcs, connection="strong")[1].tolist()
        main: dict[int, int] = {}
        for node in (self._stations - self.chosen.keys()) | graph.gates:
            if not is_free[node] or main.setdefault(graph.part[node], labels[node]) != labels[node]:
                return None
        free = np.flatnonzero(is_free).tolist()
        for (part, label), _ in Counter((graph.part[node], labels[node]) for node in free).most_common():
            main.setdefault(part, label)
        return {node for node in free if main[graph.part[node]] == labels[node]}

    def _has_access(self, graph: _Graph, core: set[int], refuge: int) -> bool:
        own = self._blocked_by(refuge)
        for neighbours in (graph.ahead, graph.behind) if graph.ahead[refuge] else ():
            seen, rim = {refuge}, {refuge}
            while rim and rim.isdisjoint(core):
                rim = {
                    b
                    for a in rim
                    for b in neighbours[a]
                    if b not in seen and all(self._blocked[e] <= (e in own) for e in ((b, b), element(a, b)))
                }
                seen |= rim
            if not rim:
                return False
        return True


def _kinds(router: Router) -> list[Roads]:
    types: list[str | None] = [None, *sorted(router.layout.vehicle_types), ""]
    distinct = {}
    for roads in (router.roads(name, loaded=loaded) for name in types for loaded in (False, True)):
        distinct[roads.graph.indptr.tobytes(), roads.graph.indices.tobytes()] = roads
    return list(distinct.values())


def choose_refuges(router: Router, footprint: Footprint) -> dict[int, float]:
    """Each refuge's node, with its penalty. The router must have no closures."""
    layout = router.layout
    chooser, graph = _Chooser(layout, footprint, _kinds(router)), router.roads().graph
    is_dead_end = (np.diff((graph + graph.T).tocsr().indptr) == 1).tolist()

    def nodes_of(kind: str) -> list[int]:
        return [layout.node_index[node] for station in layout.stations_of(kind) for node in station.nodes]

    work, chargers = set(nodes_of("work")), set(nodes_of("charger"))
    bays = dict.fromkeys(nodes_of("parking"), PARKING_M)
    bays |= {node: DEAD_END_M for node, is_one in enumerate(is_dead_end) if is_one and node not in bays}
    bays |= {node: STATION_M for node in bays if node in work} | dict.fromkeys(chargers, CHARGER_M)
    chooser.effort = _EFFORT_FOR_BAYS
    for node in sorted(bays, key=lambda node: (bays[node], node)):
        chooser.offer(node, bays[node], bays[node])
    plain = [node for node in range(len(layout.nodes)) if node not in bays and node not in work]
    chooser.effort = _EFFORT_FOR_LANES
    for node in _spread(plain, _MOST_PLAIN_NODES):
        chooser.offer(node, OPEN_FLOOR_M, LANE_M)
    return chooser.chosen


def _spread(nodes: list[int], most: int) -> Iterable[int]:
    return nodes if len(nodes) <= most else (nodes[index * len(nodes) // most] for index in range(most))
