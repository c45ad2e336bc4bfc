"""How much longer or shorter than usual the handling takes at each place."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dispatcher.core.estimates.distributions import Floats
from dispatcher.core.estimates.history import Observations

_LEAST_REPEATS = 8  # of places, from which the spread within a place is judged
_SIGNIFICANCE = 3.5  # in standard deviations of the logarithm of the F ratio
_LEAST_SPREAD = 0.02  # as a share of the time; a smaller difference is rounding


class PlaceFactors(NamedTuple):
    """Both are empty unless the places differ by more than chance."""

    at_pickup: Mapping[str, float] = {}
    at_dropoff: Mapping[str, float] = {}

    def of(self, pickup: str, dropoff: str | None) -> float:
        return self.at_pickup.get(pickup, 1.0) * self.at_dropoff.get(dropoff or "", 1.0)


def fit_places(observed: Observations) -> tuple[PlaceFactors, Sequence[float]]:
    """The factors, and the counted times as they would have been at a place with the factor 1."""
    count = len(observed.pickups) - len(observed.fresh_s)
    if count <= _LEAST_REPEATS:
        return PlaceFactors(), observed.counted_s
    times_s = np.array(observed.counted_s[-count:], float)
    at_pickup = _take_out_factors(times_s, observed.pickups[:count])
    at_dropoff = _take_out_factors(times_s, observed.dropoffs[:count]) if observed.dropoffs else {}
    return PlaceFactors(at_pickup, at_dropoff), times_s.tolist()


def _take_out_factors(times_s: Floats, places: Sequence[str]) -> dict[str, float]:
    """Divides `times_s` by the factors that it returns.

    It is a one-way analysis of variance with random effects, so a place with few jobs stays near the mean.
    It works on logarithms, so that one job that went wrong does not make its place a slow one.
    """
    numbers = {place: number for number, place in enumerate(dict.fromkeys(places))}
    others, repeats = len(numbers) - 1, len(places) - len(numbers)
    if not others or repeats < _LEAST_REPEATS:
        return {}
    place = np.fromiter(map(numbers.__getitem__, places), np.intp, len(places))
    logs, jobs = np.log1p(times_s), np.bincount(place)
    logs -= logs.mean()
    means = np.bincount(place, logs) / jobs
    between = float((jobs * means**2).sum()) / others
    within = max(float(((logs - means[place]) ** 2).sum()) / repeats, _LEAST_SPREAD**2)
    if between <= within * math.exp(_SIGNIFICANCE * math.sqrt(2 / others + 2 / repeats)):
        return {}
    variance = (between - within) * len(numbers) / len(places)
    # Rounded, so that a machine whose logarithm differs in the last bit makes the same decisions.
    factors = np.exp(means * jobs / (jobs + within / variance)).round(3).clip(0.01, 100)
    times_s /= factors[place]
    return dict(zip(numbers, factors.tolist(), strict=True))
