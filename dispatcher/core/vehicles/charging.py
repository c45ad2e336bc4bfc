"""Who charges where: low vehicles first, then idle ones that top up."""

from collections.abc import Callable

from dispatcher.core.fleet import Fleet
from dispatcher.core.model.state import Vehicle
from dispatcher.core.vehicles.occupancy import Occupancy
from dispatcher.core.vehicles.parking import Parking
from dispatcher.errors import quoted
from dispatcher.layout.model import Station

_IN_THE_WAY = "another vehicle needs the charger"
_FOR_A_JOB = "its charge does not cover a job that waits"


def give_up_charger(fleet: Fleet, vehicle: Vehicle, why: str) -> None:
    """The charger to which the vehicle was sent does not charge it, so the next try is at another."""
    if (vehicle.battery_pct or 0) >= fleet.settings.battery.resume_pct:
        vehicle.charge_to_pct, vehicle.needs_charge = None, False
        fleet.recall(vehicle, "its battery is charged")
        fleet.want_epoch("vehicle_available")
        return
    charger = vehicle.park or ""
    fleet.site.failed_chargers = {**fleet.site.failed_chargers, charger: fleet.now_s}
    fleet.notice("charger_failed", f"{quoted(charger)} does not charge it: {why}", vehicle=vehicle.id)
    fleet.recall(vehicle, f"{charger} does not charge it")


def charger_in_use(fleet: Fleet, vehicle: Vehicle) -> Station | None:
    """The one at which its reports show it charging. A driver may choose another than it was sent to."""
    if not vehicle.charging or vehicle.omitted[0]:
        return None
    own = fleet.layout.stations.get(vehicle.park or "")
    if own is not None and vehicle.node in own.nodes:
        return own
    return next((each for each in fleet.layout.stations_of("charger") if vehicle.node in each.nodes), None)


