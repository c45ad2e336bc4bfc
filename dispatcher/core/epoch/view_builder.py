"""Makes each epoch's view, rewriting only the rows of the vehicles that have changed."""

import math
from dataclasses import replace
from itertools import compress

import numpy as np

from dispatcher.core.epoch import window
from dispatcher.core.estimates.distributions import LEAST_REMAINING_S
from dispatcher.core.estimates.handling import HandlingByPlace
from dispatcher.core.estimates.places import PlaceFactors
from dispatcher.core.fleet import Fleet
from dispatcher.core.jobs import bookings, dependencies
from dispatcher.core.model.decisions import AlertName
from dispatcher.core.model.profile import VehicleProfile
from dispatcher.core.model.specs import JobSpec
from dispatcher.core.model.state import Job, Vehicle
from dispatcher.core.terminal import sequences
from dispatcher.core.vehicles import battery
from dispatcher.core.view import IDLE, MOVING, OUT, WORKING, FleetView, Jobs, Vehicles
from dispatcher.errors import quoted
from dispatcher.layout.roads import Roads
from dispatcher.times import to_iso

_COLUMNS, _KIND = 11, 3
_LEARNED_ENOUGH = 20  # with this many finished jobs, their times beat the configured stages


def mode_of(vehicle: Vehicle, job: Job | None) -> int:
    if vehicle.why_unavailable() is not None or (
        job is not None and (job.held or job.stage in ("recalling", "cancelling"))
    ):
        return OUT
    if job is None:
        return IDLE
    return WORKING if job.is_bound or job.spec.sequence else MOVING


