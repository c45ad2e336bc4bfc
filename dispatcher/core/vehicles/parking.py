"""Where a vehicle without a job waits: at a parking place, or wherever it is out of the way."""

from collections import deque

import numpy as np

from dispatcher.core import routing
from dispatcher.core.fleet import Fleet
from dispatcher.core.model.state import Vehicle
from dispatcher.core.vehicles.occupancy import Occupancy
from dispatcher.errors import quoted
from dispatcher.layout.model import Station

_STATIONS_AT_ONCE = 20_000


class Parking:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet, layout = fleet, fleet.layout
        self._places = layout.stations_of("parking")
        self._parking_nodes = {node for station in self._places for node in station.nodes}
        self._station_nodes = {node for station in layout.stations.values() for node in station.nodes}
        work = layout.stations_of("work")
        self._work = tuple(layout.node_index[node] for station in work for node in station.nodes)

    def free_places(self) -> tuple[str, ...] | None:
        """None where the layout names no parking places, so that a vehicle may wait anywhere."""
        return tuple(s.id for s in Occupancy(self._fleet).free(self._places)) if self._places else None

    def send_for_policy(self, vehicle: Vehicle, place: str, reason: str) -> str | None:
        """Returns why the vehicle cannot go there, or None once it is sent."""
        if vehicle.job is not None or vehicle.why_unavailable():
            return "the vehicle is not idle"
        if vehicle.park == place or vehicle.sent_to_charge:
            return None
        named = [station for station in self._places if station.id == place]
        if self._places and not Occupancy(self._fleet).free(named, vehicle):
            return f"{quoted(place)} is not a free parking place"
        if self._fleet.layout.target(place) is None:
            return f"the layout has no place {quoted(place)}"
        is_sent = routing.send_to(self._fleet, vehicle, place, reason)
        return None if is_sent else f"the vehicle cannot reach {quoted(place)}"

    def send_to_destinations(self) -> None:
        """A vehicle that a person sent somewhere while it had a load goes there once it is free."""
        fleet = self._fleet
        due = [v for v in fleet.vehicles.values() if v.destination not in (None, v.park) and v.job is None]
        for vehicle in sorted(due, key=lambda vehicle: vehicle.id):
            place = vehicle.destination or ""
            if vehicle.presence == "present" and not routing.send_to_destination(
                fleet, vehicle, "a person sent it"
            ):
                vehicle.destination = None
                fleet.notice("order_failed", f"it has no way to {quoted(place)}", vehicle=vehicle.id)
                fleet.want_epoch("vehicle_available")

    def park_idle(self) -> None:
        fleet, after_idle_s = self._fleet, self._fleet.settings.parking.after_idle_s
        if not self._places or after_idle_s is None:
            return
        idle = [
            vehicle
            for vehicle in fleet.vehicles.values()
            if vehicle.job is None
            and vehicle.park is None
            and vehicle.node not in self._parking_nodes
            and vehicle.free_since_s <= fleet.now_s - after_idle_s
            and vehicle.why_unavailable() is None
        ]
        if not idle:
            return
        occupancy = Occupancy(fleet)
        free, moves = occupancy.free(self._places), self.moves_at_once(self._places)
        stranded = set()
        for vehicle in sorted(idle, key=lambda vehicle: (vehicle.free_since_s, vehicle.id)):
            roads = fleet.profiles[vehicle.id].empty_roads
            area = (roads.number, roads.components[fleet.layout.node_index[vehicle.node or ""]])
            if area in stranded:
                continue
            if not (nearest := self.by_distance(vehicle, free)):
                stranded.add(area)
                continue
            occupancy.move(vehicle, nearest[0].id, "it is idle")
            if not (moves := moves - 1):
                return
            free = occupancy.free(free)

    def moves_at_once(self, stations: list[Station]) -> int:
        """How many vehicles one step may find a station for. The others go at the next tick."""
        return max(
            1, min(self._fleet.router.searches_at_once // 2, _STATIONS_AT_ONCE // max(1, len(stations)))
        )

    def refuge(self, occupancy: Occupancy, vehicle: Vehicle, avoiding: set[str]) -> str | None:
        """A free parking place, else a nearby node, that has none of the nodes to avoid."""
        places = occupancy.free(place for place in self._places if avoiding.isdisjoint(place.nodes))
        if nearest := self.by_distance(vehicle, places):
            return nearest[0].id
        return self._node_near(occupancy, vehicle, self._station_nodes) or self._node_near(
            occupancy, vehicle, avoiding
        )

    def _node_near(self, occupancy: Occupancy, vehicle: Vehicle, avoiding: set[str]) -> str | None:
        """The free one that is the fewest edges away, with a way back."""
        layout, roads = self._fleet.layout, self._fleet.profiles[vehicle.id].empty_roads
        start = layout.node_index[vehicle.node or ""]
        seen, queue, offsets = {start}, deque([start]), roads.graph.indptr
        while queue:
            index = queue.popleft()
            name = layout.node_ids[index]
            if name not in avoiding and layout.target(name) == (index,) and not occupancy.on([name]):
                return name
            for end in roads.graph.indices[offsets[index] : offsets[index + 1]].tolist():
                if end not in seen and roads.components[end] == roads.components[start]:
                    seen.add(end)
                    queue.append(end)
        return None

    def by_distance(
        self, vehicle: Vehicle, stations: list[Station], *, charge: bool = False
    ) -> list[Station]:
        """Those that it can reach, and leave again."""
        if not stations:
            return []
        fleet = self._fleet
        roads, node = fleet.profiles[vehicle.id].empty_roads, fleet.layout.node_index[vehicle.node or ""]
        targets = [routing.target_for(fleet, vehicle, station.id, charge=charge) for station in stations]
        usable = [
            (station, target)
            for station, target in zip(stations, targets, strict=True)
            if roads.reaches(node, target)
            and any(roads.reaches(end, (node,)) or roads.reaches(end, self._work) for end in target)
        ]
        metres = roads.metres_from(node, [target for _, target in usable])
        return [usable[index][0] for index in np.argsort(metres, kind="stable").tolist()]
