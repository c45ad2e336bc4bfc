"""Moves lines that would hide each other apart, as on a map of bus routes."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import count, pairwise

from dispatcher.layout.trajectory import Point

_LANE_PX = 3.5


def side_by_side(lines: Iterable[Sequence[Point]]) -> list[list[Point]]:
    """In pixels, with y down. Each straight stretch gets the first free lane to the right of its road."""
    taken: dict[tuple[int, int], list[tuple[float, float, int]]] = defaultdict(list)
    moved = []
    for line in lines:
        points: list[Point] = []
        for (ax, ay), (bx, by) in pairwise(_corners(line)):
            length = math.hypot(bx - ax, by - ay)
            u, v = (bx - ax) / length, (by - ay) / length
            road = taken[round(math.degrees(math.atan2(v, u))) % 360, round(ay * u - ax * v)]
            start = ax * u + ay * v
            used = {lane for low, high, lane in road if low < start + length - 1 and high > start + 1}
            lane = next(lane for lane in count() if lane not in used)
            road.append((start, start + length, lane))
            dx, dy = -v * (lane + 0.5) * _LANE_PX, u * (lane + 0.5) * _LANE_PX
            points += [(ax + dx, ay + dy), (bx + dx, by + dy)]
        moved.append(points)
    return moved


def _corners(line: Sequence[Point]) -> list[Point]:
    """Without the points that it passes in a straight line."""
    corners: list[Point] = []
    for point in line:
        if len(corners) > 1:
            way_round = math.dist(corners[-2], corners[-1]) + math.dist(corners[-1], point)
            if way_round - math.dist(corners[-2], point) < 1e-6:
                corners.pop()
        if not corners or point != corners[-1]:
            corners.append(point)
    return corners
