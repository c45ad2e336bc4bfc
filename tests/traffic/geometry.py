"""Looks for collisions in what vehicles did. It knows nothing of zones."""

import math
from functools import cache
from itertools import combinations, pairwise

import numpy as np


def collisions(layout, diameters_m, starts, activities):
    """A vehicle counts as being on all of an edge for as long as it drives it, so no pace can hide one."""
    lines = {}
    for edge in layout.edges:
        ends = frozenset((layout.node_index[edge.start], layout.node_index[edge.end]))
        lines.setdefault(ends, []).extend(pairwise(layout.polyline(edge)))

    @cache
    def points(place):
        if len(place) == 1:
            return np.array([(layout.nodes[node].x, layout.nodes[node].y) for node in place])
        return np.concatenate([np.linspace(a, b, 2 + int(math.dist(a, b) / 0.15)) for a, b in lines[place]])

    @cache
    def blocks(place):
        ids = {layout.node_ids[node] for node in place}
        return {b.id for b in layout.blocks if ids & set(b.nodes) or ids in map(set, b.edges)}

    @cache
    def box(place):
        return list(zip(points(place).min(axis=0).tolist(), points(place).max(axis=0).tolist(), strict=True))

    @cache
    def gap_m(one, other):
        """It is exact only up to the largest diameter."""
        if blocks(one) & blocks(other):
            return 0.0
        least_m = max(max(a[0] - b[1], b[0] - a[1]) for a, b in zip(box(one), box(other), strict=True))
        if least_m > max(diameters_m.values()):
            return least_m
        offsets = points(one)[:, None] - points(other)[None]
        return math.sqrt((offsets**2).sum(axis=2).min())

    changes = [(each.start_s, 1, each.vehicle, (each.start, each.end)) for each in activities]
    changes += [(each.end_s, 0, each.vehicle, (each.end,)) for each in activities]
    places = {name: frozenset([node]) for name, node in starts.items()}
    pairs = [(0.0, a, places[a], b, places[b]) for a, b in combinations(places, 2)]
    for time_s, _, name, nodes in sorted(changes):
        places[name] = place = frozenset(nodes)
        pairs += [(time_s, name, place, other, its) for other, its in places.items() if other != name]
    return [
        f"{a} and {b} at {time_s:.1f} s"
        for time_s, a, here, b, there in pairs
        if gap_m(here, there) < (diameters_m[a] + diameters_m[b]) / 2 - 1e-5
    ]
