"""What a report says of the space that a vehicle takes."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from dispatcher.core.model.events import Progress
from dispatcher.core.model.state import Vehicle
from dispatcher.layout.model import Edge, Layout
from dispatcher.traffic.control import TrafficControl
from dispatcher.traffic.course import Course
from dispatcher.traffic.geometry import to_segments

_AT_NODE_M = 0.3


@lru_cache(maxsize=2)
def _edges_by_node(layout: Layout) -> dict[str, list[Edge]]:
    edges: dict[str, list[Edge]] = {}
    for edge in layout.edges:
        if edge.start != edge.end:
            edges.setdefault(edge.start, []).append(edge)
            edges.setdefault(edge.end, []).append(edge)
    return edges


def _nearest_edge(layout: Layout, node: str, x: float, y: float) -> tuple[float, int | None]:
    """Of those at the node: how far away it is, and its other end."""
    here = layout.nodes[layout.node_index[node]]
    nearest: tuple[float, int | None] = (math.hypot(here.x - x, here.y - y) + 1e-9, None)
    for edge in _edges_by_node(layout).get(node, ()):
        segments = np.array(list(pairwise(layout.polyline(edge))))
        metres = float(to_segments(np.array([[x, y]]), segments[:, 0], segments[:, 1]).min())
        if metres < nearest[0]:
            nearest = (metres, layout.node_index[edge.end if edge.start == node else edge.start])
    return nearest


def nodes_under(layout: Layout, vehicle: Vehicle, node: str, *, is_between: bool) -> list[int]:
    """The node; or, for a vehicle on its way to it, both ends of its edge."""
    other = None
    if is_between and vehicle.x is not None and vehicle.y is not None:
        _, other = _nearest_edge(layout, node, vehicle.x, vehicle.y)
    return [layout.node_index[node]] if other is None else [other, layout.node_index[node]]


def nodes_under_obstacle(layout: Layout, vehicle: Vehicle, reach_m: float) -> list[int]:
    """Empty for one that is clear of the roads."""
    if vehicle.node is None:
        return []
    node = layout.nodes[layout.node_index[vehicle.node]]
    if (
        vehicle.x is None
        or vehicle.y is None
        or math.hypot(node.x - vehicle.x, node.y - vehicle.y) < _AT_NODE_M
    ):
        return nodes_under(layout, vehicle, node.id, is_between=False)
    is_near = _nearest_edge(layout, node.id, vehicle.x, vehicle.y)[0] < reach_m
    return nodes_under(layout, vehicle, node.id, is_between=True) if is_near else []


def follow(
    control: TrafficControl, course: Course, nodes: Sequence[int], progress: Progress, now_s: float
) -> None:
    """A vehicle that is within its base keeps all of it. Any other holds the place at which it was found."""
    base, notes = [step.node for step in course.steps[: course.base + 1]], course.notes
    places = [base.index(node) for node in nodes if node in base]
    is_within = len(places) == len(nodes) and max(places) - min(places) == len(places) - 1
    if is_within:
        control.advance(course, min(places), now_s)
        if progress.has_order or [step.node for step in course.steps[: course.base + 1]] == nodes:
            return
        # It stands without an order, so a base that it must not drive can be taken back.
        is_barred = any(step.is_barred for step in course.steps[1 : course.base + 1])
        if not (is_barred or notes.is_withheld or progress.is_by_hand):
            return
    control.place(course, nodes, now_s, is_astride=len(nodes) > 1)
