"""What is odd about a layout that loads."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse.csgraph import dijkstra

from dispatcher.errors import quoted
from dispatcher.files.words import folded, listed
from dispatcher.layout.model import Layout, Target
from dispatcher.layout.reach import Reach, reach_of
from dispatcher.layout.roads import Router

_MOST_TYPES = 32
_MOST_NAMES = 20
_MOST_STARTS = 100
_ROUNDING_SHARE = 0.95
# Real plant models have lengths somewhat below the straight line; a wrong unit is off by far more.
_LEAST_SHARE, _MOST_SHARE = 0.1, 100


@dataclass
class LayoutFindings:
    warnings: list[str] = field(default_factory=list)
    cut_off: dict[str, str] = field(default_factory=dict)
    """Nodes that cannot be `reached`, `left`, or `reached or left`."""


def examine_layout(router: Router) -> LayoutFindings:
    layout = router.layout
    reach = reach_of(layout, router.roads())
    stations = {name: target for name in layout.stations if (target := layout.target(name))}
    nodes = {name: (index,) for name, index in layout.node_index.items()}
    by_type = {name: reach_of(layout, router.roads(name)) for name in vehicle_types(layout)[:_MOST_TYPES]}

    def cut_off(places: Mapping[str, Target]) -> dict[str, str]:
        """Each vehicle type may have a network of its own, and a place that is sound in one is in use."""
        return {
            name: fault
            for name, fault in _faults(places, reach).items()
            if all(each.fault(places[name]) for each in by_type.values())
        }

    findings = LayoutFindings(cut_off=cut_off(nodes))
    warnings = findings.warnings
    if roadless := [name for name in layout.stations if name not in stations and name not in layout.devices]:
        warnings.append(f"{_named('station', roadless)} cannot be reached: locked, or linked to no node")
    cut_off_stations = cut_off(stations)
    warnings += [*_grouped("station", cut_off_stations), *_grouped("node", findings.cut_off)]
    for vehicle_type, narrower in by_type.items():
        barred = {n: f for n, f in _faults(stations, narrower).items() if n not in cut_off_stations}
        # A node that a type cannot enter is meant so, unless jobs name nodes; one it cannot leave never is.
        traps = {
            name: fault
            for name, fault in _faults(nodes, narrower).items()
            if name not in findings.cut_off and (fault == "left" or not stations)
        }
        texts = [*_grouped("station", barred), *_grouped("node", traps)]
        warnings += [f"{text} by the vehicle type {quoted(vehicle_type)}" for text in texts]
    if any(edge.load != "any" for edge in layout.edges):
        for loaded, kinds in ((False, ("work", "charger", "parking")), (True, ("work",))):
            faults = _faults(stations, reach_of(layout, router.roads(loaded=loaded)))
            new = {
                n: f
                for n, f in faults.items()
                if n not in cut_off_stations and layout.stations[n].kind in kinds
            }
            warnings += [
                f"{text} {'with' if loaded else 'without'} a load" for text in _grouped("station", new)
            ]
    warnings += [*_oddities(layout), *_near_twins(layout)]
    warnings += _odd_lengths(layout) if layout.has_coordinates else _shorter_ways_round(router)
    return findings


def vehicle_types(layout: Layout) -> list[str]:
    """Those that may have roads of their own."""
    named = {name for edge in layout.edges for name in edge.vehicle_types or ()}
    return sorted(named | {each.vehicle_type for each in layout.vehicles if each.vehicle_type})


def _faults(places: Mapping[str, Target], reach: Reach) -> dict[str, str]:
    if reach.reached.all() and reach.left.all():
        return {}
    return {name: fault for name, target in places.items() if (fault := reach.fault(target))}


def _named(kind: str, names: list[str]) -> str:
    return f"the {kind}{'s' * (len(names) > 1)} {listed(names, _MOST_NAMES)}"


def _grouped(kind: str, faults: Mapping[str, str]) -> list[str]:
    names = defaultdict(list)
    for name, fault in faults.items():
        names[fault].append(name)
    return [f"{_named(kind, each)} cannot be {fault}" for fault, each in sorted(names.items())]


def _oddities(layout: Layout) -> Iterator[str]:
    stations = layout.stations.values()
    if hiding := [each.id for each in stations if each.id in layout.node_index and each.id not in each.nodes]:
        yield f"{_named('id', hiding)}: a node and a station elsewhere share it; a job means the station"
    if padded := [name for name in (*layout.stations, *layout.node_ids) if name != name.strip()]:
        yield f"{_named('id', padded)}: a message must include the space at its start or end"


def _near_twins(layout: Layout) -> Iterator[str]:
    """A slip in such a name makes a new map, type or place, and no error."""
    for kind, names in (
        ("maps", {node.map_id for node in layout.nodes if node.map_id}),
        ("vehicle types", layout.vehicle_types),
        ("devices", layout.devices),
        ("places", layout.stations if layout.has_coordinates else layout.node_ids),
    ):
        alike = defaultdict(list)
        for name in sorted(names):
            alike[folded(name).rstrip(".,;:")].append(name)
        if twins := [name for each in alike.values() if len(each) > 1 for name in each]:
            yield f"the {kind} {listed(twins)} are spelt nearly alike, but count as different ones"


def _shorter_ways_round(router: Router) -> Iterator[str]:
    layout, graph = router.layout, router.roads().graph
    stated = graph[:_MOST_STARTS].tocoo()
    shortest_m = dijkstra(graph, indices=range(min(_MOST_STARTS, len(layout.nodes))))[stated.row, stated.col]
    saved_m = np.where(shortest_m < _ROUNDING_SHARE * stated.data, stated.data - shortest_m, 0)
    if saved_m.any():
        at = int(saved_m.argmax())
        start, end = (quoted(layout.node_ids[node[at]]) for node in (stated.row, stated.col))
        yield (
            f"some distances are longer than a way by other places, such as {stated.data[at]:g} m "
            f"from {start} to {end} against {shortest_m[at]:g} m. The stated distances are used"
        )


def _odd_lengths(layout: Layout) -> Iterator[str]:
    nodes = {node.id: node for node in layout.nodes}
    odd = []
    for edge in layout.edges:
        start, end = nodes[edge.start], nodes[edge.end]
        straight_m = math.hypot(end.x - start.x, end.y - start.y)
        if (
            start.map_id == end.map_id
            and straight_m >= 1
            and not _LEAST_SHARE < edge.length_m / straight_m < _MOST_SHARE
        ):
            odd.append(edge.id or f"{edge.start} to {edge.end}")
    if odd:
        yield f"{_named('edge', odd)}: the length is far from the straight line; is its unit right?"
