"""Driving times, with the time lost in speeding up, turning and braking."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from dispatcher.core.estimates.distributions import Floats
from dispatcher.core.model.itinerary import Itinerary
from dispatcher.layout.model import Layout, Node, Target
from dispatcher.layout.roads import Roads, Route
from dispatcher.settings.dss import MotionSettings

_STRAIGHT_COSINE = math.cos(math.radians(30))
_CACHED_DRIVES = 100_000


def _is_corner(before: Node, at: Node, after: Node) -> bool:
    ax, ay, bx, by = at.x - before.x, at.y - before.y, after.x - at.x, after.y - at.y
    return ax * bx + ay * by < _STRAIGHT_COSINE * math.hypot(ax, ay) * math.hypot(bx, by)


def drive_s(straights_m: Sequence[float], top_mps: float, motion: MotionSettings) -> float:
    """From rest to rest, with a corner between each two straights."""
    up, down = motion.acceleration_mps2, motion.braking_mps2
    speeds = [0.0, *[min(motion.turning_speed_mps or top_mps, top_mps)] * (len(straights_m) - 1), 0.0]
    for index, length_m in enumerate(straights_m):
        speeds[index + 1] = min(speeds[index + 1], math.sqrt(speeds[index] ** 2 + 2 * up * length_m))
    for index, length_m in reversed(list(enumerate(straights_m))):
        speeds[index] = min(speeds[index], math.sqrt(speeds[index + 1] ** 2 + 2 * down * length_m))
    total_s = 0.0
    for length_m, (first, last) in zip(straights_m, pairwise(speeds), strict=True):
        reachable = math.sqrt((2 * up * down * length_m + down * first**2 + up * last**2) / (up + down))
        if (peak := min(top_mps, reachable)) > 0:
            total_s += (length_m + (peak - first) ** 2 / (2 * up) + (peak - last) ** 2 / (2 * down)) / peak
    return total_s


class Travel:
    """Holds nothing but caches."""

    def __init__(self, motion: MotionSettings | None) -> None:
        self._motion = motion
        self.drive_s = lru_cache(_CACHED_DRIVES)(self._drive_s)
        self._carry = lru_cache(_CACHED_DRIVES)(self._find_carry)

    def _route_s(self, layout: Layout, roads: Roads, speed_mps: float, route: Route) -> float:
        if self._motion is None or len(route.nodes) < 2:
            return route.cost_m / speed_mps
        nodes, (first_m, *rest_m) = [layout.nodes[i] for i in route.nodes], roads.costs_along(route.nodes)
        straights_m = [first_m]
        for index, length_m in enumerate(rest_m):
            if _is_corner(*nodes[index : index + 3]):
                straights_m.append(0.0)
            straights_m[-1] += length_m
        return drive_s(straights_m, speed_mps, self._motion)

    def _drive_s(self, layout: Layout, roads: Roads, speed_mps: float, node: int, target: Target) -> float:
        route = roads.route(node, target)
        return math.inf if route is None else self._route_s(layout, roads, speed_mps, route)

    def table_s(
        self, layout: Layout, roads: Roads, speed_mps: float, nodes: Sequence[int], targets: Sequence[Target]
    ) -> Floats:
        """From each node (rows) to each target (columns); inf where there is no way."""
        if self._motion is None:
            return np.asarray(roads.metres(targets, np.array(nodes, np.intp)).T.astype(float) / speed_mps)
        return np.array([[self.drive_s(layout, roads, speed_mps, n, to) for to in targets] for n in nodes])

    def carry(
        self, layout: Layout, roads: Roads, speed_mps: float, itinerary: Itinerary
    ) -> tuple[float, int]:
        """The loaded drive, and the node at which it ends; inf and -1 where there is no way."""
        return self._carry(layout, roads, speed_mps, tuple(itinerary.viable_stops(roads)))

    def _find_carry(
        self, layout: Layout, roads: Roads, speed_mps: float, stops: tuple[Target, ...]
    ) -> tuple[float, int]:
        if not stops[0]:
            return math.inf, -1
        total_s, node = 0.0, stops[0][0]
        for target in stops[1:]:
            route = roads.route(node, target)
            assert route is not None
            total_s, node = total_s + self._route_s(layout, roads, speed_mps, route), route.nodes[-1]
        return total_s, node
