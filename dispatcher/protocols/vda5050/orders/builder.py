"""The layout as orders need it: where a vehicle is, and the steps from there to a goal."""

import math
from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from dispatcher.core.model.decisions import Assignment
from dispatcher.core.model.itinerary import Itinerary
from dispatcher.core.model.profile import VehicleProfile, profile_of
from dispatcher.core.model.specs import JobSpec, VehicleSpec
from dispatcher.layout.locator import Locator
from dispatcher.layout.model import Node
from dispatcher.layout.roads import Roads, Route, Router
from dispatcher.protocols.vda5050.memory import Memory, Order, Step
from dispatcher.protocols.vda5050.messages.incoming import State
from dispatcher.protocols.vda5050.messages.outgoing import is_v3
from dispatcher.settings.site import Settings
from dispatcher.settings.vda5050 import Vda5050Settings, VehicleOptions

REQUIRED_BEFORE_V3 = {"stationType": "floor", "loadType": "EPAL"}
_UNNAMED_MAP = "map"
_EXACT_M = 0.01
_BULGE_M = 1.0  # how much farther from an edge's end than its start a vehicle on a curve may be


class Place(NamedTuple):
    node: str
    """Where it stands or, if `is_between`, the node that it is to drive to first."""
    is_between: bool = False


class Way(NamedTuple):
    steps: list[Step]
    """Without the node at which it begins."""
    steps_to_pickup: int = 0


