"""Invents positions for places of which only the distances are known, so that they can be drawn."""

from collections.abc import Sequence

import numpy as np

from dispatcher.layout.model import Edge
from dispatcher.layout.trajectory import Point

_PIVOTS = 30


def sketch(node_ids: Sequence[str], edges: Sequence[Edge]) -> list[Point]:
    """Multidimensional scaling from a few pivots: near places come out near each other, roughly in metres."""
    from scipy.sparse import csr_array  # slow to import, and most layouts have coordinates
    from scipy.sparse.csgraph import dijkstra

    index, size = {name: at for at, name in enumerate(node_ids)}, len(node_ids)
    lengths_m = {(index[edge.start], index[edge.end]): max(edge.length_m, 1e-6) for edge in edges}
    if size < 2 or not lengths_m:
        return [(float(at), 0.0) for at in range(size)]
    starts, ends = np.array(list(lengths_m), np.int32).T
    graph = csr_array((list(lengths_m.values()), (starts, ends)), shape=(size, size))
    rows, nearest_m = [], np.full(size, np.inf)
    for _ in range(min(size, _PIVOTS)):
        rows.append(dijkstra(graph, directed=False, indices=[int(nearest_m.argmax())])[0])
        nearest_m = np.minimum(nearest_m, rows[-1])
    metres = np.array(rows).T
    is_joined = np.isfinite(metres)
    squares = np.where(is_joined, metres, 1.2 * metres[is_joined].max()) ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes, weights, _ = np.linalg.svd(squares, full_matrices=False)
    xy = axes[:, :2] * np.sqrt(weights[:2])
    xy *= np.where(xy[0] > 0, -1, 1)  # the sign of an axis is arbitrary
    xy *= sum(lengths_m.values()) / (np.hypot(*(xy[starts] - xy[ends]).T).sum() or 1)
    return [(x, y) for x, y in (xy - xy.min(axis=0)).round(2).clip(0, 1e9).tolist()]
