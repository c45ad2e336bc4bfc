"""What a policy is. Policies import this module and `view`, so both keep their names."""

from typing import Protocol

from dispatcher.core.model.plan import Pairing, Parking, Plan
from dispatcher.core.view import FleetView

__all__ = ["Pairing", "Parking", "Plan", "Policy"]


class Policy(Protocol):
    """Keeps no state between epochs, reads no clock, and draws only from `view.seed`."""

    lookahead: int
    """How many unassigned jobs of each sequence it wants to choose from."""

    def decide(self, view: FleetView) -> Plan: ...
