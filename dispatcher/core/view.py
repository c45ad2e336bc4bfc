"""The fleet and the open jobs at one epoch, as arrays. A copy, so a policy may take its time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import compress
from operator import and_
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dispatcher.core.estimates.bookings import Bookings
from dispatcher.core.estimates.distributions import Floats
from dispatcher.core.estimates.handling import HandlingByPlace, HandlingTime
from dispatcher.core.model.caching import cached_property
from dispatcher.core.model.decisions import JobState
from dispatcher.core.model.events import CraneReported
from dispatcher.core.model.itinerary import Itinerary
from dispatcher.core.model.plan import Pairing, Plan
from dispatcher.core.model.profile import VehicleProfile
from dispatcher.core.model.specs import JobSpec
from dispatcher.core.model.state import Departure, Trip
from dispatcher.layout.landmarks import is_well_within
from dispatcher.layout.model import Layout
from dispatcher.layout.roads import PARTIAL_SEARCH_COST, Roads

Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

IDLE, MOVING, WORKING, OUT = range(4)
"""A vehicle's mode. WORKING includes one that can no longer be turned from its job; OUT can take none."""

_MOST_VIA_STOPS = 5000  # for which one epoch finds routes, on a layout of any size
_ROUTES_FOR_A_SEARCH = (
    round(1 / PARTIAL_SEARCH_COST) + 2
)  # for the jobs that enter the window, and a few more


class Vehicles(NamedTuple):
    """Sorted by id, which is the last tie-break."""

    ids: Sequence[str]
    column: Mapping[str, int]
    profiles: Sequence[VehicleProfile]
    mode: Indices
    node: Indices
    """Where it is, or where its work ends; -1 when off the map."""
    at_node: Indices
    """Where it is."""
    busy_s: Floats
    """The expected rest of its work; 0 unless WORKING."""
    handled_s: Floats
    """For WORKING: the time since it reached the pickup, less its loaded drive; so it may be negative."""
    on_spot: Mask
    capacity_kg: Floats
    """0 where unknown."""
    speed_mps: Floats
    free_since_s: Floats
    kind: Indices
    kinds: Sequence[tuple[Roads, Roads]]
    """The roads, empty and loaded, of each `kind`."""
    range_m: Floats
    """How far its charge will take it; inf where that sets no limit."""


class Jobs(NamedTuple):
    """Those that may be given out or moved now, oldest first."""

    ids: Sequence[str]
    specs: Sequence[JobSpec]
    itineraries: Sequence[Itinerary]
    holder: Indices
    """The vehicle on its way to it, or -1."""
    ready_s: Floats
    weight_kg: Floats
    priority: Floats
    due_s: Floats
    """inf where there is none."""
    refused_by: Mapping[int, Sequence[str]]
    are_plain: bool
    """None has a priority, a due time, a requirement or a pin, so the work for those can be skipped."""
    barred: Mapping[int, Sequence[str]] = {}
    """The vehicles that have refused each row's content."""
    searched_nearby: Mask | None = None
    """On a large layout, the rows whose drives are exact only for the vehicles near the pickup."""


class SequenceJob(NamedTuple):
    """An open job of a sequence, as a policy sees it."""

    spec: JobSpec
    ready_s: float
    state: JobState
    vehicle: str | None
    arrival_s: float
    itinerary: Itinerary
    held: bool = False
    trip: Trip | None = None
    phase: str | None = None
    phase_since_s: float = 0.0
    expected_end_s: float | None = None


