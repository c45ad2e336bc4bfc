"""Where requests come from, going by the latest ones, and what a vehicle is worth to them where it stands."""

from collections import Counter
from functools import lru_cache

import numpy as np

from dispatcher.core.estimates.distributions import Floats
from dispatcher.core.estimates.history import MOST_REQUESTS
from dispatcher.core.view import FleetView, Indices
from dispatcher.layout.model import Layout
from dispatcher.layout.roads import Roads

_BATCH = 16  # requests count in batches, since each change means a new table
_MOST_PLACES = 64
_DOUBT_REQUESTS = 10  # so that the first few requests do not pass for a pattern
_REACH = 0.16  # a vehicle's use to a place falls by 1/e over this share of the mean way between pickups
_LEAST_SUPPLY = 1e-3
_BALANCING_STEPS = 2
_GRID_SIDE = 48


class Demand:
    """A table with a column for each recent pickup, and a row for each node.

    A large layout is too slow to search for that, so its rows are the cells of a grid over the coordinates.
    """

    def __init__(self, layout: Layout, roads: Roads | None, pickups: tuple[str, ...]) -> None:
        counts = Counter(place for place in pickups if layout.target(place)).most_common(_MOST_PLACES)
        targets = [layout.target(place) or () for place, _ in counts]
        requests = np.array([count for _, count in counts], float)
        self.requests = float(requests.sum())
        self._shares = requests / max(self.requests, 1)
        nodes = np.array([target[0] for target in targets], np.intp)
        if roads is None:
            self._rows, centres = _grid_of(layout)
            metres = np.abs(centres[:, None] - centres[self._rows[nodes]]).sum(axis=2)
        else:
            self._rows = np.arange(len(layout.nodes))
            metres = np.array([roads.field(target) for target in targets], float)
            metres = metres.reshape(len(targets), len(self._rows)).T.copy()
            np.minimum(metres, metres.max(where=metres < np.inf, initial=0), out=metres)
        self._mean_m: Floats = metres.dot(self._shares)
        self.spread_m = max(float(self._mean_m[self._rows[nodes]].dot(self._shares)), 1.0)
        """The mean way from one request's pickup to another's."""
        self._nearness = np.exp(np.maximum(metres / (-_REACH * self.spread_m), -20))

    def confidence(self, vehicles: int) -> float:
        """From 0 to 1. A few requests say little about where a large fleet is needed."""
        return self.requests / max(self.requests + _DOUBT_REQUESTS, vehicles)

    def mean_way_m(self, nodes: Indices) -> Floats:
        """From each node to the pickup of a request."""
        return self._mean_m.take(self._rows.take(nodes))

    def scarcity(self, nodes: Indices, readiness: Floats, jobs: float) -> Floats:
        """For each vehicle: near 0 where others can stand in for it, and about 1 where it is needed twice.

        These are the dual prices of a soft matching (Sinkhorn's) of the vehicles with `jobs` future requests.
        `readiness` is 1 for an idle vehicle, and less the longer it is busy.
        """
        nearness, wanted = self._nearness.take(self._rows.take(nodes), axis=0), self._shares * jobs
        claims = nearness.dot(wanted / (readiness.dot(nearness) + _LEAST_SUPPLY))
        for _ in range(_BALANCING_STEPS - 1):
            supply = readiness / (1 + claims * readiness)
            claims = nearness.dot(wanted / (supply.dot(nearness) + _LEAST_SUPPLY))
        scarcity: Floats = np.log1p(claims)
        return scarcity


def demand_of(view: FleetView) -> Demand:
    """Distances are those of the first vehicle, which stands for the fleet."""
    batch = min(_BATCH, 1 + view.requests // _BATCH)
    counted = view.recent_pickups[: max(0, len(view.recent_pickups) - view.requests % batch)]
    roads = None if view.most_legs else view.vehicles.profiles[0].empty_roads
    return _demand(view.layout, roads, tuple(counted[_BATCH - MOST_REQUESTS :]))


_demand = lru_cache(maxsize=1)(Demand)


@lru_cache(maxsize=1)
def _grid_of(layout: Layout) -> tuple[Indices, Floats]:
    """Each node's cell, and each cell's centre."""
    xy = np.array([(node.x, node.y) for node in layout.nodes], float)
    xy -= xy.min(axis=0)
    side_m = (xy.max() or 1) / (_GRID_SIDE - 1)
    cells, rows = np.unique(np.rint(xy / side_m).dot([_GRID_SIDE, 1]), return_inverse=True)
    return rows, np.column_stack(np.divmod(cells, _GRID_SIDE)) * side_m
