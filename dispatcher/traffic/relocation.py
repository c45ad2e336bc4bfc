"""Finds the nodes that a vehicle must hold when the layout has changed under its base."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from dispatcher.layout.model import Layout
from dispatcher.layout.nearby import EdgeFinder

Position: TypeAlias = tuple[float, float, str | None]
"""The x, the y and the map of a node."""

_MOST_SAMPLES = 200


class Relocation:
    def __init__(self, layout: Layout, largest_diameter_m: float) -> None:
        self._layout, self._reach_m = layout, largest_diameter_m

    @cached_property
    def _finder(self) -> EdgeFinder:
        return EdgeFinder(self._layout)

    @cached_property
    def _roads(self) -> set[frozenset[str]]:
        return {frozenset((edge.start, edge.end)) for edge in self._layout.edges}

    def nodes_to_hold(self, base: Sequence[str], positions: Sequence[Position]) -> list[int]:
        """What is left of the base, and one end of each road that comes near a part that is gone.

        One end is enough to close a road, since whoever drives it holds both.
        """
        index, held = self._layout.node_index, list[str]()
        steps = list(zip(base, positions, strict=True))
        for (before, start), (name, end) in pairwise([steps[0], *steps]):
            if name not in index or (before != name and frozenset((before, name)) not in self._roads):
                for ends in self._roads_near(start, end):
                    if not any(each in base or each in held for each in ends):
                        held.append(ends[0])
            if name in index:
                held.append(name)
        return [index[name] for name in held]

    def _roads_near(self, start: Position, end: Position) -> Iterator[list[str]]:
        """Along the straight line between them. Of each road's two ends, the nearer comes first."""
        layout, maps = self._layout, {start[2], end[2]}
        samples = min(1 + math.ceil(4 * math.dist(start[:2], end[:2]) / self._reach_m), _MOST_SAMPLES)
        for x, y in np.linspace(start[:2], end[:2], samples).tolist():
            for spot in sorted(self._finder.near((x, y), self._reach_m), key=lambda each: each.off_m):
                ends = [layout.nodes[layout.node_index[name]] for name in (spot.edge.start, spot.edge.end)]
                ends = [node for node in ends if None in maps or node.map_id in (None, *maps)]
                if ends:
                    yield [node.id for node in sorted(ends, key=lambda n: math.dist((n.x, n.y), (x, y)))]
