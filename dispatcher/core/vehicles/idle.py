"""Decides where the vehicles without a job go."""

from dispatcher.core.fleet import Fleet
from dispatcher.core.vehicles.charging import Charging
from dispatcher.core.vehicles.parking import Parking


class IdleVehicles:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self.parking = Parking(fleet)
        self.charging = Charging(fleet, self.parking)

    def tend(self, *, may_top_up: bool = False) -> None:
        """A person's command comes first, then a low battery, then topping up, then parking."""
        if may_top_up:
            self.charging.follow_plugged_in()
        if self._fleet.changes.errands and self._has_errands():
            self.parking.send_to_destinations()
            self.charging.send_low()
        if may_top_up:
            self.charging.forget_failures()
            self.charging.top_up()
        self.parking.park_idle()

    def _has_errands(self) -> bool:
        changes = self._fleet.changes
        vehicles = filter(None, map(self._fleet.vehicles.get, changes.errands))
        changes.errands = {each.id for each in vehicles if each.needs_charge or each.destination}
        return bool(changes.errands)
