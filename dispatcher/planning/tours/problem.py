"""What is to be toured, and the measures of a tour."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from dispatcher.errors import InputError, quoted

MOST_STOPS = 2000
DEPOT = 0

Tour: TypeAlias = list[int]
"""Indices of stops in driving order, without the depot at either end."""

_MOST_NAMED = 10


def within(limit: float) -> float:
    """The limit with room for rounding, so that 0.1 + 0.2 fits into 0.3."""
    return limit * (1 + 1e-12)


def require_few_enough(stops: int) -> None:
    if stops > MOST_STOPS:
        raise InputError(f"{stops:,} stops are too many; tours are planned for at most {MOST_STOPS:,}")


@dataclass(frozen=True, slots=True)
class TourProblem:
    """Index 0 is the depot. `distance[a, b]` leads from a to b, and need not equal the way back."""

    ids: tuple[str, ...]
    xy: NDArray[np.float64]
    demand: NDArray[np.float64]
    distance: NDArray[np.float64]
    capacity: float = math.inf
    max_length: float = math.inf
    allowance: float = 0.0

    @property
    def stops(self) -> range:
        return range(1, len(self.ids))

    def load(self, tour: Tour) -> float:
        return math.fsum(self.demand[tour])

    def travel(self, tour: Tour) -> float:
        return math.fsum(self.distance[[DEPOT, *tour], [*tour, DEPOT]])

    def length(self, tour: Tour) -> float:
        return self.travel(tour) + self.allowance * len(tour)

    def total_travel(self, tours: Iterable[Tour]) -> float:
        return math.fsum(map(self.travel, tours))

    def fits(self, tour: Tour) -> bool:
        return self.load(tour) <= within(self.capacity) and self.length(tour) <= within(self.max_length)

    def require_every_stop_to_fit(self) -> None:
        misfits = [stop for stop in self.stops if not self.fits([stop]) or math.isinf(self.travel([stop]))]
        if misfits:
            named = [
                f"stop {quoted(self.ids[s])} fits no tour: {self._why(s)}" for s in misfits[:_MOST_NAMED]
            ]
            more = [f"and {len(misfits) - _MOST_NAMED} more"] if len(misfits) > _MOST_NAMED else []
            raise InputError("; ".join(named + more))

    def _why(self, stop: int) -> str:
        if math.isinf(self.distance[DEPOT, stop]):
            return "no road leads to it from the depot"
        if math.isinf(self.distance[stop, DEPOT]):
            return "no road leads from it back to the depot"
        if self.demand[stop] > within(self.capacity):
            return f"its demand of {self.demand[stop]:.10g} is over the capacity of {self.capacity:.10g}"
        return (
            f"there and back, with its allowance, is {self.length([stop]):.10g}, "
            f"over the length limit of {self.max_length:.10g}"
        )
