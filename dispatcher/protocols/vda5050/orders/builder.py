"""The layout as orders need it: where a vehicle is, and the steps from there to a goal."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from dispatcher.core.model.decisions import Assignment
from dispatcher.core.model.itinerary import Itinerary
from dispatcher.core.model.profile import VehicleProfile, profile_of
from dispatcher.core.model.specs import JobSpec, VehicleSpec
from dispatcher.layout.model import Edge, Node
from dispatcher.layout.properties import Moment, OperationKind, PlantVehicle
from dispatcher.layout.roads import Roads, Route, Router
from dispatcher.protocols.vda5050.memory import Memory, Order, Step
from dispatcher.protocols.vda5050.messages.incoming import State
from dispatcher.protocols.vda5050.messages.outgoing import is_v3
from dispatcher.protocols.vda5050.orders.handling import Handling, Stop, charging, known_load, load_handling
from dispatcher.protocols.vda5050.orders.legs import chosen_nodes, drivable_part, plan_legs
from dispatcher.protocols.vda5050.orders.placement import Place, Placement, Sighting
from dispatcher.protocols.vda5050.orders.revision import Revision
from dispatcher.protocols.vda5050.orders.steps import StepMaker, common_to
from dispatcher.settings.site import Settings
from dispatcher.settings.vda5050 import Vda5050Settings, VehicleOptions

__all__ = ["OrderBuilder", "Place", "Way"]

_UNNAMED_MAP = "map"
_EXACT_M, _EXACT_RAD = 0.01, 0.05


class Way(NamedTuple):
    steps: list[Step]
    """Without the node at which it begins."""
    steps_to_pickup: int = 0
    pick: Handling | None = None
    drop: Handling | None = None
    charge: Handling | None = None
    stops_at_start: tuple[Stop, ...] = ()
    """What is due on the node at which it begins."""


class OrderBuilder:
    def __init__(self, settings: Settings, router: Router, listed: Iterable[VehicleSpec]) -> None:
        self.settings, self.vda = settings, settings.vda5050 or Vda5050Settings()
        self.layout, self._router = router.layout, router
        self._listed = {spec.id: spec for spec in listed}
        self._types = self.layout.vehicle_types
        self._placement = Placement(router, self.vda.map_id)
        self._revision = Revision(self.layout, self._placement, self.vda)

    def options(self, memory: Memory) -> VehicleOptions:
        """The settings for this vehicle: those of its serial number, else of its type, else of the site."""
        serial, series = memory.address.serial, memory.capabilities and memory.capabilities.series
        listed, modelled = self._listed.get(serial), self.layout.vehicle(serial)
        names = (
            listed and listed.vehicle_type,
            *((f"{memory.address.manufacturer}.{series}", series) if series else ()),
            modelled and modelled.vehicle_type,
            self.settings.vehicles.vehicle_type,
        )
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

    def locate(self, memory: Memory, state: State, *, on_any_road: bool = False) -> Place | None:
        """For a vehicle that is on no order of ours. Coordinates beat `lastNodeId`, which outlives a push."""
        last, position = self.node(state.last_node_id), state.position
        if position is None or position.x is None or position.y is None:
            return Place(last.id) if last else None
        seen = Sighting(
            (position.x, position.y),
            position.map_id,
            last,
            memory.heading and (memory.heading[0].node, memory.heading[1].node),
            self._profile(memory).vehicle_type,
            is_loaded=bool(state.loads or (memory.task and memory.task.is_picked)),
            is_charging=state.is_charging,
        )
        options = self.options(memory)
        if last and memory.heading is None and self.settings.traffic is not None:
            # One that has stopped as near to its node as it was allowed to must not claim the road beside it.
            allowed_m = self._maker(memory, state).at(last, ()).deviation_m or 0.0
            if allowed_m > options.at_node_m:
                options = options.model_copy(update={"at_node_m": allowed_m})
        place = self._placement.place(seen, options)
        if place is None and on_any_road:
            reach_m = max(options.off_road_m, options.at_node_m, self._touching_m(memory))
            return self._placement.road_under(seen, reach_m)
        return place

    def _touching_m(self, memory: Memory) -> float:
        """How far from a road it can stand and still be touched by a vehicle that drives there."""
        default_m = self.settings.traffic.vehicle_diameter_m if self.settings.traffic else 0.0
        stated_m = memory.capabilities and memory.capabilities.diameter_m
        own_m = max(self._profile(memory).diameter_m or 0.0, stated_m or 0.0) or default_m
        listed_m = (spec.diameter_m or 0.0 for spec in self._listed.values())
        return (own_m + max(own_m, default_m, *listed_m)) / 2

    def _maker(self, memory: Memory, state: State) -> StepMaker:
        modelled = self.layout.vehicle(memory.address.serial) or PlantVehicle("")
        map_id = self.vda.map_id or modelled.map_id or (state.position and state.position.map_id)
        vehicle_type = self._profile(memory).vehicle_type
        return StepMaker(self.layout, self.options(memory), vehicle_type, modelled, map_id or _UNNAMED_MAP)

    def opening(self, memory: Memory, state: State, place: Place, order_id: str, way: Way) -> list[Step]:
        """The steps up to the node at which the way begins. The first must be where the vehicle stands."""
        maker, position = self._maker(memory, state), state.position
        step = self._step(maker, place.node, "passing" if place.spot else "start", way.stops_at_start)
        if not place.is_between and step.theta_rad is not None and not way.stops_at_start:
            step = step._replace(deviation_rad=math.pi)  # it may face any way as it sets off
        if position is None or position.x is None or position.y is None:
            return [step]
        point = (position.x, position.y)
        if not place.is_between and not (way.stops_at_start and _misses(step, point, position.theta)):
            if math.dist(point, (step.x, step.y)) <= (step.deviation_m or _EXACT_M):
                return [step]
            return [step._replace(deviation_m=round(maker.options.at_node_m + _EXACT_M, 3))]
        spot = place.spot and place.spot._replace(edge=self._as_known(maker, place.spot.edge))
        if maker.options.start == "wide_deviation":
            if not place.is_between:
                return [step]  # it must reach the node's pose by itself, or refuse
            behind = (
                self._step(maker, spot.edge.start, "start", ())._replace(node_actions=()) if spot else step
            )
            radius_m = round(math.dist(point, (behind.x, behind.y)) + _EXACT_M, 3)
            first = behind._replace(deviation_m=radius_m, theta_rad=None, deviation_rad=None)
            return [first, maker.by(spot.edge, step)] if spot else [first]
        first = Step(f"{order_id}.s", *point, position.map_id or step.map_id, is_temporary=True)
        return [first, maker.by_rest_of(spot, point, step) if spot else step._replace(edge=f"{order_id}.e")]

    def way(self, memory: Memory, state: State, start: str, assignment: Assignment) -> Way | None:
        """Planned anew, since the vehicle may have gone on since the assignment was made."""
        node = self.layout.node_index.get(start)
        if node is None:
            return None
        if assignment.job is None:
            return self._way_to_park(memory, state, node, assignment)
        return self._way_of_job(memory, state, node, assignment, assignment.job)

    def way_along(
        self,
        memory: Memory,
        state: State,
        nodes: Sequence[str],
        kind: OperationKind | None,
        assignment: Assignment | None,
    ) -> Way:
        """Along nodes that traffic control has chosen, to an action at the last. A closure cuts it short."""
        maker, profile = self._maker(memory, state), self._profile(memory)
        roads = profile.loaded_roads if memory.task and memory.task.is_picked else profile.empty_roads
        route = drivable_part(roads, nodes, self.layout)
        if kind is None or assignment is None or len(route.ids) < len(nodes):
            return Way(self._steps(maker, route, roads, ()))
        job = assignment.job
        place = job.stops[0 if kind == "pick" else -1] if job else assignment.park or ""
        due = (self._stop(maker, kind, place, nodes[-1]),)
        steps = self._steps(maker, route, roads, due)
        way = Way(steps, len(steps), stops_at_start=() if steps else due)
        if job is None:
            return way._replace(charge=charging(due[0], maker.options))
        handling = self.handling(memory, state, job, kind, nodes[-1])
        return way._replace(pick=handling) if kind == "pick" else way._replace(drop=handling)

    def _way_to_park(self, memory: Memory, state: State, node: int, assignment: Assignment) -> Way | None:
        maker, profile, place = self._maker(memory, state), self._profile(memory), assignment.park or ""
        stops = [self.layout.target(place, "charge" if assignment.charge else None, maker.vehicle_type) or ()]
        legs = plan_legs(node, profile, stops, chosen_nodes(assignment, stops, self.layout), 0)
        if legs is None:
            return None
        route = legs[0]
        due = (self._stop(maker, "charge", place, route.ids[-1]),) if assignment.charge else ()
        steps = self._steps(maker, route, profile.empty_roads, due)
        charge = charging(due[0], maker.options) if due else None
        return Way(steps, charge=charge, stops_at_start=() if steps else due)

    def _way_of_job(
        self, memory: Memory, state: State, node: int, assignment: Assignment, job: JobSpec
    ) -> Way | None:
        maker, profile, task = self._maker(memory, state), self._profile(memory), memory.task
        stops = Itinerary(job, self.layout).viable_stops(profile.loaded_roads)
        chosen, first = chosen_nodes(assignment, stops, self.layout), 0
        if len(stops) == 1:
            stops, chosen = stops * 2, [*chosen, None]
        if task and task.job == job.id and task.is_picked:
            first = min(max(task.stops_made, 1), len(stops) - 1)
        legs = plan_legs(node, profile, stops, chosen, first)
        if legs is None:
            return None
        approach = legs[0] if first == 0 else None
        carry = Route.joining(legs[1:] if approach else legs)
        pick = self._stop(maker, "pick", job.pickup, carry.ids[0]) if approach else None
        drop = self._stop(maker, "drop", job.stops[-1], carry.ids[-1])
        loaded_steps = self._steps(maker, carry, profile.loaded_roads, (drop,))
        due = (*([pick] if pick else ()), *(() if loaded_steps else [drop]))
        steps = self._steps(maker, approach, profile.empty_roads, due) if approach else []
        return Way(
            steps + loaded_steps,
            len(steps),
            self.handling(memory, state, job, "pick", pick.node.id) if pick else None,
            self.handling(memory, state, job, "drop", drop.node.id),
            stops_at_start=() if steps else due,
        )

    def handling(
        self, memory: Memory, state: State, job: JobSpec, kind: OperationKind, node: str
    ) -> Handling:
        """How the job's load is picked or dropped on that node."""
        maker = self._maker(memory, state)
        if kind == "pick":
            return load_handling(
                self._stop(maker, kind, job.pickup, node), maker.options, job, {}, v3=is_v3(memory)
            )
        nodes = self.layout.target(job.pickup, "pick", maker.vehicle_type) or ()
        picks = [self._stop(maker, "pick", job.pickup, self.layout.node_ids[index]) for index in nodes]
        load = known_load(picks, maker.options, job, state.loads)
        return load_handling(
            self._stop(maker, kind, job.stops[-1], node), maker.options, job, load, v3=is_v3(memory)
        )

    def _stop(self, maker: StepMaker, kind: OperationKind, place: str, node_id: str) -> Stop:
        node = self.layout.nodes[self.layout.node_index[node_id]]
        return Stop(kind, node, self.layout.stations.get(place), maker.vehicle_type)

    def _step(self, maker: StepMaker, node_id: str, moment: Moment, due: tuple[Stop, ...]) -> Step:
        node = self.layout.nodes[self.layout.node_index[node_id]]
        moments: tuple[Moment, ...] = (moment,)
        if due:
            # After a pick it sets off again within the same order.
            moments = ("end", "start") if due[-1].kind == "pick" else ("end",)
        return maker.at(node, moments, due[0].operation.actions if due else ())

    def _steps(self, maker: StepMaker, route: Route, roads: Roads, due: tuple[Stop, ...]) -> list[Step]:
        """`due` is what is to be done at the route's end."""
        steps = [self._step(maker, name, "passing", ()) for name in route.ids[1:-1]]
        if len(route.ids) > 1:
            steps.append(self._step(maker, route.ids[-1], "end", due))
        return [
            maker.by(self._as_known(maker, edge.leaving(start)), step)
            for start, edge, step in zip(route.ids, roads.edges_along(route.nodes), steps, strict=False)
        ]

    def _as_known(self, maker: StepMaker, edge: Edge) -> Edge:
        if maker.vehicle_type is not None or edge.vehicle_types is None:
            return edge
        return common_to(edge, self._placement.edges_from(edge.start, edge.end))

    def stops_made(self, job: JobSpec, made: int, passed: Iterable[Step]) -> int:
        """How many of the job's stops lie behind a vehicle that had made `made` and then passed these."""
        stops = Itinerary(job, self.layout).stops
        for step in passed:
            index = self.layout.node_index.get(step.node)
            while made < len(stops) and index in stops[made]:
                made += 1
        return made

    def still_has(self, order: Order) -> bool:
        """Whether the layout has the rest of an order that was planned before a restart or a reload."""
        return self._revision.agrees([step for step in order.steps[order.reached :] if not step.is_temporary])


def _misses(step: Step, point: tuple[float, float], theta_rad: float | None) -> bool:
    """Whether the vehicle stands less exactly than the node demands, and so must move first."""
    if step.deviation_m is not None and math.dist(point, (step.x, step.y)) > max(step.deviation_m, _EXACT_M):
        return True
    if step.theta_rad is None or theta_rad is None:
        return False
    return abs(math.remainder(theta_rad - step.theta_rad, math.tau)) > (step.deviation_rad or _EXACT_RAD)
