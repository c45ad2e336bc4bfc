"""For how many vehicles a layout is free of deadlock, and where another bay would help."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dispatcher.traffic.network import Plant
from dispatcher.traffic.refuges import LANE_M


class Guarantee(NamedTuple):
    vehicles: int
    refuges: list[int]
    """Those that the worst-served kind of vehicle can reach and leave, empty and loaded."""


def guarantee_of(plant: Plant, vehicle_types: Iterable[str | None] = (None,)) -> Guarantee:
    """It holds in the part of the roads that has the most stations. One vehicle alone never deadlocks."""
    layout = plant.layout
    work = [layout.node_index[node] for station in layout.stations_of("work") for node in station.nodes]
    usable = []
    for vehicle_type in vehicle_types:
        empty, loaded = (plant.router.roads(vehicle_type, loaded=each).components for each in (False, True))
        parts = list(zip(empty.tolist(), loaded.tolist(), strict=True))
        ((main, _),) = Counter([parts[node] for node in work] or parts).most_common(1)
        usable.append([node for node in plant.refuges if parts[node] == main])
    refuges = min(usable, key=len)
    return Guarantee(max(1, len(refuges) - 1), refuges)


def stations_far_from_a_bay(plant: Plant, refuges: Iterable[int]) -> list[tuple[str, float]]:
    """The work stations that are no refuge, each with its drive to the nearest bay; the farthest first."""
    layout, chosen = plant.layout, set(refuges)
    field = plant.router.roads().field(tuple(sorted(node for node in chosen if plant.refuges[node] < LANE_M)))
    targets = {station.id: layout.target(station.id) or () for station in layout.stations_of("work")}
    far = [
        (name, float(np.min(field[list(nodes)])))
        for name, nodes in targets.items()
        if chosen.isdisjoint(nodes)
    ]
    return sorted(far, key=lambda each: -each[1])