class ViewBuilder:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._ids: list[str] = []
        self._index: dict[str, int] = {}
        self._profiles: list[VehicleProfile] = []
        self._modes: list[int] = []
        self._table = np.empty((_COLUMNS, 0))
        self._kinds: dict[tuple[Roads, Roads], int] = {}
        self._parked: dict[str, str] = {}
        self._special: set[str] = set()
        """WORKING vehicles whose remaining time the table alone does not give."""
        self.next_release_s = math.inf
        """When the next `not_before` passes."""
        self.jobs_wait = False
        self._booked: list[Job] = []
        self._factors = (PlaceFactors(), PlaceFactors())
        """Those with which the rows were written: of transfers, and of work on the spot."""

    def view(self, trigger: str, lookahead: int, free_parking: tuple[str, ...] | None) -> FleetView:
        fleet, history = self._fleet, self._fleet.site.history
        transfer = fleet.handling.given(history, on_spot=False)
        on_spot = fleet.handling.given(history, on_spot=True)
        if (factors := (transfer.factors, on_spot.factors)) != self._factors:
            self._factors = factors
            fleet.changes.stale_rows.update(compress(self._ids, (mode == WORKING for mode in self._modes)))
        self._refresh_rows()
        vehicles, candidates = self._vehicles(transfer, on_spot), self._candidates(lookahead)
        offered = window.choose(fleet, candidates, vehicles)
        left_out = 0
        if len(offered) < len(candidates):
            # A vehicle keeps a job that the policy does not see.
            holders = {job.vehicle for job in candidates} - {job.vehicle for job in offered}
            vehicles.mode[[self._index[name] for name in holders if name is not None]] = OUT
            left_out = len(candidates) - len(offered) - len(holders - {None})
        view = FleetView(
            now_s=fleet.now_s,
            epoch=fleet.site.epoch,
            trigger=trigger,
            seed=(fleet.settings.seed, fleet.site.epoch),
            layout=fleet.layout,
            vehicles=vehicles,
            jobs=self._jobs(offered),
            handling=(transfer, on_spot),
            recent_pickups=history.pickups,
            parked=dict(self._parked),
            free_parking=free_parking,
            sequences=sequences.describe(fleet) if fleet.sequences else {},
            cranes=fleet.site.cranes,
            recent_weights_kg=history.weights_kg,
            departures=fleet.site.departures,
            advanced_s=fleet.site.advanced_s,
            most_legs=fleet.router.searches_at_once if fleet.router.is_large else None,
            jobs_left_out=left_out,
            requests=fleet.site.jobs_taken,
            bookings=history.bookings,
        )
        if self._booked and not left_out:
            spare = np.count_nonzero(vehicles.mode != OUT) - len(offered)
            if soonest := bookings.soonest(fleet, self._booked, int(spare)):
                view.booked = replace(view, jobs=self._jobs(soonest))
        return view

    def _refresh_rows(self) -> None:
        fleet, stale = self._fleet, self._fleet.changes.stale_rows
        if len(self._ids) != len(fleet.vehicles) or not self._index.keys() >= stale:
            self._ids = sorted(fleet.vehicles)
            self._index = {name: row for row, name in enumerate(self._ids)}
            self._profiles = [fleet.profiles[name] for name in self._ids]
            self._modes = [OUT] * len(self._ids)
            self._table = np.empty((_COLUMNS, len(self._ids)))
            self._kinds, self._parked, self._special = {}, {}, set()
            stale = set(self._ids)
        for name in stale:
            self._write_row(self._index[name], fleet.vehicles[name])
        fleet.changes.stale_rows.clear()
        if len(self._kinds) > 1:
            self._drop_unused_kinds()

    def _drop_unused_kinds(self) -> None:
        """Otherwise the roads from before each closure would stay in memory."""
        used, self._table[_KIND] = np.unique(self._table[_KIND], return_inverse=True)
        kinds = list(self._kinds)
        self._kinds = {kinds[int(old)]: new for new, old in enumerate(used.tolist())}

    def _write_row(self, row: int, vehicle: Vehicle) -> None:
        fleet, node_index = self._fleet, self._fleet.layout.node_index
        job = fleet.job_of(vehicle)
        profile = self._profiles[row] = fleet.profiles[vehicle.id]
        mode = self._modes[row] = mode_of(vehicle, job)
        node = at_node = -1 if vehicle.node is None else node_index[vehicle.node]
        handling_from_s, on_spot, factor = 0.0, False, 1.0
        self._special.discard(vehicle.id)
        if job is not None and mode == WORKING:
            node = node_index.get(job.end_node or "", at_node)
            handling_from_s, on_spot = job.arrival_s + (job.carry_s or 0.0), job.carry_s is None
            factor = self._factors[on_spot].of(job.spec.pickup, job.spec.dropoff)
            if job.stage != "started" or vehicle.phase or vehicle.expected_end_s is not None:
                self._special.add(vehicle.id)
        if (park := vehicle.park) is None:
            self._parked.pop(vehicle.id, None)
        else:
            self._parked[vehicle.id] = park
        kind = self._kinds.setdefault((profile.empty_roads, profile.loaded_roads), len(self._kinds))
        self._table[:, row] = (
            mode, node, at_node, kind, handling_from_s, on_spot, profile.capacity_kg or 0.0,
            profile.speed_mps, vehicle.free_since_s, battery.range_m(vehicle, fleet.settings.battery), factor,
        )  # fmt: skip

    def _vehicles(self, transfer: HandlingByPlace, on_spot: HandlingByPlace) -> Vehicles:
        fleet, columns = self._fleet, self._table.copy()
        whole = columns[:4].astype(np.intp)
        mode, node, at_node, kind = whole[0], whole[1], whole[2], whole[3]
        handled_s, is_on_spot = fleet.now_s - columns[4], columns[5].astype(bool)
        capacity_kg, speed_mps, free_since_s = columns[6], columns[7], columns[8]
        special = [(self._index[name], fleet.vehicles[name]) for name in self._special]
        for row, vehicle in special:
            job = fleet.jobs[vehicle.job or ""]
            if job.stage != "started":
                handled_s[row] = min(handled_s[row], -(job.carry_s or 0.0))
        busy_s = transfer.remaining_s(handled_s, columns[10])
        np.putmask(busy_s, mode != WORKING, 0)
        if np.count_nonzero(is_on_spot):
            np.putmask(busy_s, is_on_spot, on_spot.remaining_s(handled_s, columns[10]))
        for row, vehicle in special:
            busy_s[row] = self._reported_remaining_s(vehicle) or busy_s[row]
        if fleet.sequences:
            for name in sequences.tied_vehicles(fleet):
                mode[self._index[name]] = OUT
        return Vehicles(
            self._ids, self._index, self._profiles.copy(), mode, node, at_node, busy_s, handled_s, is_on_spot,
            capacity_kg, speed_mps, free_since_s, kind, list(self._kinds), columns[9],
        )  # fmt: skip

    def _reported_remaining_s(self, vehicle: Vehicle) -> float | None:
        fleet = self._fleet
        job = fleet.jobs[vehicle.job or ""]
        if job.stage != "started":
            return None
        if vehicle.expected_end_s is not None:
            return max(abs(vehicle.expected_end_s - fleet.now_s), LEAST_REMAINING_S)
        observed = fleet.site.history.on_spot if job.carry_s is None else fleet.site.history.transfer
        if vehicle.phase is None or len(observed.counted_s) >= _LEARNED_ENOUGH:
            return None
        in_phase_s = fleet.now_s - vehicle.phase_since_s
        return fleet.handling.configured.remaining_by_phase_s(vehicle.phase, in_phase_s, job.carry_s)

    def _candidates(self, lookahead: int) -> list[Job]:
        """The jobs that may be given out or moved now."""
        fleet, index, modes = self._fleet, self._index, self._modes
        later = sequences.not_yet_their_turn(fleet, lookahead) if fleet.sequences else set()
        unstarted = [job for job in fleet.jobs.values() if job.stage != "started"]
        self.next_release_s, self.jobs_wait, self._booked = math.inf, bool(unstarted), []
        candidates = []
        for job in unstarted:
            if job.vehicle is not None:
                if modes[index[job.vehicle]] == MOVING:
                    candidates.append(job)
            elif blocked := self._blocked(job):
                fleet.keep_waiting(job, *blocked)
            elif reason := self._kept_back(job, later):
                fleet.keep_waiting(job, reason)
            else:
                candidates.append(job)
        return candidates

    def _jobs(self, offered: list[Job]) -> Jobs:
        fleet, index = self._fleet, self._index
        specs: list[JobSpec] = []
        itineraries, holders, numbers, refused_by, barred, are_plain = [], [], [], {}, {}, True
        for job in offered:
            spec, holder = job.spec, -1 if job.vehicle is None else index[job.vehicle]
            itinerary = fleet.itineraries[spec.id]
            if job.barred:
                barred[len(specs)] = job.barred
            if job.refused_by:
                refused_by[len(specs)] = job.refused_by
            if spec.priority or spec.due is not None or spec.requires or spec.vehicle:
                are_plain = False
            specs.append(spec)
            itineraries.append(itinerary)
            holders.append(holder)
            numbers += [
                job.ready_s,
                spec.weight_kg or 0.0,
                spec.priority,
                math.inf if spec.due is None else spec.due,
            ]
        table = np.fromiter(numbers, float, len(numbers))
        is_partial = fleet.router.has_partial_searches
        nearby = np.array([not job.needs_whole_search for job in offered]) if is_partial else None
        return Jobs(
            [spec.id for spec in specs], specs, itineraries, np.array(holders, np.intp),
            table[0::4], table[1::4], table[2::4], table[3::4], refused_by, are_plain, barred, nearby,
        )  # fmt: skip

    def _blocked(self, job: Job) -> tuple[str, AlertName] | None:
        """Why it waits for a person."""
        fleet = self._fleet
        if job.blocked_by is not None:
            return dependencies.why_waiting(fleet, job), "job_blocked"
        if fleet.closed_places and (place := fleet.closed_stop(job.spec.stops)):
            return f"cut off: the place {quoted(place)} is closed", "job_cut_off"
        itinerary = fleet.itineraries[job.spec.id]
        if itinerary.missing is not None:
            return f"held: the layout no longer has the place {quoted(itinerary.missing)}", "job_cut_off"
        if job.spec.via and (too_long := fleet.why_too_long(itinerary)):
            return f"held: {too_long}", "job_cut_off"
        return None

    def _kept_back(self, job: Job, later: set[str]) -> str | None:
        spec = job.spec
        if job.awaits:
            return dependencies.why_waiting(self._fleet, job)
        if spec.not_before is not None and spec.not_before > self._fleet.now_s:
            self.next_release_s = min(self.next_release_s, spec.not_before)
            if spec.sequence is None:
                self._booked.append(job)
            return f"not before {to_iso(spec.not_before)}"
        return "earlier jobs of its sequence go first" if spec.id in later else None
