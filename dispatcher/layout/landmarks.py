"""Lower bounds on distances, from a few landmarks and the triangle inequality. They narrow searches down."""

from collections.abc import Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from dispatcher.layout.graph import Field, Graph
from dispatcher.layout.model import Target

_Steps: TypeAlias = NDArray[np.int16]
"""Distances in whole steps, rounded down. Small numbers make the passes over them quick."""

_COUNT = 24
_MOST_STEPS = 16_000  # so that the sum of two fits
_BLOCK_NODES = 16
_NEARBY_SHARE, _NEARBY_SAMPLES = 0.015, 5
_SPARES = ((0.012, 1), (0.2, 12))
"""How much longer than its bound a way is taken to be, at each try: by a share, and by a number of arcs."""
_WIDEST_SHARE = 0.7  # of the nodes; beyond it a whole search is as quick
_ROUNDING_SHARE, _ROUNDING_STEPS = 1e-3, 2


class Landmarks:
    """They are measured without closures. A closure only lengthens ways, so the bounds outlast it."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._known = _Distances(np.empty((0, graph.arcs.size), np.int16))

    @cached_property
    def _main_part(self) -> NDArray[np.intp]:
        labels = self.graph.components
        return np.flatnonzero(labels == np.bincount(labels).argmax())

    @cached_property
    def _from_first_node_m(self) -> NDArray[np.float32]:
        return self.graph.distances_from(self._main_part.item(0))

    @cached_property
    def _step_m(self) -> float:
        distances_m = self._from_first_node_m
        return 2 * float(distances_m.max(where=distances_m < np.inf, initial=1)) / _MOST_STEPS

    def _distances(self, count: int = _COUNT) -> "_Distances":
        """From at least `count` landmarks. Each is the node that is farthest from those before it."""
        known = self._known
        while len(known.steps) < min(count, _COUNT):
            apart = known.steps.min(axis=0) if len(known.steps) else self._from_first_node_m
            distances_m = self.graph.distances_from(self._main_part.item(apart[self._main_part].argmax()))
            steps = np.minimum(distances_m / self._step_m, _MOST_STEPS).astype(np.int16)
            known = self._known = _Distances(np.vstack([known.steps, steps]))
        return known

    @cached_property
    def nearby_m(self) -> float:
        """The distance within which a typical place has a few percent of the layout's nodes."""
        nodes = self._main_part
        # Multiples of the golden ratio spread evenly, and fall in step with no row of a grid.
        samples = nodes[(np.arange(1, _NEARBY_SAMPLES + 1) * 0.618034 % 1 * len(nodes)).astype(np.intp)]
        rank = int(_NEARBY_SHARE * len(nodes))
        return float(np.median([np.partition(self.graph.distances_from(n), rank)[rank] for n in samples]))

    def measure(self) -> None:
        """Does now what the first searches would otherwise wait for."""
        _ = self.nearby_m, self._distances().blocks

    def lower_bounds_m(self, targets: Sequence[Target], nodes: NDArray[np.intp]) -> NDArray[np.float32]:
        """To each target (rows) from each node (columns)."""
        distances = self._distances()
        to_nodes = distances.steps.take(nodes, axis=1, mode="clip")
        bounds = np.empty((len(targets), len(nodes)), np.int16)
        for row, target in zip(bounds, targets, strict=True):
            (distances.to(target) - to_nodes).max(axis=0, out=row)
        return np.multiply(bounds - _ROUNDING_STEPS, self._step_m, dtype=np.float32)

    def field_between(self, graph: Graph, node: int, target: Target) -> Field:
        """A search of only those nodes that a shortest way from the node could pass.

        `graph` may have closures. Each call adds a landmark until all are known, so that no single route
        waits for all of them.
        """
        distances = self._distances(len(self._known.steps) + 1)
        to_node, to_target = distances.to((node,)), distances.to(target)
        bound_m, found_m = int((to_target - to_node).max(initial=0)) * self._step_m, np.inf
        for share, arcs in _SPARES:
            # A way that an earlier try has found shows how long the shortest is at most.
            most_m = min(
                (1 + share) * bound_m + arcs * self.graph.mean_arc_m, (1 + 2 * _ROUNDING_SHARE) * found_m
            )
            most = min(int(most_m / self._step_m) + 2 * _ROUNDING_STEPS, 2 * _MOST_STEPS)
            corridor = distances.corridor(to_node, to_target, most)
            if len(corridor) > _WIDEST_SHARE * graph.arcs.size:
                break
            field = graph.field_within(target, corridor)
            if is_well_within(found_m := field.item(node), most_m):
                return field
        return graph.field(target)


class _Distances:
    """From each landmark (rows) to every node."""

    def __init__(self, steps: _Steps) -> None:
        self.steps = steps

    def to(self, target: Target) -> _Steps:
        """A column, with the distance to the nearest of the target's nodes."""
        column: _Steps = self.steps.take(target, axis=1).min(axis=1, keepdims=True, initial=_MOST_STEPS)
        return column

    @cached_property
    def blocks(self) -> tuple[NDArray[np.intp], _Steps, _Steps, _Steps]:
        """Neighbouring nodes in groups, which one test can rule out: nodes, steps, least and most steps."""
        tiles = self.steps[:3] // max(
            1, int(self.steps[0].max() * (_BLOCK_NODES / self.steps.shape[1]) ** 0.5)
        )
        order = np.lexsort(tiles)
        nodes = (
            np.append(order, [-1] * (-len(order) % _BLOCK_NODES)).astype(np.intp).reshape(-1, _BLOCK_NODES)
        )
        steps = self.steps.take(nodes, axis=1)
        return nodes, steps, steps.min(axis=2), steps.max(axis=2)

    def corridor(self, to_start: _Steps, to_end: _Steps, most: int) -> NDArray[np.intp]:
        """The nodes through which the way from start to end might take at most so many steps."""

        def may_pass(least_steps: _Steps, most_steps: _Steps) -> NDArray[np.bool_]:
            before = (least_steps - to_start).max(axis=0, initial=0)
            after = (to_end - most_steps).max(axis=0, initial=0)
            passes: NDArray[np.bool_] = before + after <= most
            return passes

        nodes, steps, least_steps, most_steps = self.blocks
        blocks = np.flatnonzero(may_pass(least_steps, most_steps))
        steps = steps.take(blocks, axis=1).reshape(len(steps), -1)
        nodes = nodes.take(blocks, axis=0).ravel()[may_pass(steps, steps)]
        return nodes[nodes >= 0]


def is_well_within(distance_m: float, limit_m: float) -> bool:
    """With this margin, rounding cannot make a node beyond a search's limit the better way."""
    return distance_m < (1 - _ROUNDING_SHARE) * limit_m
