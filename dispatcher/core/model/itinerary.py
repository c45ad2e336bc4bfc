"""A job's stops on the layout."""

from collections.abc import Set
from itertools import pairwise

from dispatcher.core.model.specs import JobSpec
from dispatcher.layout.model import Layout, Target
from dispatcher.layout.roads import Roads, Route

_MOST_REMEMBERED_ROADS = 32


class Itinerary:
    """Never changes, apart from its caches, so the solver's thread may use it."""

    __slots__ = ("_by_type", "_carry_m", "_layout", "_places", "_viable", "legs", "missing", "stops")

    def __init__(self, spec: JobSpec, layout: Layout) -> None:
        places, stations = spec.stops, layout.stations
        targets = layout.stop_targets(places)
        self.missing = places[targets.index(None)] if None in targets else None
        """A place that the layout lacks."""
        self.stops = [target or () for target in targets]
        """The nodes at which some type of vehicle can pick the load up, pass, and drop it."""
        self.legs = len(set(pairwise(places))) if spec.via else len(places) - 1
        """The distinct drives from one stop to the next. Each takes a search."""
        self._layout, self._places = layout, places
        self._by_type = any(end in stations and stations[end].operations for end in (places[0], places[-1]))
        self._viable: dict[int | tuple[int, str | None], list[Target]] = {}
        self._carry_m: tuple[int, float] | None = None

    def viable_stops(self, loaded: Roads) -> list[Target]:
        """For each stop, the nodes that this kind of vehicle can use and drive the rest of the job from."""
        key = (loaded.number, loaded.vehicle_type) if self._by_type else loaded.number
        stops = self._viable.get(key)
        if stops is None:
            stops = self.stops.copy()
            if self._by_type:
                stops = [each or () for each in self._layout.stop_targets(self._places, loaded.vehicle_type)]
            for stop in reversed(range(len(stops) - 1)):
                stops[stop] = tuple(node for node in stops[stop] if loaded.reaches(node, stops[stop + 1]))
            if len(self._viable) >= _MOST_REMEMBERED_ROADS:
                self._viable = {}
            self._viable[key] = stops
        return stops

    def carry_m(self, loaded: Roads) -> float:
        """The length of the loaded drive, from the first node that serves the pickup; 0 without a way."""
        known = self._carry_m
        if known is None or known[0] != loaded.number:
            pickup = self.viable_stops(loaded)[0]
            route = self.loaded_route(pickup[0], loaded, 1) if pickup else None
            known = self._carry_m = (loaded.number, route.cost_m if route else 0.0)
        return known[1]

    def can_be_driven(self, node: int, empty: Roads, loaded: Roads) -> bool:
        """Whether `routes` finds a way. It takes no search for distances."""
        return empty.reaches(node, self.viable_stops(loaded)[0])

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
        for target in self.viable_stops(loaded)[first_stop:] or [(node,)]:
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
