"""Drives the trips over the whole plant, to find their length and each aisle's load."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from dispatcher.planning.flowpath.graphs import Floats, Ints, arc_graph, shortest_arcs
from dispatcher.planning.flowpath.plant import Plant

FORWARD, BOTH_WAYS, BACKWARD = 1, 0, -1
_DISTANCES_AT_ONCE = 4_000_000


def _arcs(plant: Plant, directions: Ints) -> tuple[Ints, Ints, Ints]:
    """The aisle, tail and head of each arc."""
    ahead, back = np.flatnonzero(directions != BACKWARD), np.flatnonzero(directions != FORWARD)
    return (
        np.concatenate([ahead, back]),
        np.concatenate([plant.starts[ahead], plant.ends[back]]),
        np.concatenate([plant.ends[ahead], plant.starts[back]]),
    )


def aisle_loads(plant: Plant, directions: Ints) -> Floats:
    """Trips an aisle, both ways together. Of equally short ways, a trip takes the one the daemon would."""
    size = len(plant.layout.nodes)
    aisles, tails, heads = _arcs(plant, directions)
    kept = shortest_arcs(size, tails, heads, plant.lengths_m[aisles])
    aisles, tails, heads, lengths_m = aisles[kept], tails[kept], heads[kept], plant.lengths_m[aisles[kept]]
    backward = arc_graph(size, heads, tails, lengths_m)
    nodes, first_arcs, node_of_arc = np.unique(tails, return_index=True, return_inverse=True)
    goals, goal_of = np.unique(plant.destinations, return_inverse=True)
    loads = np.zeros(len(plant.aisles))
    at_once = max(1, _DISTANCES_AT_ONCE // max(size, len(aisles)))
    for low in range(0, len(goals) if len(aisles) else 0, at_once):
        left_m = dijkstra(backward, indices=goals[low : low + at_once])
        # The daemon compares in single precision; the mask keeps rounding from leading in a circle.
        beyond_m = left_m[:, heads]
        by_arc_m = np.where(beyond_m < left_m[:, tails], lengths_m + beyond_m.astype(np.float32), np.inf)
        is_best = by_arc_m == np.minimum.reduceat(by_arc_m, first_arcs, axis=1)[:, node_of_arc]
        next_arc = np.zeros(left_m.shape, np.intp)
        next_arc[:, nodes] = np.minimum.reduceat(
            np.where(is_best, np.arange(len(aisles)), len(aisles)), first_arcs, axis=1
        )
        now = (low <= goal_of) & (goal_of < low + at_once)
        at, goal, trips = plant.origins[now], goal_of[now], plant.trips[now]
        while (driving := at != goals[goal]).any():
            goal, trips = goal[driving], trips[driving]
            arc = next_arc[goal - low, at[driving]]
            np.add.at(loads, aisles[arc], trips)
            at = heads[arc]
    return loads
