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
        if any(each.needs_charge or each.destination for each in self._fleet.vehicles.values()):
            self.parking.send_to_destinations()
            self.charging.send_low()
        if may_top_up:
            self.charging.forget_failures()
            self.charging.top_up()
        self.parking.park_idle()
