"""The drives from a node through a job's remaining stops."""

from collections.abc import Sequence

from dispatcher.core.model.decisions import Assignment
from dispatcher.core.model.profile import VehicleProfile
from dispatcher.layout.model import Layout, Target
from dispatcher.layout.roads import Roads, Route


def chosen_nodes(assignment: Assignment, stops: Sequence[Target], layout: Layout) -> list[int | None]:
    """For each stop, the node at which the assignment's routes serve it, where they tell."""
    chosen: list[int | None] = [None] * len(stops)
    if assignment.route and not assignment.loaded:
        chosen[0] = layout.node_index.get(assignment.route[-1])
    via = 1 + assignment.stops_passed
    for node in map(layout.node_index.get, assignment.loaded_route):
        while via < len(stops) - 1 and node in stops[via]:
            chosen[via], via = node, via + 1
    if assignment.loaded_route:
        chosen[-1] = layout.node_index.get(assignment.loaded_route[-1])
    return chosen


def drivable_part(roads: Roads, ids: Sequence[str], layout: Layout) -> Route:
    """As much of a given way, from its start, as these roads allow."""
    nodes, cost_m = [layout.node_index[ids[0]]], 0.0
    for name in ids[1:]:
        try:
            cost_m += roads.costs_along((nodes[-1], layout.node_index[name]))[0]
        except KeyError:
            break
        nodes.append(layout.node_index[name])
    return Route(tuple(nodes), tuple(ids[: len(nodes)]), cost_m)


def plan_legs(
    node: int, profile: VehicleProfile, stops: Sequence[Target], chosen: Sequence[int | None], first: int
) -> list[Route] | None:
    """A route to each stop from `first` on. A chosen node that cannot be reached gives way to the nearest."""
    legs = []
    for index in range(first, len(stops)):
        roads = profile.loaded_roads if index else profile.empty_roads
        target, wish = stops[index], chosen[index]
        leg = roads.route(node, (wish,)) if wish is not None and wish in target else None
        if (leg := leg or roads.route(node, target)) is None:
            return None
        legs.append(leg)
        node = leg.nodes[-1]
    return legs
