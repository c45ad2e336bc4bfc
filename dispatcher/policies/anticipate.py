"""`balanced`, and idle vehicles move up to booked jobs, or wait where work is likely to appear."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dispatcher.core.estimates.distributions import Floats
from dispatcher.core.policy import Parking, Plan
from dispatcher.core.view import IDLE, FleetView
from dispatcher.layout.model import Target
from dispatcher.policies.balanced import Balanced
from dispatcher.policies.bookings import LEAST_KEPT_SHARE, early_moves
from dispatcher.settings.policies import AnticipateSettings

_LEAST_REQUESTS = 3
_JUST_FREED_S = 10.0
_MOST_JUST_FREED = 8
_MOST_PLACES = 64
_MOST_RIVALS = 12
_FEW_VEHICLES = 8  # more idle ones than this need a longer memory, and to spread out more, or they herd
_UNREACHABLE_M = 1e7
_SPARE_S = 15.0


@dataclass
class Anticipate:
    balanced: Balanced
    settings: AnticipateSettings
    epoch_s: float
    """The longest time between epochs. A vehicle that could not wait for the next one sets off now."""
    lookahead: int = 1

    def decide(self, view: FleetView) -> Plan:
        vehicles, is_trusted = view.vehicles, view.bookings.kept_share >= LEAST_KEPT_SHARE
        plan, kept = Plan(), dict[int, int]()
        if view.jobs.ids or view.booked:
            plan, kept = self.balanced.match(view, sets_off_early=is_trusted)
        free = vehicles.mode == IDLE
        free[[vehicles.column[pairing.vehicle] for pairing in plan.pairings]] = False
        if view.booked and is_trusted:
            plan = replace(plan, parking=early_moves(view.booked, kept, self.epoch_s + _SPARE_S))
            free[list(kept)] = False
        if len(view.recent_pickups) < _LEAST_REQUESTS or not (
            columns := _to_consider(view, np.flatnonzero(free))
        ):
            return plan
        nodes, parking = vehicles.node.copy(), list(plan.parking)
        for name, place in view.parked.items():
            if target := view.layout.target(place):
                nodes[vehicles.column[name]] = target[0]
        for column in columns:
            free[column] = False
            places = view.free_parking
            if places is not None:
                places = [place for place in places if all(place != each.place for each in parking)]
            if move := self._best_move(view, column, nodes[free], places):
                parking.append(move)
                nodes[column] = (view.layout.target(move.place) or (0,))[0]
            free[column] = True
        return replace(plan, parking=parking)

    def _forecast(self, view: FleetView, column: int, memory_jobs: float) -> dict[str, float]:
        """How likely each place is to ask next for work that this vehicle can lift."""
        capacity_kg, fading = view.vehicles.capacity_kg[column].item(), 0.5 ** (1 / memory_jobs)
        weights_kg = reversed(view.recent_weights_kg)
        chances: dict[str, float] = {}
        for age, place in enumerate(reversed(view.recent_pickups)):
            if next(weights_kg, 0) <= capacity_kg:
                chances[place] = chances.get(place, 0) + fading**age
        likeliest = sorted(chances, key=chances.__getitem__, reverse=True)[
            : min(_MOST_PLACES, view.most_legs or _MOST_PLACES)
        ]
        return {place: chances[place] for place in likeliest if view.layout.target(place)}

    def _best_move(
        self, view: FleetView, column: int, rivals: np.typing.NDArray[np.intp], places: Sequence[str] | None
    ) -> Parking | None:
        """`rivals` are the nodes of the other idle vehicles; without `places` it may wait at any pickup."""
        vehicles, crowd = view.vehicles, max(1.0, (len(rivals) + 1) / _FEW_VEHICLES)
        forecast = self._forecast(view, column, self.settings.memory_jobs * crowd)
        places = list(forecast) if places is None else places
        if not (forecast and places):
            return None
        roads, here = vehicles.profiles[column].empty_roads, vehicles.node[column : column + 1]
        targets: list[Target] = [view.layout.target(place) or () for place in places]
        move_m = roads.metres_from(int(here[0]), targets)
        origins = np.concatenate([here, [target[0] for target in targets], rivals])
        pickups = [view.layout.target(place) or () for place in forecast]
        to_pickup_m = np.minimum(roads.metres(pickups, origins), _UNREACHABLE_M, dtype=float)
        drive_m, use = self._prospects(
            to_pickup_m[:, : len(places) + 1],
            to_pickup_m[:, len(places) + 1 :],
            self.settings.busy_chance**crowd,
        )
        chances = np.array(list(forecast.values()))[:, None]
        drive_m, use = (chances * drive_m).sum(axis=0), (chances * use).sum(axis=0)[1:] + 1e-12
        # The vehicle stays until it is used, so what counts is the saving for the job that uses it.
        saved_m = (drive_m[0] - drive_m[1:]) / use
        is_possible = move_m < np.inf
        way_m = np.where(is_possible, move_m, 0.0)
        if (bookings := view.bookings).share and bookings.kept_share >= LEAST_KEPT_SHARE:
            # For a job that is booked early enough, the vehicle can make the move when it knows of it.
            in_time = np.minimum(bookings.notice_s * vehicles.speed_mps[column] / np.maximum(way_m, 1), 1)
            saved_m *= 1 - bookings.share * bookings.kept_share * in_time
        worth = np.where(is_possible, use * (saved_m - self.settings.least_gain * way_m), 0)
        best = int(worth.argmax())
        if worth[best] <= 0 or move_m[best] == 0:
            return None
        saved_s = saved_m[best] / vehicles.speed_mps[column]
        reason = f"going by recent requests, it will reach its next job {saved_s:.0f} s sooner from there"
        return Parking(vehicles.ids[column], places[best], reason)

    def _prospects(self, own_m: Floats, rivals_m: Floats, busy: float) -> tuple[Floats, Floats]:
        """For each pickup and each place of the vehicle: the expected drive, and the chance that it drives.

        A request takes the nearest idle vehicle that is still there, this one or a rival.
        """
        rivals_m = np.sort(rivals_m, axis=1)[:, :_MOST_RIVALS].T[:, :, None]
        odds = busy ** np.arange(len(rivals_m) + 1)
        nearest_m = (np.minimum(own_m, rivals_m) * -np.diff(odds)[:, None, None]).sum(axis=0)
        return nearest_m + odds[-1] * own_m, odds[(rivals_m < own_m).sum(axis=0)]


def _to_consider(view: FleetView, free: np.typing.NDArray[np.intp]) -> list[int]:
    """Those that have just come free, and one of the others in turn, which bounds an epoch's work."""
    vehicles = view.vehicles
    standing = [
        column
        for column in free.tolist()
        if (place := view.parked.get(vehicles.ids[column])) is None
        or vehicles.node[column] in (view.layout.target(place) or ())
    ]
    fresh = [column for column in standing if view.now_s - vehicles.free_since_s[column] <= _JUST_FREED_S]
    if fresh or not standing:
        return fresh[:_MOST_JUST_FREED]
    return [standing[view.epoch % len(standing)]]
