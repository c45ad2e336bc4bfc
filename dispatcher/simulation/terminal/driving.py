"""When an AGV passes each node of its way."""

import math
from collections.abc import Sequence
from itertools import pairwise

from dispatcher.layout.model import Node
from dispatcher.settings.dss import MotionSettings

_CORNER = math.radians(30)


def passing_times_s(nodes: Sequence[Node], top_mps: float, motion: MotionSettings) -> list[float]:
    """From rest at the first node to rest at the last. The terminal's roads are straight lines."""
    up, down = motion.acceleration_mps2, motion.braking_mps2
    lengths_m = [math.dist((a.x, a.y), (b.x, b.y)) for a, b in pairwise(nodes)]
    headings = [math.atan2(b.y - a.y, b.x - a.x) for a, b in pairwise(nodes)]
    turning_mps = min(motion.turning_speed_mps or top_mps, top_mps)
    turns = [abs(math.remainder(after - before, math.tau)) > _CORNER for before, after in pairwise(headings)]
    speeds = [0.0, *(turning_mps if turn else top_mps for turn in turns), 0.0]
    for at in range(len(lengths_m)):
        speeds[at + 1] = min(speeds[at + 1], math.sqrt(speeds[at] ** 2 + 2 * up * lengths_m[at]))
    for at in reversed(range(len(lengths_m))):
        speeds[at] = min(speeds[at], math.sqrt(speeds[at + 1] ** 2 + 2 * down * lengths_m[at]))
    times_s = [0.0]
    for at, length_m in enumerate(lengths_m):
        entry, leaving = speeds[at], speeds[at + 1]
        speeding_m, braking_m = (top_mps**2 - entry**2) / (2 * up), (top_mps**2 - leaving**2) / (2 * down)
        peak, cruising_m = top_mps, length_m - speeding_m - braking_m
        if cruising_m < 0:
            peak, cruising_m = math.sqrt(top_mps**2 + 2 * cruising_m * up * down / (up + down)), 0.0
        times_s.append(times_s[-1] + (peak - entry) / up + cruising_m / top_mps + (peak - leaving) / down)
    return times_s
