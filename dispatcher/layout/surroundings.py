"""Distances to a place from the nodes around it, and lower bounds from the others."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dispatcher.layout.graph import Field, Graph
from dispatcher.layout.landmarks import Landmarks
from dispatcher.layout.model import Target
from dispatcher.layout.table import Table


class Surroundings(NamedTuple):
    """The nodes within `Landmarks.nearby_m` of a target."""

    nodes: NDArray[np.intp]
    distances_m: NDArray[np.float32]

    def as_field(self, size: int) -> Field:
        field = np.full(size, np.inf, np.float32)
        field[self.nodes] = self.distances_m
        return field


def search_around(graph: Graph, targets: Sequence[Target], limit_m: float) -> dict[Target, Surroundings]:
    found = {}
    for target, distances_m in graph.fields(targets, limit_m):
        nodes = np.flatnonzero(distances_m < np.inf)
        found[target] = Surroundings(nodes, distances_m[nodes].astype(np.float32))
    return found


def bounded_table(
    graph: Graph,
    landmarks: Landmarks,
    targets: Sequence[Target],
    surroundings: Sequence[Surroundings],
    nodes: NDArray[np.intp],
) -> Table:
    table = landmarks.lower_bounds_m(targets, nodes)
    np.maximum(table, landmarks.nearby_m, out=table)
    np.putmask(table, ~graph.reach_table(targets, nodes), np.inf)
    for row, around in zip(table, surroundings, strict=True):
        measured_m = around.as_field(graph.arcs.size).take(nodes, mode="clip")
        np.putmask(row, measured_m < np.inf, measured_m)
    return table
