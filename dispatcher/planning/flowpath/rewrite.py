"""Puts the directions into the layout, and leaves all else about it as it was."""

from dataclasses import replace
from itertools import product

import numpy as np

from dispatcher.layout.model import Layout
from dispatcher.layout.roads import Router
from dispatcher.planning.flowpath.graphs import Bools, Ints
from dispatcher.planning.flowpath.plant import Plant
from dispatcher.planning.flowpath.traffic import BACKWARD, BOTH_WAYS


def directed_layout(plant: Plant, directions: Ints) -> Layout:
    layout = plant.layout
    edges = dict(enumerate(layout.edges))
    for aisle, direction in zip(plant.aisles, directions.tolist(), strict=True):
        if direction == BOTH_WAYS:
            continue
        first = aisle.edges[0]
        if len(aisle.edges) == 2:
            del edges[aisle.edges[direction != BACKWARD]]
        elif direction == BACKWARD:
            edges[first] = replace(edges[first].leaving(edges[first].end), one_way=True)
        else:
            edges[first] = replace(edges[first], one_way=True)
    return layout.with_edges(edges.values())


def stranding(plant: Plant, directions: Ints) -> Bools:
    """The aisles whose way back leads over a road that is closed to some vehicle that may use them."""
    stranded = np.zeros(len(plant.aisles), bool)
    if all(edge.vehicle_types is None and edge.load == "any" for edge in plant.layout.edges):
        return stranded
    router = Router(directed_layout(plant, directions))
    edges = [plant.layout.edges[aisle.edges[0]] for aisle in plant.aisles]
    named = {name for edge in plant.layout.edges for name in edge.vehicle_types or ()}
    # The empty name stands for every type that the layout does not mention.
    for name, loaded in product(["", *named], (False, True)):
        labels = router.roads(name, loaded=loaded).components
        barred = "empty" if loaded else "loaded"
        may_use = [e.load != barred and (e.vehicle_types is None or name in e.vehicle_types) for e in edges]
        stranded |= np.array(may_use, bool) & (labels[plant.starts] != labels[plant.ends])
    stranded[[aisle.one_way for aisle in plant.aisles]] = False
    return stranded
