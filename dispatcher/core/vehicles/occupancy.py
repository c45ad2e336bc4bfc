"""Which chargers and parking places are taken."""

from collections.abc import Iterable

from dispatcher.core import routing
from dispatcher.core.fleet import Fleet
from dispatcher.core.model.state import Vehicle
from dispatcher.layout.model import Station


class Occupancy:
    """Who stands on each node without a job, or has been sent there. Stations may share a node."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet, self._stations = fleet, fleet.layout.stations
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
        """Those that are open, and that no other vehicle has."""
        closed = self._fleet.closed_places
        return [each for each in stations if each.id not in closed and not self.on(each.nodes, for_vehicle)]

    def move(self, vehicle: Vehicle, place: str | None, reason: str, *, charge: bool = False) -> None:
        """Sends the vehicle to the place, or without one recalls it."""
        self.remove(vehicle)
        if place is None:
            self._fleet.recall(vehicle, reason)
        else:
            routing.send_to(self._fleet, vehicle, place, reason, charge=charge)
        self.add(vehicle)