class OrderBuilder:
    def __init__(self, settings: Settings, router: Router, listed: Iterable[VehicleSpec]) -> None:
        self.settings, self.vda = settings, settings.vda5050 or Vda5050Settings()
        self.layout, self._router = router.layout, router
        self._listed = {spec.id: spec for spec in listed}
        self._maps = {node.map_id or self.vda.map_id for node in self.layout.nodes}
        self._types = {name for edge in self.layout.edges for name in edge.vehicle_types or ()}
        self._locators: dict[str | None, Locator] = {}

    def options(self, memory: Memory) -> VehicleOptions:
        """The settings for this vehicle: those of its serial number, else of its type, else of the site."""
        serial, series = memory.address.serial, memory.capabilities and memory.capabilities.series
        listed = self._listed.get(serial)
        names = (listed and listed.vehicle_type, f"{memory.address.manufacturer}.{series}", series)
        return self.vda.for_vehicle(serial, next((name for name in names if name in self.vda.types), None))

    def stated(self, memory: Memory) -> VehicleSpec:
        """What the factsheet adds to the fleet file. Of two load limits the lower holds."""
        serial, capabilities = memory.address.serial, memory.capabilities
        listed = self._listed.get(serial) or VehicleSpec(serial)
        if capabilities is None:
            return VehicleSpec(serial)
        limits_kg = [kg for kg in (capabilities.capacity_kg, listed.capacity_kg) if kg is not None]
        names = (
            listed.vehicle_type,
            f"{memory.address.manufacturer}.{capabilities.series}",
            capabilities.series,
        )
        vehicle_type = listed.vehicle_type or next((name for name in names if name in self._types), None)
        return VehicleSpec(serial, capacity_kg=min(limits_kg, default=None), vehicle_type=vehicle_type)

    def _profile(self, memory: Memory) -> VehicleProfile:
        listed = self._listed.get(memory.address.serial)
        return profile_of(self.stated(memory), listed, self.settings.vehicles, self._router)

    def node(self, node_id: str) -> Node | None:
        index = self.layout.node_index.get(node_id)
        return None if index is None else self.layout.nodes[index]

    def locate(self, state: State, heading: tuple[Step, Step] | None) -> Place | None:
        """For a vehicle that is on no order of ours. Coordinates beat `lastNodeId`, which outlives a push."""
        last, position = self.node(state.last_node_id), state.position
        if position is None or position.x is None or position.y is None:
            return Place(last.id) if last else None
        here = (position.x, position.y)
        if last and math.dist(here, (last.x, last.y)) <= self.vda.at_node_m:
            return Place(last.id)
        node = self._ahead(state, here, heading) or self._nearest(position.map_id, here)
        return Place(node.id, math.dist(here, (node.x, node.y)) > self.vda.at_node_m) if node else None

    def _ahead(
        self, state: State, here: tuple[float, float], heading: tuple[Step, Step] | None
    ) -> Node | None:
        if heading is None or heading[0].node != state.last_node_id:
            return None
        start, end = ((step.x, step.y) for step in heading)
        is_on_edge = max(math.dist(here, start), math.dist(here, end)) <= math.dist(start, end) + _BULGE_M
        return self.node(heading[1].node) if is_on_edge else None

    def _nearest(self, map_id: str, here: tuple[float, float]) -> Node | None:
        if map_id and map_id not in self._maps and None not in self._maps:
            return None
        key = map_id if map_id in self._maps else None
        if key not in self._locators:
            self._locators[key] = Locator(self.layout, self.settings.vehicles.off_map_m, key)
        index = self._locators[key].node_at(*here)
        return None if index is None else self.layout.nodes[index]

    def _step(self, node: Node, state: State, edge: str = "", speed_mps: float | None = None) -> Step:
        map_id = node.map_id or self.vda.map_id or (state.position and state.position.map_id) or _UNNAMED_MAP
        return Step(node.id, node.x, node.y, map_id, edge, speed_mps if self.vda.send_speed_limits else None)

    def opening(self, memory: Memory, state: State, place: Place, order_id: str) -> list[Step]:
        """An order's first node must be where the vehicle stands."""
        step, position = (
            self._step(self.layout.nodes[self.layout.node_index[place.node]], state),
            state.position,
        )
        if position is None or position.x is None or position.y is None:
            return [step]
        if not place.is_between:
            is_exact = math.dist((position.x, position.y), (step.x, step.y)) <= _EXACT_M
            return [step if is_exact else step._replace(deviation_m=round(self.vda.at_node_m + _EXACT_M, 3))]
        start = Step(
            f"{order_id}.s", position.x, position.y, position.map_id or step.map_id, is_temporary=True
        )
        if memory.heading and memory.heading[1].node == place.node:
            return [start, step._replace(edge=f"{order_id}.e", max_speed_mps=memory.heading[1].max_speed_mps)]
        return [start, step._replace(edge=f"{order_id}.e")]

    def way(self, memory: Memory, state: State, start: str, assignment: Assignment) -> Way | None:
        """Planned anew, since the vehicle may have gone on since the assignment was made."""
        profile, node = self._profile(memory), self.layout.node_index.get(start)
        if node is None:
            return None
        if assignment.job is None:
            route = profile.empty_roads.route(node, self.layout.target(assignment.park or "") or ())
            return Way(self._steps(route, profile.empty_roads, state)) if route else None
        itinerary = Itinerary(assignment.job, self.layout)
        if memory.task and memory.task.job == assignment.job.id and memory.task.is_picked:
            return self._loaded_way(profile.loaded_roads, state, node, itinerary, memory.task.stops_made)
        routes = itinerary.routes(node, profile.empty_roads, profile.loaded_roads)
        if routes is None:
            return None
        approach = self._steps(routes[0], profile.empty_roads, state)
        return Way(approach + self._steps(routes[1], profile.loaded_roads, state), len(approach))

    def _loaded_way(
        self, roads: Roads, state: State, node: int, itinerary: Itinerary, made: int
    ) -> Way | None:
        stops, steps = itinerary.viable_stops(roads), []
        for target in stops[made:] or stops[-1:]:
            route = roads.route(node, target)
            if route is None:
                return None
            steps += self._steps(route, roads, state)
            node = route.nodes[-1]
        return Way(steps)

    def stops_made(self, job: JobSpec, made: int, passed: Iterable[Step]) -> int:
        """How many of the job's stops lie behind a vehicle that had made `made` and then passed these."""
        for step in passed:
            index = self.layout.node_index.get(step.node)
            while made < len(job.stops) and index in (self.layout.target(job.stops[made]) or ()):
                made += 1
        return made

    def _steps(self, route: Route, roads: Roads, state: State) -> list[Step]:
        nodes = [self.layout.nodes[index] for index in route.nodes]
        return [
            self._step(end, state, edge.id or f"{start.id}-{end.id}", edge.max_speed_mps)
            for (start, end), edge in zip(pairwise(nodes), roads.edges_along(route.nodes), strict=True)
        ]

    def parameters(self, memory: Memory, job: JobSpec, place: str) -> dict[str, Any]:
        station = self.layout.stations.get(place)
        merged = {
            **({} if is_v3(memory) else REQUIRED_BEFORE_V3),
            **self.options(memory).action_parameters,
            **(station.action_parameters if station else {}),
            **(job.action_parameters or {}),
        }
        return {key: value for key, value in merged.items() if value is not None}

    @cached_property
    def _arcs(self) -> set[tuple[str, str]]:
        edges = self.layout.edges
        return {(e.start, e.end) for e in edges} | {(e.end, e.start) for e in edges if not e.one_way}

    def still_has(self, order: Order) -> bool:
        """Whether the layout has the rest of an order that was planned before a restart."""
        rest = [step for step in order.steps[order.reached :] if not step.is_temporary]
        return all(
            (node := self.node(step.node)) and (node.x, node.y) == (step.x, step.y) for step in rest
        ) and all((start.node, end.node) in self._arcs for start, end in pairwise(rest))
