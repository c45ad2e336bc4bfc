"""A made-up yard in the manner of Kwon, Son and Ha (2018), whose own roads and rates are unpublished."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree

from dispatcher.core.model.specs import VehicleSpec
from dispatcher.layout.model import Edge, Layout, Node, Station

WEIGHTS_KG = (5000.0, 8000.0, 10_000.0)
HOURLY_FACTORS = {8: 1.9, 9: 1.0, 10: 1.0, 11: 1.0, 13: 1.9, 14: 1.4, 15: 1.0, 16: 1.0, 17: 1.0}
"""Two shifts, each of which opens with a peak."""

_COLUMNS, _ROWS, _BLOCK_M = 29, 15, 100.0
_OPEN_SIDE_ROADS = 0.67
_SHOPS = 60
_FORKLIFTS = 120
_JOBS_AN_HOUR = 250.0
_ON_SPOT_SHARE = 0.8


def yard_layout(seed: int) -> Layout:
    """A grid of 2.8 by 1.4 km with some roads missing, and shops at some of its crossings."""
    random, size = np.random.default_rng([seed, 2]), _COLUMNS * _ROWS
    nodes = [Node(f"N{at}", at % _COLUMNS * _BLOCK_M, at // _COLUMNS * _BLOCK_M) for at in range(size)]
    pairs = [(at, at + 1) for at in range(size) if (at + 1) % _COLUMNS]
    pairs += [(at, at + _COLUMNS) for at in range(size - _COLUMNS)]
    starts, ends = np.array(pairs, np.int32).T
    graph = coo_array((1 + random.random(len(pairs)), (starts, ends)), shape=(size, size))
    needed = minimum_spanning_tree(graph.tocsr()).toarray()[starts, ends] > 0
    kept = needed | (random.random(len(pairs)) < _OPEN_SIDE_ROADS)
    edges = [Edge(f"N{start}", f"N{end}", _BLOCK_M) for start, end in np.array(pairs)[kept].tolist()]
    shops = sorted(random.choice(size, _SHOPS, replace=False).tolist())
    return Layout(nodes, edges, [Station(f"S{n + 1:02}", (f"N{at}",)) for n, at in enumerate(shops)])


def yard_flows(layout: Layout, seed: int) -> dict[tuple[str, str], float]:
    """Jobs an hour off the peak, with work on the spot on the diagonal. A few shops ask for most."""
    shops = [station.id for station in layout.stations_of("work")]
    shares = np.random.default_rng([seed, 3]).lognormal(0, 0.85, len(shops))
    shares /= shares.sum()
    transfers = np.outer(shares, shares) * (1 - np.eye(len(shops)))
    matrix = _ON_SPOT_SHARE * np.diag(shares) + (1 - _ON_SPOT_SHARE) * transfers / transfers.sum()
    return {
        (origin, destination): _JOBS_AN_HOUR * share
        for origin, row in zip(shops, matrix.tolist(), strict=True)
        for destination, share in zip(shops, row, strict=True)
    }


def yard_fleet() -> list[VehicleSpec]:
    """20 km/h empty and 15 loaded."""
    return [
        VehicleSpec(f"F{number + 1:03}", None, WEIGHTS_KG[number % len(WEIGHTS_KG)], 20 / 3.6, 15 / 3.6)
        for number in range(_FORKLIFTS)
    ]