@dataclass(eq=False)
class FleetView:
    """Matrices have a row for each job and a column for each vehicle. A policy must not write to them."""

    now_s: float
    epoch: int
    trigger: str
    seed: tuple[int, int]
    layout: Layout
    vehicles: Vehicles
    jobs: Jobs
    handling: tuple[HandlingByPlace, HandlingByPlace]
    """Of a transfer, and of work on the spot."""
    recent_pickups: Sequence[str]
    parked: Mapping[str, str]
    """Where each vehicle that was sent to wait somewhere is bound, or stands."""
    free_parking: Sequence[str] | None
    """None where a vehicle may wait anywhere."""
    sequences: Mapping[str, Sequence[SequenceJob]]
    cranes: Mapping[str, CraneReported]
    memo: Mapping[str, Any] = field(default_factory=dict)
    """In a replay, the `Plan.memo` that was recorded for this epoch."""
    elapsed_s: Callable[[], float] = float
    """Real time spent on this epoch; always 0 outside the daemon."""
    recent_weights_kg: Sequence[float] = ()
    """Of the requests in `recent_pickups`."""
    departures: Mapping[str, Departure] = field(default_factory=dict)
    """When a vehicle last left each crane."""
    advanced_s: Mapping[str, float] = field(default_factory=dict)
    """When a job of each sequence was last done."""
    most_legs: int | None = None
    """On a large layout, how many searches of all of it one epoch may make."""
    jobs_left_out: int = 0
    """How many waiting jobs did not fit into `jobs`. Later epochs offer them."""
    traffic_s: NDArray[np.float32] | None = None
    """Under traffic control, the time that the vehicle is expected to lose to traffic on the job."""
    requests: int = 0
    """How many jobs the site has taken in all."""
    booked: "FleetView | None" = None
    """The same view with the soonest booked jobs as its rows. They cannot be given out before `ready_s`."""
    bookings: Bookings = field(default_factory=Bookings)

    @property
    def transfer_handling(self) -> HandlingTime:
        return self.handling[0].anywhere

    @property
    def on_spot_handling(self) -> HandlingTime:
        return self.handling[1].anywhere

    @cached_property
    def in_mode(self) -> Sequence[int]:
        """How many vehicles are in each mode."""
        counts: list[int] = np.bincount(self.vehicles.mode, minlength=OUT + 1).tolist()
        return counts

    @cached_property
    def drive_s(self) -> NDArray[np.float32]:
        """To the pickup from where the vehicle is, or where its work ends; inf if it cannot drive the job.

        It includes `traffic_s`, so that every policy counts that. On a large layout a far vehicle may have
        a lower bound here. A pairing with it is postponed until the next epoch has measured the drive.
        """
        return self._free_drive_s if self.traffic_s is None else self._free_drive_s + self.traffic_s

    @cached_property
    def _free_drive_s(self) -> NDArray[np.float32]:
        vehicles = self.vehicles
        if len(vehicles.kinds) == 1:
            table = self._metres(*vehicles.kinds[0], vehicles.node)
        else:
            table = np.empty((len(self.jobs.ids), len(vehicles.ids)), np.float32)
            for kind, (empty, loaded) in enumerate(vehicles.kinds):
                if len(columns := np.flatnonzero(vehicles.kind == kind)):
                    table[:, columns] = self._metres(empty, loaded, vehicles.node[columns])
        table = np.divide(table, vehicles.speed_mps.astype(np.float32))
        if self.in_mode[OUT] and np.count_nonzero(off_map := vehicles.node < 0):
            table[:, off_map] = np.inf
        return table

    def _metres(self, empty: Roads, loaded: Roads, nodes: Indices) -> NDArray[np.float32]:
        pickups = [each.viable_stops(loaded)[0] for each in self.jobs.itineraries]
        nearby = self.jobs.searched_nearby
        if nearby is None or not nearby.any():
            return empty.metres(pickups, nodes)
        table = np.empty((len(pickups), len(nodes)), np.float32)
        table[nearby] = empty.nearby_metres(list(compress(pickups, nearby)), nodes)
        table[~nearby] = empty.metres(list(compress(pickups, ~nearby)), nodes)
        return table

    def is_lower_bound(self, row: int, column: int) -> bool:
        """Whether the vehicle lies beyond the search that was made for the job."""
        if self.jobs.searched_nearby is None or not self.jobs.searched_nearby[row]:
            return False
        vehicles = self.vehicles
        drive_m = self._free_drive_s.item(row, column) * vehicles.speed_mps.item(column)
        return not is_well_within(drive_m, vehicles.profiles[column].empty_roads.nearby_m)

    def on_lower_bounds(self, plan: Plan) -> set[str]:
        """The jobs that the plan pairs with a vehicle whose drive has not been measured."""
        if self.jobs.searched_nearby is None:
            return set()
        rows, columns = {job: row for row, job in enumerate(self.jobs.ids)}, self.vehicles.column
        return {
            job
            for job, vehicle, _ in plan.pairings
            if job in rows and vehicle in columns and self.is_lower_bound(rows[job], columns[vehicle])
        }

    @cached_property
    def equipped(self) -> Mask | None:
        """Whether the vehicle has what the job requires and is not ruled out by a pin; None if all are."""
        if self.jobs.are_plain:
            return None
        choosy = [(row, spec) for row, spec in enumerate(self.jobs.specs) if spec.requires or spec.vehicle]
        if not choosy:
            return None
        vehicles = self.vehicles
        equipped = np.ones((len(self.jobs.ids), len(vehicles.ids)), bool)
        wanted = {name for _, spec in choosy for name in spec.requires}
        owners: dict[str, list[int]] = {}
        for column, profile in enumerate(vehicles.profiles):
            for name in wanted & profile.capabilities:
                owners.setdefault(name, []).append(column)
        # One bit for each vehicle, so that a long list of requirements costs little.
        bits = {name: sum(1 << column for column in columns) for name, columns in owners.items()}
        count = len(vehicles.ids)
        for row, spec in choosy:
            able = reduce(and_, (bits.get(name, 0) for name in spec.requires), (1 << count) - 1)
            packed = np.frombuffer(able.to_bytes(count // 8 + 1, "little"), np.uint8)
            equipped[row] = np.unpackbits(packed, count=count, bitorder="little")
            if spec.vehicle is not None:
                equipped[row] &= np.arange(count) == vehicles.column.get(spec.vehicle, -1)
        return equipped

    @cached_property
    def has_unknown_capacity(self) -> Mask:
        return np.array([profile.capacity_kg is None for profile in self.vehicles.profiles], bool)

    def _able(self, capacity_kg: Floats) -> Mask:
        able: Mask = self.jobs.weight_kg[:, None] <= capacity_kg
        able &= self.drive_s < np.inf
        if self.equipped is not None:
            able &= self.equipped
        for row, barred in self.jobs.barred.items():
            able[row, self.columns_of(barred)] = False
        return able

    def columns_of(self, names: Sequence[str]) -> list[int]:
        return [self.vehicles.column[name] for name in names if name in self.vehicles.column]

    @cached_property
    def able(self) -> Mask:
        """Whether the vehicle could do the job if it were in service and charged."""
        return self._able(self.vehicles.capacity_kg)

    @cached_property
    def charge_covers(self) -> Mask | None:
        """Whether the vehicle's charge will last for the job, or it has the job; None if all will."""
        vehicles, jobs = self.vehicles, self.jobs
        limited = vehicles.range_m < np.inf
        if not np.count_nonzero(limited):
            return None
        covers = np.ones((len(jobs.ids), len(vehicles.ids)), bool)
        for kind, (_, loaded) in enumerate(vehicles.kinds):
            if len(columns := np.flatnonzero(limited & (vehicles.kind == kind))):
                carry_m = np.array([each.carry_m(loaded) for each in jobs.itineraries], np.float32)
                drive_m = self._free_drive_s[:, columns] * vehicles.speed_mps[columns].astype(np.float32)
                covers[:, columns] = drive_m + carry_m[:, None] <= vehicles.range_m[columns]
        rows = np.flatnonzero(jobs.holder >= 0)
        covers[rows, jobs.holder[rows]] = True
        return covers

    @cached_property
    def allowed(self) -> Mask:
        """Whether the vehicle is in service, can lift and reach the job, and is equipped and charged."""
        capacity_kg = self.vehicles.capacity_kg
        if self.in_mode[OUT]:
            capacity_kg = np.where(self.vehicles.mode == OUT, -1.0, capacity_kg)
        allowed = self._able(capacity_kg)
        if self.charge_covers is not None:
            allowed &= self.charge_covers
        for row, refusers in self.jobs.refused_by.items():
            others = allowed[row].copy()
            others[self.columns_of(refusers)] = False
            if others.any():
                if (holder := self.jobs.holder[row]) >= 0:
                    others[holder] = allowed[row, holder]
                allowed[row] = others
        return allowed

    def seconds_to_start(self) -> Floats:
        """A new matrix: the rest of the vehicle's work, and its drive to the pickup."""
        return self.drive_s + self.vehicles.busy_s

    def pairings_now(self, plan: Plan) -> Sequence[Pairing]:
        """The plan's pairings with measured drives, unless their routes take too long for one epoch.

        Then jobs with few stops go first, and the rest wait for the next epoch.
        """
        pairings = plan.pairings
        if unmeasured := self.on_lower_bounds(plan):
            pairings = [pairing for pairing in pairings if pairing.job not in unmeasured]
        if len(pairings) <= 1:
            return pairings
        jobs, most = self.jobs, _ROUTES_FOR_A_SEARCH * self.most_legs if self.most_legs else _MOST_VIA_STOPS
        rows = {job: row for row, job in enumerate(jobs.ids)}
        costs = {
            job: max(1, jobs.itineraries[rows[job]].legs)
            if self.most_legs
            else len(jobs.specs[rows[job]].via)
            for job, _, _ in pairings
            if job in rows
        }
        if sum(costs.values()) <= most:
            return pairings
        for job in sorted(
            costs, key=lambda job: (jobs.holder[rows[job]] >= 0, costs[job], -jobs.priority[rows[job]])
        ):
            if most <= 0:
                break
            most -= costs.pop(job)
        return [pairing for pairing in pairings if pairing.job not in costs]

    def find_routes(self, plan: Plan) -> None:
        """Fills the route cache, so that a large layout's searches need not hold up the event loop.

        An epoch without jobs prepares the roads of the commonest kind of vehicle for the first job.
        """
        if self.most_legs and self.vehicles.ids and not self.jobs.ids:
            for each in self.vehicles.kinds[int(np.bincount(self.vehicles.kind).argmax())]:
                each.prepare()
        rows = {job: row for row, job in enumerate(self.jobs.ids)} if plan.pairings else {}
        for job, vehicle, _ in self.pairings_now(plan):
            column = self.vehicles.column.get(vehicle)
            if job in rows and column is not None and self.vehicles.node[column] >= 0:
                roads = self.vehicles.kinds[self.vehicles.kind[column]]
                self.jobs.itineraries[rows[job]].routes(int(self.vehicles.node[column]), *roads)
