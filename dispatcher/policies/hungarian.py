"""Online minimum-cost assignment (Kwon, Son and Ha, 2018)."""

from dataclasses import dataclass

import numpy as np

from dispatcher.core.policy import Plan
from dispatcher.core.view import IDLE, WORKING, FleetView, Indices
from dispatcher.policies.matching import cheapest_matching
from dispatcher.policies.plans import plan_of
from dispatcher.policies.urgency import add_urgency

LEAST_TIME = "that gives the least total time to start"

_TIE_S = 0.5  # a gain smaller than this is a tie, on which a vehicle keeps its job


@dataclass
class Hungarian:
    """Matches the jobs not yet started with the vehicles in scope, by the time until each could start."""

    scope: int
    """The busiest mode of vehicle that takes part."""
    lookahead: int = 1

    def decide(self, view: FleetView) -> Plan:
        if not view.jobs.ids:
            return Plan()
        return plan_of(view, *self.match(view), LEAST_TIME)

    def match(self, view: FleetView) -> tuple[Indices, Indices]:
        allowed, holder = view.allowed, view.jobs.holder
        if self.scope != WORKING:
            allowed = allowed & (view.vehicles.mode <= self.scope)
        held = np.flatnonzero(holder >= 0)
        if self.scope == IDLE:
            allowed[held] = False
        cost = view.seconds_to_start()
        cost[held, holder[held]] -= _TIE_S
        add_urgency(cost, view)
        return cheapest_matching(cost, allowed, holder)
