"""A job's stops on the layout."""

from collections.abc import Set

from dispatcher.core.model.specs import JobSpec
from dispatcher.layout.model import Layout, Target
from dispatcher.layout.roads import Roads, Route


class Itinerary:
    """Never changes, apart from its caches, so the solver's thread may use it."""

    __slots__ = ("_layout", "_places", "_viable", "missing", "stops")

    def __init__(self, spec: JobSpec, layout: Layout) -> None:
        self._layout, self._places = layout, spec.stops
        targets = layout.stop_targets(self._places)
        self.missing = spec.stops[targets.index(None)] if None in targets else None
        """A place that the layout lacks."""
        self.stops = [target or () for target in targets]
        self._viable: dict[Roads, list[Target]] = {}

    def viable_stops(self, loaded: Roads) -> list[Target]:
        """For each stop, the nodes that serve this kind of vehicle, and from which it can drive the rest."""
        stops = self._viable.get(loaded)
        if stops is None:
            own = self.stops
            if loaded.vehicle_type is not None:
                own = [each or () for each in self._layout.stop_targets(self._places, loaded.vehicle_type)]
            stops = own[-1:]
            for target in reversed(own[:-1]):
                stops.insert(0, tuple(node for node in target if loaded.reaches(node, stops[0])))
            self._viable[loaded] = stops
        return stops

    def routes(
        self, node: int, empty: Roads, loaded: Roads, avoid: Set[int] = frozenset()
    ) -> tuple[Route, Route] | None:
        """The drive to the pickup and the loaded drive from there, or None where there is no way.

        A stop with several nodes is served at one outside `avoid`, if such a node can be reached.
        """
        approach = _leg(empty, node, self.viable_stops(loaded)[0], avoid)
        carry = approach and self.loaded_route(approach.nodes[-1], loaded, 1, avoid)
        return (approach, carry) if approach and carry else None

    def loaded_route(
        self, node: int, loaded: Roads, first_stop: int, avoid: Set[int] = frozenset()
    ) -> Route | None:
        """From `node` through `stops[first_stop:]`, or None where there is no way. The pickup is stop 0."""
        legs = []
        for target in [(node,), *self.viable_stops(loaded)[first_stop:]]:
            leg = _leg(loaded, node, target, avoid)
            if leg is None:
                return None
            legs.append(leg)
            node = leg.nodes[-1]
        return Route.joining(legs)


def _leg(roads: Roads, node: int, target: Target, avoid: Set[int]) -> Route | None:
    if avoid and len(target) > 1:
        free = tuple(end for end in target if end not in avoid)
        if free and (leg := roads.route(node, free)):
            return leg
    return roads.route(node, target)
