"""Finds the edges that pass close to a point."""

from typing import NamedTuple

import numpy as np

from dispatcher.layout.model import Edge, Layout
from dispatcher.layout.trajectory import Point, nearest_on


class Spot(NamedTuple):
    """The point of an edge that is nearest to a vehicle."""

    edge: Edge
    """Turned in one direction in which it may be driven."""
    off_m: float
    ahead_m: float
    """From there to the edge's end."""


class EdgeFinder:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        xy = np.array([(node.x, node.y) for node in layout.nodes])
        index = layout.node_index
        ends = xy[
            np.array([(index[edge.start], index[edge.end]) for edge in layout.edges], int).reshape(-1, 2)
        ]
        self._low, self._high = ends.min(axis=1), ends.max(axis=1)
        for number, edge in enumerate(layout.edges):
            if curve := edge.properties.trajectory:
                # A curve stays within the box around its control points.
                corners = np.vstack([ends[number], np.array(curve.control_points)[:, :2]])
                self._low[number], self._high[number] = corners.min(axis=0), corners.max(axis=0)

    def near(self, point: Point, within_m: float) -> list[Spot]:
        """On every map, and for every vehicle type."""
        in_box = ((self._low - within_m <= point) & (self._high + within_m >= point)).all(axis=1)
        edges = (self._layout.edges[number] for number in np.flatnonzero(in_box))
        return [spot for edge in edges for spot in self.spots(edge, point) if spot.off_m <= within_m]

    def spots(self, edge: Edge, point: Point) -> list[Spot]:
        off_m, behind_m, ahead_m = nearest_on(self._layout.polyline(edge), point)
        forward = Spot(edge, off_m, ahead_m)
        return [forward] if edge.one_way else [forward, Spot(edge.leaving(edge.end), off_m, behind_m)]
