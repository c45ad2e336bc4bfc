"""The sequences and the vehicles as the arrays that rollouts run on. Times count from now."""

import math
from typing import NamedTuple

import numpy as np

from dispatcher.core.model.profile import VehicleProfile
from dispatcher.core.view import SequenceJob
from dispatcher.policies.dss.lines import Line, has_left_pickup
from dispatcher.policies.dss.offers import Epoch
from dispatcher.policies.dss.outlook import Outlook
from dispatcher.policies.dss.sampling import weights_of
from dispatcher.policies.dss.stops import Stop
from dispatcher.policies.dss.times import NO_TIME
from dispatcher.policies.dss.travel import Travel
from dispatcher.settings.dss import DssSettings

FETCH, TURN, STORE = range(3)
"""A job's visits. Its TURN is where its sequence is paced. A load has no STORE, and an unload no FETCH."""
NO_CRANE = 0
"""Stands for every place that serves any number of vehicles at once."""
UNREACHABLE_S = 1e6

NO_STOP = Stop(True, NO_TIME)


class Box(NamedTuple):
    job: SequenceJob
    line: int
    unloads: bool
    stops: tuple[Stop, Stop, Stop]
    cranes: tuple[int, int, int]
    deadline_s: float


class Problem:
    """Jobs are numbered sequence by sequence, and a number that stands for no job closes each sequence."""

    def __init__(self, epoch: Epoch, travel: Travel, settings: DssSettings, wanted: list[int]) -> None:
        """`wanted` are the columns of idle vehicles that must take part."""
        self.view, self.travel, self.lines = epoch.view, travel, epoch.lines
        self.rule, self._stops, self.taking = settings.rule, epoch.stops, epoch.stops.cranes.taking
        weights = weights_of(settings, sum(line.vehicles for line in self.lines) + 1)
        horizon = len(weights)
        self._enlist(epoch, horizon, wanted)
        steps = horizon + len(self.idle) + len(self.outlook.columns)
        self._list_boxes(min(steps, 3 * steps // len(self.lines)) + settings.candidates)
        self.horizon = min(horizon, len(self.boxes))
        self.weights = weights[: self.horizon]
        self._describe_cranes()
        self._measure_drives()

    def _enlist(self, epoch: Epoch, most: int, wanted: list[int]) -> None:
        vehicles = self.view.vehicles
        column_of = vehicles.column
        in_sequences = [
            column_of[j.vehicle] for jobs in self.view.sequences.values() for j in jobs if j.vehicle
        ]
        self.outlook = Outlook(epoch, self.travel, most, in_sequences)
        others = np.flatnonzero(epoch.idle)[:most].tolist()
        self.idle: list[int] = sorted({*wanted, *others})
        under_way = [column_of[job.vehicle] for line in self.lines for job in line.jobs if job.vehicle]
        self.columns: list[int] = [*self.idle, *self.outlook.columns.tolist(), *under_way]
        self.slot_of = {column: slot for slot, column in enumerate(self.columns)}
        self._nodes: list[int] = vehicles.node[self.columns].tolist()
        self._nodes[len(self.idle) : len(self.idle) + len(self.outlook.nodes)] = self.outlook.nodes.tolist()

    def _list_boxes(self, depth: int) -> None:
        self.boxes: dict[int, Box] = {}
        self.crane_numbers: dict[str | int, int] = {-1: NO_CRANE}
        """By station; a sequence without a crane is paced by one of its own, which has the line's number."""
        self.first: list[int] = []
        """Each sequence's first job that has yet to have its turn."""
        self.size = 0
        for index, line in enumerate(self.lines):
            for job in line.jobs:
                if has_left_pickup(job) and line.unloads(job.spec):
                    self._add(job, index, line, math.inf)
            self.first.append(self.size)
            owned, room = line.vehicles - (len(line.jobs) - len(line.pending)), depth
            for position, job in enumerate(line.pending):
                if job.vehicle is None and not owned and (room <= 0 or job.itinerary.missing):
                    break
                owned, room = (owned - 1, room) if job.vehicle else (owned, room - 1)
                self._add(job, index, line, line.deadline_s(job, position) - self.view.now_s)
            self.size += 1
        self.number_of = {box.job.spec.id: number for number, box in self.boxes.items()}
        self.line, self.crane = np.zeros(self.size, np.intp), np.zeros((3, self.size), np.intp)
        self.deadline_s, self.ready_s = np.full(self.size, np.inf), np.zeros(self.size)
        numbers, boxes = list(self.boxes), self.boxes.values()
        self.line[numbers] = [box.line for box in boxes]
        self.crane.T[numbers] = [box.cranes for box in boxes]
        self.deadline_s[numbers] = [box.deadline_s for box in boxes]
        self.ready_s[numbers] = [box.job.ready_s - self.view.now_s for box in boxes]

    def _add(self, job: SequenceJob, index: int, line: Line, deadline_s: float) -> None:
        spec, numbers = job.spec, self.crane_numbers
        unloads, (first, last) = line.unloads(spec), self._stops.of(spec)
        pickup = spec.pickup if first.crane else index if unloads else -1
        end = (spec.dropoff or spec.stops[-1]) if last.crane else -1 if unloads else index
        cranes = numbers.setdefault(pickup, len(numbers)), numbers.setdefault(end, len(numbers))
        if unloads:
            box = Box(job, index, True, (NO_STOP, first, last), (NO_CRANE, *cranes), deadline_s)
        else:
            box = Box(job, index, False, (first, last, NO_STOP), (*cranes, NO_CRANE), deadline_s)
        self.boxes[self.size] = box
        self.size += 1

    def _describe_cranes(self) -> None:
        numbers, boxes = list(self.boxes), self.boxes.values()
        self.unloads, self.gives = np.zeros(self.size, bool), np.zeros((3, self.size), bool)
        self.pull_in_s = np.zeros((3, self.size))
        self.unloads[numbers] = [box.unloads for box in boxes]
        self.gives.T[numbers] = [[stop.gives for stop in box.stops] for box in boxes]
        self.pull_in_s.T[numbers] = [[stop.pull_in_s for stop in box.stops] for box in boxes]
        cranes = [self.taking[key].crane if isinstance(key, str) else None for key in self.crane_numbers]
        self.points = np.array([crane.transfer_points if crane else 1 for crane in cranes], np.intp)
        self.point_free_s = np.full((len(cranes), self.points.max()), -np.inf)
        """A crane's transfer points are used in turn, so the one last left comes last."""
        for key, number in self.crane_numbers.items():
            if isinstance(key, str) and (last := self.view.departures.get(key)):
                self.point_free_s[number, self.points[number] - 1] = last.time_s - self.view.now_s

    def _measure_drives(self) -> None:
        """A *place* is a row of `drive_s`: a node, for one kind of vehicle."""
        profiles = [self.view.vehicles.profiles[column] for column in self.columns]
        kinds: dict[tuple[object, ...], list[int]] = {}
        for slot, profile in enumerate(profiles):
            speeds = (f"{profile.speed_mps:.2g}", f"{profile.loaded_speed_mps:.2g}")
            kinds.setdefault((profile.empty_roads, profile.loaded_roads, speeds), []).append(slot)
        self.kind, self.place = np.zeros(len(profiles), np.intp), np.zeros(len(profiles), np.intp)
        self.carry_s = np.zeros((len(kinds), self.size))
        self.end_place = np.zeros((len(kinds), self.size), np.intp)
        self.drive_s = np.empty((0, self.size))
        for kind, slots in enumerate(kinds.values()):
            self._measure_kind(kind, slots, profiles[slots[0]])
        able = (self.drive_s[self.place] < np.inf) & (self.carry_s[self.kind] < np.inf)
        for number, box in self.boxes.items():
            spec = box.job.spec
            if spec.weight_kg or spec.requires or spec.vehicle:
                names = (self.view.vehicles.ids[column] for column in self.columns)
                able[:, number] &= [
                    b.why_unfit(n, spec) is None for b, n in zip(profiles, names, strict=True)
                ]
        self.able = None if able.all() else able
        """Whether each vehicle (rows) can do each job; None if all can."""
        self.drive_s, self.carry_s = (
            np.minimum(self.drive_s, UNREACHABLE_S),
            np.minimum(self.carry_s, UNREACHABLE_S),
        )

    def _measure_kind(self, kind: int, slots: list[int], profile: VehicleProfile) -> None:
        layout, numbers, loaded = self.view.layout, list(self.boxes), profile.loaded_roads
        itineraries = [box.job.itinerary for box in self.boxes.values()]
        carries = [self.travel.carry(layout, loaded, profile.loaded_speed_mps, each) for each in itineraries]
        pickups = [each.viable_stops(loaded)[0] for each in itineraries]
        starts, ends = [max(self._nodes[slot], 0) for slot in slots], [max(end, 0) for _, end in carries]
        rows = {node: len(self.drive_s) + row for row, node in enumerate(dict.fromkeys(starts + ends))}
        columns = {target: column for column, target in enumerate(dict.fromkeys(pickups))}
        table_s = self.travel.table_s(
            layout, profile.empty_roads, profile.speed_mps, list(rows), list(columns)
        )
        drive_s = np.zeros((len(rows), self.size))
        drive_s[:, numbers] = table_s[:, [columns[target] for target in pickups]]
        self.drive_s = np.vstack([self.drive_s, drive_s])
        self.kind[slots], self.place[slots] = kind, [rows[node] for node in starts]
        self.carry_s[kind, numbers] = [carry_s for carry_s, _ in carries]
        self.end_place[kind, numbers] = [rows[node] for node in ends]
