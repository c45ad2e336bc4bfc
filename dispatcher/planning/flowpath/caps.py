"""Limits on the trips that an aisle may carry."""

from collections.abc import Mapping

import numpy as np

from dispatcher.errors import InputError, quoted
from dispatcher.planning.flowpath.graphs import Floats
from dispatcher.planning.flowpath.plant import Plant

_MOST_NAMED = 5


def aisle_caps(plant: Plant, every: float | None, named: Mapping[tuple[str, str], float]) -> Floats:
    """An aisle is named by its two nodes, in either order. Its own cap replaces the one for every aisle."""
    caps = np.full(len(plant.aisles), np.inf if every is None else every)
    for (a, b), cap in named.items():
        start, end = (plant.layout.node_index.get(node, -1) for node in (a, b))
        these = ((plant.starts == start) & (plant.ends == end)) | (
            (plant.starts == end) & (plant.ends == start)
        )
        if not these.any():
            raise InputError(f"a cap names {quoted(a)} and {quoted(b)}, but no aisle joins two such nodes")
        caps[these] = cap
    return caps


def over(loads: Floats, caps: Floats) -> Floats:
    return np.where(loads > caps * (1 + 1e-9), loads - caps, 0.0)


def require_within(plant: Plant, loads: Floats, caps: Floats, problem: str) -> None:
    excess = over(loads, caps)
    worst_first = np.argsort(-excess, kind="stable")[: np.count_nonzero(excess)]
    named = [
        f"{' – '.join(map(quoted, plant.name(aisle)))} carries {loads[aisle]:.10g} trips "
        f"(cap {caps[aisle]:.10g})"
        for aisle in worst_first[:_MOST_NAMED]
    ]
    if len(worst_first) > _MOST_NAMED:
        named.append(f"and {len(worst_first) - _MOST_NAMED} more")
    if named:
        raise InputError(f"{problem}: {', '.join(named)}")
