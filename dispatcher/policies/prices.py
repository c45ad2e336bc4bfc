"""What later jobs lose when a vehicle is taken now, in seconds of waiting."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from dispatcher.core.estimates.distributions import Floats
from dispatcher.core.view import OUT, FleetView
from dispatcher.policies.demand import demand_of
from dispatcher.policies.latest import LatestCounts
from dispatcher.policies.scale import Scale
from dispatcher.settings.policies import BalancedSettings

_SOON_JOB_TIMES = 0.45  # a vehicle that is busy for this long counts as a quarter of an idle one
_SCARCITY_UNIT = 0.06
_FULL_IMBALANCE = 0.3
_LEAST_DRIVE_WEIGHT = 0.5
_GRAIN = 16  # of a second; rounding to it lets every machine's BLAS give the same decisions
_LONGEST_REST_S, _REST_WEIGHT = 1e5, 1e-6 / 4


def size_price(view: FleetView, scale: Scale, weights: BalancedSettings) -> Floats | float:
    """A vehicle is dear by the share of recent jobs that it can lift, more so if few others can."""
    sizes = _sizes(view.vehicles.capacity_kg.tobytes())
    if sizes.are_alike:
        return 0.0
    shares, own_shares = sizes.liftable_shares(view.recent_weights_kg)
    job_s, strain = weights.spare_job_times * scale.job_s, scale.strain
    return (weights.spare_drives * scale.drive_s + job_s * strain) * shares + job_s * (
        1 - strain
    ) * own_shares


def place_price(view: FleetView, scale: Scale, weights: BalancedSettings, drive_weight: float) -> Floats:
    """A vehicle is dear where few others are near the usual pickups, and cheap where it has to leave anyhow.

    The second applies where loads flow one way. Every vehicle then has to drive back sooner or later, so
    to pass a far one over saves no travel, and only takes it out of use.
    """
    vehicles, demand = view.vehicles, demand_of(view)
    readiness = vehicles.busy_s + (soon_s := _SOON_JOB_TIMES * scale.job_s)
    np.divide(soon_s, readiness, readiness)
    readiness *= readiness
    if scale.in_service < len(readiness):
        readiness[vehicles.mode == OUT] = 0
    confidence = demand.confidence(scale.in_service)
    price_m = demand.scarcity(vehicles.node, readiness, confidence * scale.in_use)
    price_m *= weights.scarcity_drives * _SCARCITY_UNIT * demand.spread_m
    way_m = demand.mean_way_m(vehicles.node)
    mean_way_m = float(np.add.reduce(way_m if scale.in_service == len(way_m) else way_m[readiness > 0]))
    if (mean_way_m := mean_way_m / scale.in_service) > demand.spread_m:
        imbalance = min((1 - demand.spread_m / mean_way_m) / _FULL_IMBALANCE, 1)
        way_m *= confidence * imbalance * max(drive_weight - _LEAST_DRIVE_WEIGHT, 0)
        price_m -= way_m
    price_m *= _GRAIN * len(price_m) / float(np.add.reduce(vehicles.speed_mps))
    price_s: Floats = np.rint(price_m, price_m)
    price_s /= _GRAIN
    return price_s


def rest_price(view: FleetView) -> Floats:
    """Too small to do more than break a tie, in favour of the vehicle that has been idle longest."""
    return np.maximum(view.vehicles.free_since_s - view.now_s, -_LONGEST_REST_S) * _REST_WEIGHT


class _Sizes:
    """The fleet's distinct capacities."""

    def __init__(self, capacities: bytes) -> None:
        sizes_kg, self._size, counts = np.unique(
            np.frombuffer(capacities), return_inverse=True, return_counts=True
        )
        self.are_alike = len(sizes_kg) == 1
        self._lifters = counts[::-1].cumsum()[::-1]
        self._needs = LatestCounts(partial(bisect_left, sizes_kg.tolist()), len(sizes_kg), self._shares_of)

    def liftable_shares(self, recent_weights_kg: Sequence[float]) -> tuple[Floats, Floats]:
        """For each vehicle: of the recent jobs, and of those divided among all that can lift them."""
        return self._needs.summary(recent_weights_kg)

    def _shares_of(self, counts: Floats, _total: int) -> tuple[Floats, Floats]:
        """Each size counts as one such job too, so that large vehicles are spared from the start."""
        needs = counts + 1
        shares = needs / np.add.reduce(needs)
        return np.add.accumulate(shares)[self._size], np.add.accumulate(shares / self._lifters)[self._size]


_sizes = lru_cache(maxsize=1)(_Sizes)
