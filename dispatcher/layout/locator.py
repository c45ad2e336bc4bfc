"""Turns coordinates into the node at which a vehicle can next turn."""

import numpy as np

from dispatcher.layout.model import Layout

_MOST_POINTS = 300_000
_AT_NODE_M = 0.5


class Locator:
    """Looks among the nodes and points along the edges, so that the middle of a long road is on the map."""

    def __init__(self, layout: Layout, off_map_m: float, map_id: str | None = None) -> None:
        from scipy.spatial import KDTree  # slow to import, and the small commands locate nothing

        xy = np.array([(node.x, node.y) for node in layout.nodes])
        on_map = np.array([map_id is None or node.map_id in (None, map_id) for node in layout.nodes])
        index = layout.node_index
        edges = np.array([(index[e.start], index[e.end], e.one_way) for e in layout.edges], int).reshape(
            -1, 3
        )
        start, end, one_way = edges[on_map[edges[:, 0]] & on_map[edges[:, 1]]].T
        # Two opposed one-way edges, as LIF draws every two-way road, are one road.
        one_way = (one_way == 1) & ~np.isin(end * len(xy) + start, start * len(xy) + end)
        lengths_m = np.hypot(*(xy[end] - xy[start]).T)
        spacing_m = max(min(off_map_m / 2, 2 * _AT_NODE_M), lengths_m.sum() / _MOST_POINTS)
        counts = (lengths_m // spacing_m).astype(int)
        edge = np.repeat(np.arange(len(counts)), counts)
        along = (np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge] + 1) / (counts[edge] + 1)
        points = xy[start[edge]] + along[:, None] * (xy[end[edge]] - xy[start[edge]])
        ahead = np.where((along > 0.5) | one_way[edge], end[edge], start[edge])
        self._nodes = np.concatenate([np.flatnonzero(on_map), ahead])
        self._tree = KDTree(np.concatenate([xy[on_map], points]), balanced_tree=False)
        self._reach_m = off_map_m + spacing_m / 2 if layout.has_coordinates else 0.0

    def node_at(self, x: float, y: float) -> int | None:
        """None when no road is near."""
        _, point = self._tree.query((x, y), distance_upper_bound=self._reach_m)
        return int(self._nodes[point]) if point < len(self._nodes) else None