class Charging:
    def __init__(self, fleet: Fleet, parking: Parking) -> None:
        self._fleet, self._parking = fleet, parking
        self._chargers = fleet.layout.stations_of("charger")
        self._nodes = {node for station in self._chargers for node in station.nodes}

    @property
    def has_chargers(self) -> bool:
        return bool(self._chargers)

    def send_low(self) -> None:
        fleet = self._fleet
        low = [vehicle for vehicle in fleet.vehicles.values() if vehicle.needs_charge and _can_go(vehicle)]
        if not low:
            return
        untried: list[Vehicle] = []
        if self._chargers:
            occupancy, timeouts = Occupancy(fleet), fleet.settings.timeouts
            # A charger that has failed is a last resort, and not at once.
            untried = self._send(occupancy, low, self._sound_for(timeouts.long_wait_s), _yields_to_a_low_one)
            if fleet.site.failed_chargers and not untried:
                untried = self._send(
                    occupancy, low, self._sound_for(timeouts.closure_s), _yields_to_a_low_one
                )
        for vehicle in sorted(set(low).difference(untried), key=lambda vehicle: vehicle.id):
            lacks_charger = not (vehicle.sent_to_charge or vehicle.charging)
            if lacks_charger and not vehicle.lacks_charger:
                fleet.notice("vehicle_without_charger", self._why_no_charger(vehicle), vehicle=vehicle.id)
            vehicle.lacks_charger = lacks_charger

    def send_for_job(self, vehicle: Vehicle) -> None:
        """It is out of service only if it gets a charger, since it could still do shorter jobs."""
        if _can_go(vehicle):
            chargers = self._sound_for(self._fleet.settings.timeouts.long_wait_s)
            self._send(Occupancy(self._fleet), [vehicle], chargers, _yields_to_a_low_one, _FOR_A_JOB)
            vehicle.needs_charge = vehicle.sent_to_charge

    def top_up(self) -> None:
        fleet, levels = self._fleet, self._fleet.settings.battery
        below_pct = min(levels.top_up_pct, levels.resume_pct)

        def wants_charge(vehicle: Vehicle) -> bool:
            return vehicle.battery_pct is not None and vehicle.battery_pct < below_pct

        def yields(vehicle: Vehicle) -> bool:
            return _can_go(vehicle) and not (
                wants_charge(vehicle) or vehicle.needs_charge or vehicle.charging
            )

        idle = [
            vehicle
            for vehicle in (fleet.vehicles.values() if self._chargers else ())
            if wants_charge(vehicle)
            and _can_go(vehicle)
            and not (vehicle.charging or vehicle.why_unavailable())
        ]
        if idle:
            self._send(Occupancy(fleet), idle, self._sound_for(fleet.settings.timeouts.long_wait_s), yields)

    def follow_plugged_in(self) -> None:
        """A vehicle that charges at another charger holds that one, and frees the one that it was sent to."""
        fleet = self._fleet
        strays = [
            (vehicle, charger)
            for vehicle in (fleet.vehicles.values() if self._chargers else ())
            if vehicle.charging and vehicle.sent_to_charge and vehicle.node in self._nodes
            if (charger := charger_in_use(fleet, vehicle)) and charger.id != vehicle.park
        ]
        for vehicle, charger in sorted(strays, key=lambda stray: stray[0].id):
            occupancy = Occupancy(fleet)
            sent = [other for other in occupancy.on(charger.nodes, vehicle) if other.sent_to_charge]
            if (
                _may_move(vehicle)
                and charger in self._sound_for(fleet.settings.timeouts.long_wait_s)
                and not any(other.charging for other in sent)
                and self._parking.by_distance(vehicle, [charger], charge=True)
            ):
                for other in sent:
                    occupancy.move(other, None, _IN_THE_WAY)
                occupancy.move(vehicle, charger.id, "it charges there already", charge=True)

    def forget_failures(self) -> None:
        site, since_s = self._fleet.site, self._fleet.now_s - self._fleet.settings.timeouts.long_wait_s
        site.failed_chargers = {name: at_s for name, at_s in site.failed_chargers.items() if at_s > since_s}

    def _sound_for(self, span_s: float) -> list[Station]:
        """The open chargers that have not failed within this time."""
        fleet, since_s = self._fleet, self._fleet.now_s - span_s
        return [
            charger
            for charger in self._chargers
            if charger.id not in fleet.closed_places
            and fleet.site.failed_chargers.get(charger.id, since_s) <= since_s
        ]

    def _why_no_charger(self, vehicle: Vehicle) -> str:
        level = (
            "it is to charge"
            if vehicle.battery_pct is None
            else f"its battery is at {vehicle.battery_pct:g}%"
        )
        if not self._chargers:
            return f"{level}, and the layout has no charger"
        occupants = Occupancy(self._fleet).on(sorted(self._nodes), vehicle)
        silent = next((other for other in occupants if other.presence == "lost"), None)
        hint = f"; {silent.id} holds one and is silent, and `remove` frees it" if silent else ""
        return f"{level}, and no charger that it can reach is free and sound{hint}"

    def _send(
        self,
        occupancy: Occupancy,
        vehicles: list[Vehicle],
        chargers: list[Station],
        yields: Callable[[Vehicle], bool],
        reason: str | None = None,
    ) -> list[Vehicle]:
        """Those that stand on a charger keep it. Then the emptiest goes first, to the nearest.

        Returns the vehicles that are left for the next step.
        """
        vehicles = sorted(vehicles, key=lambda vehicle: (vehicle.battery_pct or 0, vehicle.id))
        for vehicle in vehicles:
            for charger in chargers if vehicle.node in self._nodes else ():
                is_taken = any(other.sent_to_charge for other in occupancy.on(charger.nodes))
                if vehicle.node in charger.nodes and not is_taken and not vehicle.sent_to_charge:
                    occupancy.move(vehicle, charger.id, reason or _reason_to_charge(vehicle), charge=True)
        usable = [
            charger
            for charger in chargers
            if all(
                _broke_down_elsewhere(other, charger) or yields(other)
                for other in occupancy.on(charger.nodes)
            )
        ]
        moves = self._parking.moves_at_once(chargers)
        for tried, vehicle in enumerate(vehicles):
            if vehicle.sent_to_charge or not usable:
                continue
            if not moves:
                return vehicles[tried:]
            nearest = self._parking.by_distance(vehicle, occupancy.free(usable), charge=True)
            for charger in nearest or self._parking.by_distance(vehicle, usable, charge=True):
                if all(self._make_way(occupancy, other) for other in occupancy.on(charger.nodes, vehicle)):
                    occupancy.move(vehicle, charger.id, reason or _reason_to_charge(vehicle), charge=True)
                    usable = [other for other in usable if set(other.nodes).isdisjoint(charger.nodes)]
                    moves -= 1
                    break
        return []

    def _make_way(self, occupancy: Occupancy, vehicle: Vehicle) -> bool:
        if vehicle.status == "unavailable":
            occupancy.move(vehicle, None, _IN_THE_WAY)
            return True
        refuge = self._parking.refuge(occupancy, vehicle, self._nodes)
        if refuge is not None:
            occupancy.move(vehicle, refuge, _IN_THE_WAY)
        return refuge is not None


def _reason_to_charge(vehicle: Vehicle) -> str:
    if vehicle.charge_to_pct is not None:
        return f"it is to charge to {vehicle.charge_to_pct:g}%"
    return "its battery is low" if vehicle.needs_charge else "it is idle, and tops its battery up"


def _may_move(vehicle: Vehicle) -> bool:
    """A vehicle that is out of service moves only at a person's word."""
    return (
        vehicle.presence == "present"
        and vehicle.status in ("idle", "moving")
        and vehicle.node is not None
        and vehicle.job is None
        and not (vehicle.pause or vehicle.stalled or vehicle.destination)
        and (not vehicle.disabled or vehicle.charge_to_pct is not None)
    )


def _can_go(vehicle: Vehicle) -> bool:
    return _may_move(vehicle) and not vehicle.sent_to_charge


def _yields_to_a_low_one(vehicle: Vehicle) -> bool:
    return _may_move(vehicle) and not (vehicle.sent_to_charge and vehicle.needs_charge)


def _broke_down_elsewhere(vehicle: Vehicle, charger: Station) -> bool:
    return vehicle.status == "unavailable" and vehicle.node not in charger.nodes and not vehicle.charging
