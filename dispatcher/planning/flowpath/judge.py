"""Ranks designs by load over the caps and then by travel, and keeps the best one seen."""

import math

import numpy as np

from dispatcher.planning.flowpath.caps import over
from dispatcher.planning.flowpath.chains import Chains
from dispatcher.planning.flowpath.costs import Costs
from dispatcher.planning.flowpath.graphs import Bools, Floats, Ints
from dispatcher.planning.flowpath.traffic import BACKWARD, FORWARD, aisle_loads

ROUNDING = 1e-7
"""Costs that differ by a smaller share count as equal: the batches work in single precision."""

_MOST_REMEMBERED = 200_000


class Judge:
    def __init__(self, chains: Chains, caps: Floats) -> None:
        self.chains, self.costs, self.caps = chains, Costs(chains), caps
        self.capped = bool(np.isfinite(caps).any())
        self.best: Bools = np.zeros(len(chains), bool)
        self.best_overload = self.best_cost = math.inf
        self._overloads: dict[bytes, float] = {}
        steps = [(number, *step) for number, chain in enumerate(chains.chains) for step in chain.aisles]
        self._chain, self._aisle, self._backward = np.array(steps, np.intp).reshape(-1, 3).T

    def directions(self, design: Bools) -> Ints:
        directions = np.zeros(len(self.caps), np.intp)
        directions[self._aisle] = np.where(design[self._chain] != self._backward, BACKWARD, FORWARD)
        return directions

    def overload(self, design: Bools) -> float:
        """The trips over the caps, added up over the aisles."""
        if not self.capped:
            return 0.0
        key = np.packbits(design).tobytes()
        if key not in self._overloads:
            if len(self._overloads) == _MOST_REMEMBERED:
                self._overloads.clear()
            loads = aisle_loads(self.chains.plant, self.directions(design))
            self._overloads[key] = float(over(loads, self.caps).sum())
        return self._overloads[key]

    def consider(self, design: Bools, cost: float) -> float:
        """Keep a strongly connected design if it is the best so far. Returns its overload."""
        overload = self.overload(design)
        if (overload, cost) < (self.best_overload, self.best_cost * (1 + ROUNDING)):
            exact = (overload, self.costs.of_one(design))
            if exact < (self.best_overload, self.best_cost):
                self.best, (self.best_overload, self.best_cost) = design.copy(), exact
        return overload

    def metres_a_trip(self) -> float:
        """A scale for weighing overload against travel."""
        return max(self.best_cost, 1e-9) / max(float(self.chains.trips.sum()), 1e-9)
