"""Finds the nodes and edges of a layout that come near each other."""

from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from dispatcher.layout.model import Layout

Element: TypeAlias = tuple[int, int]
"""A node, as its index twice; or all edges between two nodes, with the lower index first."""

_Floats: TypeAlias = NDArray[np.float64]
_MOST_SAMPLES = 300_000
TOLERANCE_M = 1e-6


def element(start: int, end: int) -> Element:
    return (start, end) if start <= end else (end, start)


def near_pairs(layout: Layout, reach_m: float) -> list[tuple[Element, Element, float]]:
    """Those that are less than `reach_m` apart, with their gap.

    An edge is left out of a pair if one of its ends is as near, since whoever drives it holds both ends.
    """
    gaps = _gaps(layout, reach_m)

    def end_is_as_near(edge: Element, other: Element, gap_m: float) -> bool:
        pairs = (tuple(sorted([(end, end), other])) for end in edge if edge[0] != edge[1])
        return any(gaps.get(pair, np.inf) <= gap_m + TOLERANCE_M for pair in pairs)

    return [
        (a, b, gap_m)
        for (a, b), gap_m in sorted(gaps.items())
        if not (end_is_as_near(a, b, gap_m) or end_is_as_near(b, a, gap_m))
    ]


def _gaps(layout: Layout, reach_m: float) -> dict[tuple[Element, ...], float]:
    """Between elements that share no node, and are on one map."""
    rows = [(index, index, node.x, node.y, node.x, node.y) for index, node in enumerate(layout.nodes)]
    for edge in layout.edges:
        ends = element(layout.node_index[edge.start], layout.node_index[edge.end])
        if ends[0] != ends[1]:
            rows += [(*ends, *a, *b) for a, b in pairwise(layout.polyline(edge))]
    table = np.array(rows, float)
    nodes, starts, stops = table[:, :2].astype(np.intp), table[:, 2:4], table[:, 4:]
    one, other = _candidates(starts, stops, reach_m)
    kept = ~(nodes[one][:, :, None] == nodes[other][:, None, :]).any(axis=(1, 2))
    names = {name: number for number, name in enumerate({node.map_id for node in layout.nodes} - {None})}
    if len(names) > 1:
        maps = np.array([names.get(node.map_id, -1) for node in layout.nodes])[nodes]
        own, others = maps[one][:, :, None], maps[other][:, None, :]
        kept &= ((own == others) | (own < 0) | (others < 0)).any(axis=(1, 2))
    one, other = one[kept], other[kept]
    gaps_m = _between(starts[one], stops[one], starts[other], stops[other])
    near = gaps_m < reach_m - TOLERANCE_M
    gaps: dict[tuple[Element, ...], float] = {}
    found = nodes[one[near]].tolist(), nodes[other[near]].tolist(), gaps_m[near].tolist()
    for a, b, gap_m in zip(*found, strict=True):
        pair = tuple(sorted([(a[0], a[1]), (b[0], b[1])]))
        gaps[pair] = min(gap_m, gaps.get(pair, gap_m))
    return gaps


def _candidates(starts: _Floats, stops: _Floats, reach_m: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Pairs of segments that may be within reach, found from points along them."""
    from scipy.spatial import KDTree

    lengths_m = np.hypot(*(stops - starts).T)
    spacing_m = max(reach_m, lengths_m.sum() / _MOST_SAMPLES)
    counts = np.maximum(np.ceil(lengths_m / spacing_m), 1).astype(np.intp)
    segment = np.repeat(np.arange(len(counts)), counts)
    along = (np.arange(len(segment)) - (np.cumsum(counts) - counts)[segment] + 0.5) / counts[segment]
    points = starts[segment] + along[:, None] * (stops - starts)[segment]
    radius_m = reach_m + (lengths_m / counts).max()
    pairs = segment[KDTree(points, balanced_tree=False).query_pairs(radius_m, output_type="ndarray")]
    return np.divmod(np.unique(pairs[:, 0] * len(counts) + pairs[:, 1]), len(counts))


def _between(a: _Floats, b: _Floats, c: _Floats, d: _Floats) -> _Floats:
    """The distance from each segment ab to its segment cd."""
    ends = [to_segments(a, c, d), to_segments(b, c, d), to_segments(c, a, b), to_segments(d, a, b)]
    do_cross = (_side(a, b, c) * _side(a, b, d) < 0) & (_side(c, d, a) * _side(c, d, b) < 0)
    return np.where(do_cross, 0.0, np.minimum.reduce(ends))


def _side(a: _Floats, b: _Floats, point: _Floats) -> _Floats:
    return (b - a)[:, 0] * (point - a)[:, 1] - (b - a)[:, 1] * (point - a)[:, 0]


def to_segments(points: _Floats, starts: _Floats, stops: _Floats) -> _Floats:
    way = stops - starts
    share = ((points - starts) * way).sum(axis=1) / np.maximum((way * way).sum(axis=1), 1e-18)
    distances_m: _Floats = np.hypot(*(starts + np.clip(share, 0, 1)[:, None] * way - points).T)
    return distances_m
