"""Measures the drives of a record, and sets each against the time that the stated speed would take."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from dispatcher.core.model import events
from dispatcher.core.model.itinerary import Itinerary
from dispatcher.journal.entries import EpochBegan, EpochEnded, Json, Record
from dispatcher.simulation.logs.jobs import RecordedJob, RecordedJobs, Transition
from dispatcher.simulation.logs.vehicles import RecordedVehicle, RecordedVehicles
from dispatcher.simulation.worlds.outcome import Outcome

_EDGES_KEPT = 1000


class Drive(NamedTuple):
    vehicle: str
    stated_mps: float
    expected_s: float
    actual_s: float


@dataclass(slots=True)
class Carry:
    """A job's loaded drive. Only of a vehicle under traffic control is it known when that begins and ends."""

    vehicle: str
    stated_mps: float
    stated_loaded_mps: float
    expected_s: float
    picked_s: float | None = None
    arrived_s: float | None = None


class _Approach(NamedTuple):
    job: RecordedJob
    since_s: float
    eta_s: float
    is_from_standing: bool


class _Stand(NamedTuple):
    """The node that a vehicle under traffic control last reached, and since when it could leave."""

    node: str
    load: str | None
    since_s: float


class RecordedDrives:
    def __init__(self, jobs: RecordedJobs, vehicles: RecordedVehicles) -> None:
        self._jobs, self._vehicles = jobs, vehicles
        self.from_standing: list[Drive] = []
        """To a pickup, with the time that the vehicle took to set off."""
        self.after_turning: list[Drive] = []
        self.carries: dict[RecordedJob, Carry] = {}
        self.edges: defaultdict[tuple[str, bool], deque[Drive]] = defaultdict(
            lambda: deque(maxlen=_EDGES_KEPT)
        )
        """Each vehicle's latest under traffic control, without and with a load. They hold no waits."""
        self._approaches: dict[str, _Approach] = {}
        self._stands: dict[str, _Stand] = {}
        self._released_s: dict[str, dict[str, float]] = {}
        """For each vehicle, when each node of its base was released."""
        self._astray: set[str] = set()
        """Vehicles without positioning that were turned on their way, so nobody knows where they are."""
        self._epochs_s = (-math.inf, -math.inf)
        """When the last two began."""
        self._empty_from: dict[str, str | None] = {}
        self._empty_m = 0.0
        self._empty_roads: Counter[tuple[str, str]] = Counter()

    def take(self, now_s: float, record: Record, transitions: Sequence[Transition]) -> None:
        """After the jobs and the vehicles have."""
        entry = record.entry
        if isinstance(entry, EpochBegan):
            self._epochs_s = (self._epochs_s[1], now_s)
        elif isinstance(entry, events.Resumed):
            self._approaches.clear()
        for job, _ in transitions:
            if job.state == "started" and job.vehicle is not None:
                self._arrive(now_s, job, self._vehicles.all[job.vehicle])
        if isinstance(entry, events.VehicleReported) and entry.progress is not None:
            self._take_progress(now_s, self._vehicles.all[entry.vehicle], entry.progress)
        for each in record.decisions:
            if (vehicle := self._vehicles.all.get(each.get("assignment", ""))) is not None:
                self._take_assignment(now_s, entry, vehicle, each)
            elif (name := each.get("clearance")) is not None:
                before_s = self._released_s.get(name, {})
                self._released_s[name] = {node: before_s.get(node, now_s) for node in each["base"]}

    def with_empty_travel(self, outcome: Outcome) -> Outcome:
        for vehicle in self._vehicles.all.values():
            self._end_empty_drive(vehicle)
        return replace(outcome, empty_m=self._empty_m, empty_roads=dict(self._empty_roads))

    def _take_assignment(self, now_s: float, entry: object, vehicle: RecordedVehicle, order: Json) -> None:
        name, job = vehicle.stated.id, self._jobs.open.get(order["job"])
        self._approaches.pop(name, None)
        self._end_empty_drive(vehicle)
        if vehicle.status == "moving" and not vehicle.has_positioning:
            self._astray.add(name)
        is_blocked = isinstance(entry, events.VehicleReported) and entry.blocked is not None
        is_diverted = is_blocked or isinstance(entry, events.Command | events.Resumed)
        if job is not None and job.state == "started":
            job.is_disturbed |= is_diverted
        elif job is not None or order["park"] is not None:
            self._empty_from[name] = self._vehicles.node_of(vehicle)
            if job is not None and order["eta_s"] is not None and not is_diverted:
                since_s = self._wanted_s(job, vehicle) if isinstance(entry, EpochEnded) else now_s
                self._approaches[name] = _Approach(job, since_s, order["eta_s"], vehicle.status != "moving")

    def _wanted_s(self, job: RecordedJob, vehicle: RecordedVehicle) -> float:
        """When a daemon that takes no time would have made the assignment."""
        possible_s = max(job.ready_s, vehicle.free_s, vehicle.back_s)
        former_s, latest_s = self._epochs_s
        return possible_s if former_s < possible_s < latest_s else latest_s

    def _arrive(self, now_s: float, job: RecordedJob, vehicle: RecordedVehicle) -> None:
        name, setup = vehicle.stated.id, self._vehicles.setup
        profile, approach = setup.profile(vehicle.stated), self._approaches.pop(name, None)
        self._end_empty_drive(vehicle)
        # Under traffic control a drive holds waits, so only its single edges are measured.
        is_telling = name not in self._stands and name not in self._astray
        self._astray.discard(name)
        if approach and approach.job is job and vehicle.back_s <= approach.since_s and is_telling:
            drives = self.from_standing if approach.is_from_standing else self.after_turning
            drives.append(Drive(name, profile.speed_mps, approach.eta_s, now_s - approach.since_s))
        itinerary, roads = Itinerary(job.spec, setup.layout), profile.loaded_roads
        pickups = itinerary.viable_stops(roads)[0]
        here = setup.layout.node_index.get(self._vehicles.node_of(vehicle) or "", -1)
        route = itinerary.loaded_route(here if here in pickups else pickups[0], roads, 1) if pickups else None
        expected_s = route.cost_m / profile.loaded_speed_mps if route else 0.0
        self.carries[job] = Carry(name, profile.speed_mps, profile.loaded_speed_mps, expected_s)

    def _take_progress(self, now_s: float, vehicle: RecordedVehicle, progress: events.Progress) -> None:
        name, carry = vehicle.stated.id, self.carries.get(vehicle.job) if vehicle.job else None
        if carry and carry.picked_s is None and progress.load is not None:
            carry.picked_s = carry.arrived_s = now_s
        last = self._stands.get(name)
        if progress.node is None or (last and (last.node, last.load) == (progress.node, progress.load)):
            return
        self._stands[name] = _Stand(progress.node, progress.load, now_s)
        if last is None or last.node == progress.node:
            return
        if carry and carry.picked_s is not None:
            carry.arrived_s = now_s
        setup, is_loaded = self._vehicles.setup, progress.load is not None
        profile, index = setup.profile(vehicle.stated), setup.layout.node_index
        roads = profile.loaded_roads if is_loaded else profile.empty_roads
        speed_mps = profile.loaded_speed_mps if is_loaded else profile.speed_mps
        with suppress(KeyError):  # the record may lack the nodes in between
            (cost_m,) = roads.costs_along((index[last.node], index[progress.node]))
            actual_s = now_s - max(last.since_s, self._released_s[name][progress.node], vehicle.back_s)
            self.edges[name, is_loaded].append(Drive(name, speed_mps, cost_m / speed_mps, actual_s))

    def _end_empty_drive(self, vehicle: RecordedVehicle) -> None:
        """The record holds no routes, so it counts as the shortest way to where the vehicle now is."""
        start = self._empty_from.pop(vehicle.stated.id, None)
        setup = self._vehicles.setup
        index = setup.layout.node_index
        if start not in index or (end := self._vehicles.node_of(vehicle)) is None:
            return
        roads = setup.profile(vehicle.stated).empty_roads
        if route := roads.route(index[start], (index[end],)):
            self._empty_m += sum(edge.length_m for edge in roads.edges_along(route.nodes))
            self._empty_roads.update(pairwise(route.ids))
