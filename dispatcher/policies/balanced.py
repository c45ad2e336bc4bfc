"""The matching of Kwon, Son and Ha (2018), with costs that also count what a pairing does to later jobs."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from dispatcher.core.estimates.distributions import Floats
from dispatcher.core.policy import Plan
from dispatcher.core.view import OUT, FleetView
from dispatcher.policies.districts import districts_of
from dispatcher.policies.latest import LatestCounts
from dispatcher.policies.matching import cheapest_matching
from dispatcher.policies.plans import plan_of
from dispatcher.policies.urgency import add_urgency
from dispatcher.settings.policies import BalancedSettings

_WHY = "that is best for waits, empty travel and the vehicles left for later jobs"
_ZERO = np.float64(0)
_LEAST_DRIVE_S = 1.0
_LEAST_KEEP_S = 10.0  # turning round takes a vehicle some seconds, however small the site
_SOON_JOB_TIMES = 2.0
_VEHICLES_FOR_DISTRICTS = 60
_GRACE_JOB_TIMES, _GRACE_USUAL_WAITS = 2.0, 4.0
_STRAIN_POWER = 4
_MOST_SHORTNESS = 3.0
_PATIENCE_QUEUE_WAITS = 1.25  # when all jobs wait long, hurrying them all only lengthens the drives


class _Scale(NamedTuple):
    """The site's own units, as they are at this epoch."""

    drive_s: float
    job_s: float
    shortness: Floats
    """For each open job: how many more of its kind than of the mean job fit into the same time."""
    spot_share: float
    serving: int
    in_use: int
    strain: float
    """Near 0 until most vehicles are in use, and 1 once all are."""


@dataclass
class Balanced:
    weights: BalancedSettings
    lookahead: int = 1

    def decide(self, view: FleetView) -> Plan:
        if not view.jobs.ids or not (
            pairs := sum(choices := np.add.reduce(view.allowed, axis=1, dtype=np.int32).tolist())
        ):
            return Plan()
        weights, jobs, allowed = self.weights, view.jobs, view.allowed
        drive_s = np.where(allowed, view.drive_s, _ZERO)
        scale = _scale_of(view, float(drive_s.sum()) / pairs)
        waited_s = view.now_s - jobs.ready_s

        cost = self._haste(drive_s + view.vehicles.busy_s, waited_s, scale)
        cost += self._size_price(view, scale)
        if len(allowed) > min(choices):
            # Some jobs may be left out. What a job pays even with its best vehicle is taken off, or late
            # and heavy jobs would be the dearest, and so the first of them.
            least = np.where(allowed, cost, 1e15).min(axis=1)
            cost -= (least + self._seniority(waited_s, scale))[:, None]
        drive_s *= weights.drive_weight
        cost += drive_s
        cost += view.vehicles.busy_s + self._place_price(view, scale)
        held = (jobs.holder >= 0).nonzero()[0]
        cost[held, jobs.holder[held]] -= max(weights.keep_drives * scale.drive_s, _LEAST_KEEP_S)
        add_urgency(cost, view)
        return plan_of(view, *cheapest_matching(cost, allowed, jobs.holder), _WHY)

    def _haste(self, start_s: Floats, waited_s: Floats, scale: _Scale) -> Floats:
        """A second's delay costs more for a job that is late, or that would soon give its vehicle back.

        Overwrites `start_s`.
        """
        weights = self.weights
        queue_s = float(waited_s.sum()) / len(waited_s)
        patience_s = weights.patience_job_times * scale.job_s + _PATIENCE_QUEUE_WAITS * queue_s
        cost: Floats = start_s + (waited_s - patience_s)[:, None]
        cost *= np.maximum(cost, _ZERO)
        cost *= weights.late_weight / patience_s
        start_s *= (weights.short_job_weight * scale.strain * scale.shortness)[:, None]
        cost += start_s
        return cost

    def _seniority(self, waited_s: Floats, scale: _Scale) -> Floats:
        """It grows fast only for a job that has waited far longer than most.

        If it did for every late job, an overloaded fleet would serve them in order, and drive all day.
        """
        weights = self.weights
        bonus_s, grace_s = weights.age_weight * waited_s, _GRACE_JOB_TIMES * scale.job_s
        if waited_s.max() > grace_s:
            usual_s = np.sort(waited_s)[(len(waited_s) - 1) // 2]
            bonus_s += weights.passed_over_weight * np.maximum(
                waited_s - grace_s - _GRACE_USUAL_WAITS * usual_s, 0
            )
        return bonus_s

    def _size_price(self, view: FleetView, scale: _Scale) -> Floats:
        """A vehicle is dear by the share of recent jobs that it can lift, more so if few others can."""
        weights, sizes = self.weights, _sizes(view.vehicles.capacity_kg.tobytes())
        shares, own_shares = sizes.liftable_shares(view.recent_weights_kg)
        job_s = weights.spare_job_times * scale.job_s
        shared_s = weights.spare_drives * scale.drive_s + job_s * scale.strain
        return shared_s * shares + job_s * (1 - scale.strain) * own_shares

    def _place_price(self, view: FleetView, scale: _Scale) -> Floats | float:
        """It counts for work on the spot, after which a vehicle stays in the district that it was called to.

        Among a few vehicles, a district's surplus or lack is mere chance.
        """
        vehicles = view.vehicles
        trust = scale.spot_share * min(1.0, scale.serving / _VEHICLES_FOR_DISTRICTS)
        if not trust:
            return 0.0
        readiness = np.maximum(1 - vehicles.busy_s / (_SOON_JOB_TIMES * scale.job_s), 0)
        readiness[vehicles.mode == OUT] = 0
        scarcity = districts_of(view.layout).scarcity(
            view.recent_pickups, scale.in_use, vehicles.node, readiness
        )
        return self.weights.scarcity_drives * trust * scale.drive_s * scarcity


def _scale_of(view: FleetView, mean_drive_s: float) -> _Scale:
    vehicles, drive_s = view.vehicles, max(float(mean_drive_s), _LEAST_DRIVE_S)
    on_spot = [spec.dropoff is None and not spec.via for spec in view.jobs.specs]
    _, _, working, out = np.bincount(vehicles.mode, minlength=OUT + 1).tolist()
    work, serving = working + len(on_spot), len(vehicles.ids) - out
    spot_share = (sum(on_spot) + int(np.count_nonzero(vehicles.on_spot))) / work
    spot_s, transfer_s = view.on_spot_handling.mean_s + drive_s, view.transfer_handling.mean_s + 2 * drive_s
    job_s, in_use = spot_share * spot_s + (1 - spot_share) * transfer_s, min(work, serving)
    by_kind = [min(job_s / kind_s - 1, _MOST_SHORTNESS) for kind_s in (transfer_s, spot_s)]
    shortness = np.array([by_kind[each] for each in on_spot])
    return _Scale(drive_s, job_s, shortness, spot_share, serving, in_use, (in_use / serving) ** _STRAIN_POWER)


class _Sizes:
    """The fleet's distinct capacities."""

    def __init__(self, capacities: bytes) -> None:
        sizes_kg, self._size, counts = np.unique(
            np.frombuffer(capacities), return_inverse=True, return_counts=True
        )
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
