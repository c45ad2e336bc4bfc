"""Sends low vehicles to free chargers, and idle ones to free parking places."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from dispatcher.core.fleet import Fleet
from dispatcher.core.model.decisions import Assignment
from dispatcher.core.model.state import Vehicle
from dispatcher.errors import quoted
from dispatcher.layout.model import Station

_LOW = "its battery is low"
_IN_THE_WAY = "another vehicle needs the charger"


class _Claims:
    """Who stands on each node without a job, or has been sent there. Stations may share a node."""

    def __init__(self, fleet: Fleet) -> None:
        self._stations = fleet.layout.stations
        self._by_node: dict[str, list[Vehicle]] = {}
        for vehicle in fleet.vehicles.values():
            if vehicle.job is None:
                self.add(vehicle)

    def _nodes(self, vehicle: Vehicle) -> tuple[str, ...]:
        if (park := vehicle.park) is not None:
            return self._stations[park].nodes if park in self._stations else (park,)
        return () if vehicle.node is None else (vehicle.node,)

    def add(self, vehicle: Vehicle) -> None:
        for node in self._nodes(vehicle):
            self._by_node.setdefault(node, []).append(vehicle)

    def remove(self, vehicle: Vehicle) -> None:
        for node in self._nodes(vehicle):
            self._by_node[node].remove(vehicle)

    def on(self, nodes: Iterable[str], but: Vehicle | None = None) -> list[Vehicle]:
        return list(dict.fromkeys(v for node in nodes for v in self._by_node.get(node, ()) if v is not but))

    def free(self, stations: Iterable[Station], for_vehicle: Vehicle | None = None) -> list[Station]:
        return [station for station in stations if not self.on(station.nodes, for_vehicle)]


class ParkingLot:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._chargers = fleet.layout.stations_of("charger")
        self._places = fleet.layout.stations_of("parking")
        self._charger_nodes = {node for station in self._chargers for node in station.nodes}
        self._parking_nodes = {node for station in self._places for node in station.nodes}
        self._station_nodes = {node for station in fleet.layout.stations.values() for node in station.nodes}
        work = fleet.layout.stations_of("work")
        self._work = tuple(fleet.layout.node_index[node] for station in work for node in station.nodes)

    def free_places(self) -> tuple[str, ...] | None:
        """None where the layout names no parking places, so that a vehicle may wait anywhere."""
        return tuple(s.id for s in _Claims(self._fleet).free(self._places)) if self._places else None

    def send(self, vehicle: Vehicle, place: str, reason: str, *, charge: bool = False) -> str | None:
        """Returns why the vehicle cannot go there, or None once it is sent."""
        fleet = self._fleet
        target = fleet.layout.target(place)
        if target is None or vehicle.node is None:
            return f"the layout has no place {quoted(place)}"
        profile = fleet.profiles[vehicle.id]
        route = profile.empty_roads.route(fleet.layout.node_index[vehicle.node], target)
        if route is None:
            return f"the vehicle cannot reach {quoted(place)}"
        eta_s = round(route.cost_m / profile.speed_mps, 1)
        fleet.instruct(vehicle, Assignment(vehicle.id, 0, reason, None, route.ids, (), eta_s, place, charge))
        return None

    def send_for_policy(self, vehicle: Vehicle, place: str, reason: str) -> str | None:
        if vehicle.job is not None or vehicle.why_unavailable():
            return "the vehicle is not idle"
        if vehicle.park == place:
            return None
        named = [station for station in self._places if station.id == place]
        if self._places and not _Claims(self._fleet).free(named, vehicle):
            return f"{quoted(place)} is not a free parking place"
        return self.send(vehicle, place, reason)

    def tend(self) -> None:
        fleet, after_idle_s = self._fleet, self._fleet.settings.parking.after_idle_s
        vehicles = fleet.vehicles.values()
        low = [v for v in vehicles if v.needs_charge and _waits_for_charger(v)] if self._chargers else []
        idle = []
        if self._places and after_idle_s is not None:
            idle = [
                vehicle
                for vehicle in vehicles
                if vehicle.job is None
                and vehicle.park is None
                and vehicle.node not in self._parking_nodes
                and vehicle.free_since_s <= fleet.now_s - after_idle_s
                and vehicle.why_unavailable() is None
            ]
        if not (low or idle):
            return
        claims = _Claims(fleet)
        if low:
            self._send_to_chargers(claims, sorted(low, key=lambda vehicle: (vehicle.battery_pct, vehicle.id)))
        self._send_to_places(claims, sorted(idle, key=lambda vehicle: (vehicle.free_since_s, vehicle.id)))

    def _send_to_places(self, claims: _Claims, idle: list[Vehicle]) -> None:
        free = claims.free(self._places)
        for vehicle in idle:
            if vehicle.park is None and (place := self._parking_for(vehicle, free)):
                self._move(claims, vehicle, place.id, "it is idle")
                free = claims.free(free)

    def _send_to_chargers(self, claims: _Claims, low: list[Vehicle]) -> None:
        for vehicle in low:
            for charger in self._chargers if vehicle.node in self._charger_nodes else ():
                is_taken = any(other.sent_to_charge for other in claims.on(charger.nodes))
                if vehicle.node in charger.nodes and not is_taken and not vehicle.sent_to_charge:
                    self._move(claims, vehicle, charger.id, _LOW, charge=True)
        usable = [c for c in self._chargers if all(_can_yield(v, c) for v in claims.on(c.nodes))]
        for vehicle in low:
            if vehicle.sent_to_charge or not usable:
                continue
            for charger in self._by_distance(vehicle, claims.free(usable)) or self._by_distance(
                vehicle, usable
            ):
                if all(self._make_way(claims, other) for other in claims.on(charger.nodes, vehicle)):
                    self._move(claims, vehicle, charger.id, _LOW, charge=True)
                    usable = [other for other in usable if set(other.nodes).isdisjoint(charger.nodes)]
                    break

    def _make_way(self, claims: _Claims, vehicle: Vehicle) -> bool:
        if vehicle.status == "unavailable":
            claims.remove(vehicle)
            self._fleet.recall(vehicle, _IN_THE_WAY)
            claims.add(vehicle)
            return True
        places = [place for place in self._places if self._charger_nodes.isdisjoint(place.nodes)]
        place = self._parking_for(vehicle, claims.free(places))
        refuge = (
            (place.id if place else None)
            or self._node_near(claims, vehicle, avoiding=self._station_nodes)
            or self._node_near(claims, vehicle, avoiding=self._charger_nodes)
        )
        if refuge is not None:
            self._move(claims, vehicle, refuge, _IN_THE_WAY)
        return refuge is not None

    def _node_near(self, claims: _Claims, vehicle: Vehicle, avoiding: set[str]) -> str | None:
        """The free one that is the fewest edges away, with a way back."""
        layout, roads = self._fleet.layout, self._fleet.profiles[vehicle.id].empty_roads
        start = layout.node_index[vehicle.node or ""]
        seen, queue, offsets = {start}, deque([start]), roads.graph.indptr
        while queue:
            index = queue.popleft()
            name = layout.node_ids[index]
            if name not in avoiding and layout.target(name) == (index,) and not claims.on([name]):
                return name
            for end in roads.graph.indices[offsets[index] : offsets[index + 1]].tolist():
                if end not in seen and roads.components[end] == roads.components[start]:
                    seen.add(end)
                    queue.append(end)
        return None

    def _move(
        self, claims: _Claims, vehicle: Vehicle, place: str, reason: str, *, charge: bool = False
    ) -> None:
        claims.remove(vehicle)
        self.send(vehicle, place, reason, charge=charge)
        claims.add(vehicle)

    def _parking_for(self, vehicle: Vehicle, free: list[Station]) -> Station | None:
        return next(iter(self._by_distance(vehicle, free)), None)

    def _by_distance(self, vehicle: Vehicle, stations: list[Station]) -> list[Station]:
        """Those that it can reach, and leave again."""
        if not stations:
            return []
        layout, roads = self._fleet.layout, self._fleet.profiles[vehicle.id].empty_roads
        targets, node = [layout.target(s.id) or () for s in stations], layout.node_index[vehicle.node or ""]
        metres = roads.metres(targets, np.array([node]))[:, 0]
        reachable = [index for index in np.argsort(metres, kind="stable").tolist() if metres[index] < np.inf]
        return [
            stations[index]
            for index in reachable
            if any(roads.reaches(end, (node,)) or roads.reaches(end, self._work) for end in targets[index])
        ]


def _waits_for_charger(vehicle: Vehicle) -> bool:
    is_able = (
        vehicle.presence == "present" and vehicle.status in ("idle", "moving") and vehicle.node is not None
    )
    return is_able and vehicle.job is None and not vehicle.sent_to_charge


def _can_yield(vehicle: Vehicle, charger: Station) -> bool:
    """It is there with no need to be, or broke down on its way there."""
    if vehicle.status == "unavailable":
        return vehicle.node not in charger.nodes and not vehicle.charging
    return (
        vehicle.presence == "present"
        and vehicle.status != "working"
        and vehicle.node is not None
        and not vehicle.sent_to_charge
    )
