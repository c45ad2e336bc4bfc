"""A job's stops on the layout."""

from dispatcher.core.model.specs import JobSpec
from dispatcher.layout.model import Layout, Target
from dispatcher.layout.roads import Roads, Route


class Itinerary:
    """Never changes, apart from its caches, so the solver's thread may use it."""

    __slots__ = ("_viable", "missing", "stops")

    def __init__(self, spec: JobSpec, layout: Layout) -> None:
        targets = [layout.target(place) for place in spec.stops]
        self.missing = spec.stops[targets.index(None)] if None in targets else None
        """A place that the layout lacks."""
        self.stops = [target or () for target in targets]
        self._viable: dict[Roads, list[Target]] = {}

    def viable_stops(self, loaded: Roads) -> list[Target]:
        """For each stop, those of its nodes from which the rest of the job can be driven."""
        stops = self._viable.get(loaded)
        if stops is None:
            stops = self.stops[-1:]
            for target in reversed(self.stops[:-1]):
                stops.insert(0, tuple(node for node in target if loaded.reaches(node, stops[0])))
            self._viable[loaded] = stops
        return stops

    def routes(self, node: int, empty: Roads, loaded: Roads) -> tuple[Route, Route] | None:
        """The drive to the pickup and the loaded drive from there, or None where there is no way."""
        pickup, *rest = self.viable_stops(loaded)
        approach = empty.route(node, pickup)
        if approach is None:
            return None
        nodes, ids, cost_m = approach.nodes[-1:], approach.ids[-1:], 0.0
        for target in rest:
            leg = loaded.route(nodes[-1], target)
            assert leg is not None
            nodes, ids, cost_m = nodes + leg.nodes[1:], ids + leg.ids[1:], cost_m + leg.cost_m
        return approach, Route(nodes, ids, cost_m)
