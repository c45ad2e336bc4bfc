"""The matching of Kwon, Son and Ha (2018), with costs that also count what a pairing does to later jobs."""

from dataclasses import dataclass

import numpy as np

from dispatcher.core.estimates.distributions import Floats
from dispatcher.core.policy import Plan
from dispatcher.core.view import IDLE, MOVING, FleetView
from dispatcher.policies.bookings import booking_costs
from dispatcher.policies.matching import cheapest_matching
from dispatcher.policies.plans import plan_of
from dispatcher.policies.prices import place_price, rest_price, size_price
from dispatcher.policies.scale import Scale, scale_of
from dispatcher.policies.urgency import add_urgency
from dispatcher.settings.policies import BalancedSettings

_WHY = "that is best for waits, empty travel and later jobs"
_ZERO = np.float64(0)
_LEAST_KEEP_S = 10.0  # turning round takes a vehicle some seconds, however small the site
_GRACE_JOB_TIMES, _GRACE_USUAL_WAITS = 2.0, 4.0
_LEAST_STRAIN = 0.1  # below it, the length of a job makes no difference that is worth finding
_MOST_SHORTNESS = 3.0
_LENGTH_WEIGHT = 2.5
_PATIENCE_QUEUE_WAITS = 1.25  # when all jobs wait long, hurrying them all only lengthens the drives


@dataclass
class Balanced:
    weights: BalancedSettings
    lookahead: int = 1

    def decide(self, view: FleetView) -> Plan:
        return self.match(view, sets_off_early=False)[0] if view.jobs.ids else Plan()

    def match(self, view: FleetView, *, sets_off_early: bool) -> tuple[Plan, dict[int, int]]:
        """The plan, and the row in `view.booked` for which each further vehicle is kept."""
        if not (view.in_mode[IDLE] or view.in_mode[MOVING]):
            return Plan(), {}  # no vehicle could be given a job now
        booked, count = view.booked, len(view.jobs.ids)
        allowed = view.allowed if booked is None else np.vstack([view.allowed, booked.allowed])
        if not (pairs := int(np.count_nonzero(allowed))):
            return Plan(), {}
        drive_s = view.drive_s if booked is None else np.vstack([view.drive_s, booked.drive_s])
        drives_s = np.where(allowed, drive_s, _ZERO)
        scale = scale_of(view, float(np.add.reduce(drives_s, None)) / pairs)
        # Empty driving delays other jobs only as far as vehicles are scarce.
        drive_weight = 1 + (self.weights.drive_weight - 1) * scale.load**2
        size_s = size_price(view, scale, self.weights)
        place_s = place_price(view, scale, self.weights, drive_weight) + rest_price(view)

        cost = self._open_costs(view, scale, drives_s[:count], drive_weight, size_s, place_s)
        if booked is None:
            return plan_of(view, *cheapest_matching(cost, allowed, view.jobs.holder), _WHY), {}
        savings = booking_costs(
            booked, scale, self.weights, drives_s[count:], size_s + place_s, sets_off_early
        )
        allowed[count:] = True
        holder = np.append(view.jobs.holder, booked.jobs.holder)
        rows, columns = cheapest_matching(np.vstack([cost, savings]), allowed, holder)
        kept = {
            column: row
            for row, column in zip((rows - count).tolist(), columns.tolist(), strict=True)
            if row >= 0 and savings[row, column] < 0
        }
        reserved = {column: booked.jobs.ids[row] for column, row in kept.items()}
        return plan_of(view, rows[rows < count], columns[rows < count], _WHY, reserved), kept

    def _open_costs(
        self,
        view: FleetView,
        scale: Scale,
        drive_s: Floats,
        drive_weight: float,
        size_s: Floats | float,
        place_s: Floats,
    ) -> Floats:
        """Overwrites `drive_s`."""
        if not len(drive_s):
            return drive_s
        weights, jobs, allowed = self.weights, view.jobs, view.allowed
        waited_s, start_s = view.now_s - jobs.ready_s, drive_s + view.vehicles.busy_s
        is_crowded = len(allowed) > min(np.add.reduce(allowed, axis=1, dtype=np.int32).tolist())
        cost = self._lateness(start_s, waited_s, scale)
        cost += size_s
        if is_crowded or scale.strain > _LEAST_STRAIN:
            # A second's delay costs more for a job that would soon give its vehicle back.
            length_s = _lengths_s(view, scale)
            shortness = np.minimum(scale.job_s / length_s - 1, _MOST_SHORTNESS)
            start_s *= (weights.short_job_weight * scale.strain * shortness)[:, None]
            cost += start_s
        if is_crowded:
            # Some jobs may be left out. What a job pays even with its best vehicle is taken off, or late
            # and heavy jobs would be the dearest, and so the first of them.
            least = np.where(allowed, cost, 1e15).min(axis=1)
            least += self._seniority(waited_s, scale) - _LENGTH_WEIGHT * weights.short_job_weight * length_s
            cost -= least[:, None]
        drive_s *= drive_weight
        cost += drive_s
        cost += view.vehicles.busy_s + place_s
        if len(held := (jobs.holder >= 0).nonzero()[0]):
            cost[held, jobs.holder[held]] -= max(weights.keep_drives * scale.drive_s, _LEAST_KEEP_S)
        add_urgency(cost, view)
        return cost

    def _lateness(self, start_s: Floats, waited_s: Floats, scale: Scale) -> Floats:
        weights = self.weights
        queue_s = float(np.add.reduce(waited_s)) / len(waited_s)
        patience_s = weights.patience_job_times * scale.job_s + _PATIENCE_QUEUE_WAITS * queue_s
        cost: Floats = start_s + (waited_s - patience_s)[:, None]
        cost *= np.maximum(cost, _ZERO)
        cost *= weights.late_weight / patience_s
        return cost

    def _seniority(self, waited_s: Floats, scale: Scale) -> Floats:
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


def _lengths_s(view: FleetView, scale: Scale) -> Floats:
    """How long each job would keep a vehicle. A leg that is slow to search for counts as a mean drive.

    A job of a sequence counts as a mean job, since those behind it wait for it however long it is.
    """
    (transfer, on_spot), profile = view.handling, view.vehicles.profiles[0]
    roads, speed_mps, lengths_s = profile.loaded_roads, profile.loaded_speed_mps, []
    spot_s, spot_factors = on_spot.usual.mean_s, on_spot.factors.at_pickup
    for spec, itinerary in zip(view.jobs.specs, view.jobs.itineraries, strict=True):
        if spec.sequence:
            lengths_s.append(scale.job_s - scale.drive_s)
        elif spec.dropoff is None and not spec.via:
            lengths_s.append(spot_s * spot_factors.get(spec.pickup, 1.0))
        else:
            carry_m = 0.0 if spec.via or view.most_legs else itinerary.carry_m(roads)
            carry_s = carry_m / speed_mps or scale.drive_s * (len(spec.via) + (spec.dropoff != spec.pickup))
            lengths_s.append(transfer.mean_s(spec.pickup, spec.dropoff) + carry_s)
    return np.add(lengths_s, scale.drive_s)
