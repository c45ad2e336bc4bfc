"""Sends low vehicles to free chargers, and idle ones to free parking places."""

import numpy as np

from dispatcher.core.decisions import Assignment
from dispatcher.core.fleet import Fleet
from dispatcher.core.state import Vehicle
from dispatcher.errors import quoted
from dispatcher.layout.model import Station


class ParkingLot:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._chargers = fleet.layout.stations_of("charger")
        self._places = fleet.layout.stations_of("parking")
        self._charger_nodes = {node for station in self._chargers for node in station.nodes}
        self._parking_nodes = {node for station in self._places for node in station.nodes}

    def free_places(self) -> tuple[str, ...] | None:
        """None where the layout names no parking places, so that a vehicle may wait anywhere."""
        return tuple(station.id for station in self._free(self._places)) if self._places else None

    def _free(self, stations: list[Station], *, ignore_idlers: bool = False) -> list[Station]:
        vehicles = self._fleet.vehicles.values()
        reserved = {vehicle.park for vehicle in vehicles}
        occupied = {
            vehicle.node
            for vehicle in vehicles
            if vehicle.job is None
            and vehicle.park is None
            and not (ignore_idlers and vehicle.hindrance() is None and not vehicle.charging)
        }
        return [s for s in stations if s.id not in reserved and occupied.isdisjoint(s.nodes)]

    def send(self, vehicle: Vehicle, place: str, reason: str, *, charge: bool = False) -> str | None:
        """Returns why the vehicle cannot go there, or None once it is sent."""
        fleet = self._fleet
        target = fleet.layout.target(place)
        if target is None or vehicle.node is None:
            return f"the layout has no place {quoted(place)}"
        build = fleet.builds[vehicle.id]
        route = build.empty_roads.route(fleet.layout.node_index[vehicle.node], target)
        if route is None:
            return f"the vehicle cannot reach {quoted(place)}"
        eta_s = round(route.cost_m / build.speed_mps, 1)
        fleet.instruct(vehicle, Assignment(vehicle.id, 0, reason, None, route.ids, (), eta_s, place, charge))
        return None

    def send_for_policy(self, vehicle: Vehicle, place: str, reason: str) -> str | None:
        if vehicle.job is not None or vehicle.hindrance():
            return "the vehicle is not idle"
        if vehicle.park == place:
            return None
        free = self.free_places()
        if free is not None and place not in free:
            return f"{quoted(place)} is not a free parking place"
        return self.send(vehicle, place, reason)

    def tend(self) -> None:
        after_idle_s = self._fleet.settings.parking.after_idle_s
        if not (self._chargers or (self._places and after_idle_s is not None)):
            return
        jobless = [
            vehicle
            for vehicle in self._fleet.vehicles.values()
            if vehicle.job is None and vehicle.presence == "present" and vehicle.status in ("idle", "moving")
        ]
        low = [v for v in jobless if v.needs_charge and not v.sent_to_charge and v.node is not None]
        if self._places:
            idle_since_s = -np.inf if after_idle_s is None else self._fleet.now_s - after_idle_s
            idle = [
                vehicle
                for vehicle in jobless
                if vehicle.park is None
                and vehicle.node not in self._parking_nodes
                and (vehicle.free_since_s <= idle_since_s or (low and vehicle.node in self._charger_nodes))
                and vehicle.hindrance() is None
            ]
            if idle:
                idle.sort(key=lambda vehicle: (vehicle.free_since_s, vehicle.id))
                self._send_to_nearest(idle, self._free(self._places), "it is idle")
        if low:
            self._send_to_chargers(sorted(low, key=lambda vehicle: (vehicle.battery_pct, vehicle.id)))

    def _send_to_chargers(self, low: list[Vehicle]) -> None:
        reserved = {vehicle.park for vehicle in self._fleet.vehicles.values()}
        for vehicle in low:
            for charger in self._chargers:
                if (
                    vehicle.node in charger.nodes
                    and charger.id not in reserved
                    and not vehicle.sent_to_charge
                ):
                    self.send(vehicle, charger.id, "its battery is low", charge=True)
                    reserved.add(charger.id)
        # A charged vehicle with nowhere to park must not block its charger for ever.
        for ignore_idlers in (False, True):
            unsent = [vehicle for vehicle in low if not vehicle.sent_to_charge]
            free = self._free(self._chargers, ignore_idlers=ignore_idlers)
            self._send_to_nearest(unsent, free, "its battery is low", charge=True)

    def _send_to_nearest(
        self, vehicles: list[Vehicle], free: list[Station], reason: str, *, charge: bool = False
    ) -> None:
        layout = self._fleet.layout
        for vehicle in vehicles:
            if not free:
                return
            targets = [layout.target(station.id) or () for station in free]
            node = np.array([layout.node_index[vehicle.node or ""]])
            metres = self._fleet.builds[vehicle.id].empty_roads.metres(targets, node)[:, 0]
            if metres.min() < np.inf:
                self.send(vehicle, free.pop(int(metres.argmin())).id, reason, charge=charge)
