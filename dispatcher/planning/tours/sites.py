"""Where the depot and the stops lie, and how far apart they are."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra

from dispatcher.errors import InputError, did_you_mean, quoted
from dispatcher.files.notices import notice
from dispatcher.files.stops import Stop
from dispatcher.files.tables.places import Places
from dispatcher.files.text import naming
from dispatcher.files.words import listed
from dispatcher.layout.model import Layout
from dispatcher.layout.roads import Router
from dispatcher.planning.methods import Metric

_AT_NODE_M = 2.0
_DISTANCES_AT_ONCE = 4_000_000


@dataclass(frozen=True, slots=True)
class Sites:
    """The depot comes first."""

    places: tuple[str, ...]
    """What a job calls each."""
    xy: NDArray[np.float64]
    layout: Layout | None = None
    nodes: tuple[int, ...] = ()

    def distances(self, metric: Metric) -> NDArray[np.float64]:
        if metric == Metric.LAYOUT:
            return self._along_roads()
        if self.layout:
            self.layout.require_coordinates(f"--metric {metric}")
        east, north = (np.subtract.outer(axis, axis) for axis in self.xy.T)
        if metric == Metric.RECTILINEAR:
            return np.asarray(abs(east) + abs(north))
        straight = np.hypot(east, north)
        return np.asarray(np.floor(straight + 0.5) if metric == Metric.ROUNDED else straight)

    def _along_roads(self) -> NDArray[np.float64]:
        if self.layout is None:
            raise InputError("--metric layout: needs --layout")
        roads, nodes = Router(self.layout).roads(loaded=True), np.array(self.nodes)
        if not self.layout.has_coordinates:
            return roads.metres([(node,) for node in self.nodes], nodes).T.astype(float).round(3)
        at_once = max(1, _DISTANCES_AT_ONCE // len(self.layout.nodes))
        some = (nodes[low : low + at_once] for low in range(0, len(nodes), at_once))
        return np.vstack([dijkstra(roads.graph, indices=sources)[:, nodes] for sources in some])


def stops_on(layout: Layout, stops: Sequence[Stop], skip_unknown: bool) -> list[Stop]:
    """Names all the stops that the layout lacks: in an error, or as they are left out."""
    finder = _Finder(layout)
    unknown = {stop.id: stop for stop in stops if not finder.has(stop)}
    if not unknown:
        return list(stops)
    names = f"{len(unknown):,} of {len(stops):,} stops are not on the layout: {listed(unknown, 1000)}"
    if skip_unknown and len(unknown) < len(stops):
        notice(f"{names}. They are left out")
        return [stop for stop in stops if stop.id not in unknown]
    first = next(iter(unknown.values()))
    with naming(f"{names} (--skip-unknown-places leaves them out). The first"):
        finder.place(first, f"stop {quoted(first.id)}")
    return list(stops)


def locate(depot: Stop, stops: Sequence[Stop], layout: Layout | None) -> Sites:
    everything = [depot, *stops]
    if layout is None:
        if unplaced := next((stop for stop in everything if stop.x is None), None):
            what = "--depot" if unplaced is depot else "stop"
            raise InputError(
                f"{what} {quoted(unplaced.id)} has no x and y; give them, or --layout to look it up"
            )
        return Sites(tuple(stop.id for stop in everything), np.array([(s.x, s.y) for s in everything], float))
    finder = _Finder(layout)
    places = [
        finder.place(stop, "the depot" if stop is depot else f"stop {quoted(stop.id)}") for stop in everything
    ]
    nodes = finder.nodes(places)
    return Sites(tuple(places), finder.xy[nodes], layout, tuple(nodes))


class _Finder:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._places = layout, Places(layout)
        self.xy = np.array([(node.x, node.y) for node in layout.nodes], float)

    def has(self, stop: Stop) -> bool:
        if self._places.find(stop.id):
            return True
        if stop.x is None or not self._layout.has_coordinates:
            return False
        return bool(np.hypot(*(self.xy - (stop.x, stop.y)).T).min() <= _AT_NODE_M)

    def place(self, stop: Stop, called: str) -> str:
        """The place with the stop's id, else the node at its coordinates."""
        place = self._places.find(stop.id)
        target = self._layout.target(place) if place else None
        if place and not target:
            raise InputError(f"{called} fits no tour: no road leads to it")
        if stop.x is None or stop.y is None or not self._layout.has_coordinates:
            if place is None:
                hint = did_you_mean(stop.id, [*self._layout.stations, *self._layout.node_ids])
                raise InputError(f"{called}: the layout has no place {quoted(stop.id)}{hint}")
            return place
        away_m = np.hypot(*(self.xy - (stop.x, stop.y)).T)
        nearest = int(away_m.argmin())
        if place and target and (own_m := away_m[list(target)].min()) <= max(_AT_NODE_M, away_m[nearest]):
            return place
        nearest_id = self._layout.node_ids[nearest]
        if place:
            notice(f"{called} is taken as the layout's place of that name, {own_m:.3g} m from its x and y")
            return place
        if away_m[nearest] > _AT_NODE_M:
            raise InputError(
                f"{called} is not on the layout: no place has its name, and the nearest node, "
                f"{quoted(nearest_id)}, is {away_m[nearest]:.3g} m away (at most {_AT_NODE_M:g} m will do)"
            )
        if nearest not in (self._layout.target(nearest_id) or ()):
            raise InputError(
                f"{called} lies at node {quoted(nearest_id)}, but a station elsewhere has that name"
            )
        return nearest_id

    def nodes(self, places: Sequence[str]) -> list[int]:
        """Of a station's several nodes, the one with the shortest way to the depot and back."""
        roads = Router(self._layout).roads(loaded=True)
        targets = [self._layout.target(place) or () for place in places]
        sizes = np.bincount(roads.components)
        depot = max(targets[0], key=lambda node: sizes[roads.components[node]])
        round_trip_m = dijkstra(roads.graph, indices=[depot])[0] + roads.field((depot,))
        return [min(target, key=lambda node: round_trip_m[node]) for target in targets]


def parse_depot(text: str, name: str) -> Stop:
    """`X,Y`, or a place of the layout."""
    try:
        x, y = map(float, text.strip("() ").split(","))
    except ValueError:
        return Stop(text)
    if not math.hypot(x, y) <= 2e9:
        raise InputError(f"--depot: {quoted(text)} must be two finite numbers within ±1e9")
    return Stop(name, x, y)
