"""Controlled vehicles under the engine, on a floor where things go wrong."""

import heapq
import math
from itertools import count
from random import Random

from dispatcher.core.engine import Engine
from dispatcher.core.model import events
from dispatcher.core.model.decisions import Assignment, Clearance, JobStatus, Notice
from dispatcher.journal.extract import export_lines
from dispatcher.journal.folder import DataFolder
from dispatcher.journal.reader import JournalReader
from dispatcher.journal.recorder import Recorder
from dispatcher.journal.schema import codec
from dispatcher.journal.schema import state as stored
from dispatcher.journal.store import Store
from dispatcher.layout.roads import Router
from dispatcher.policies.registry import make_policy
from dispatcher.settings.site import Settings
from dispatcher.simulation.worlds.controlled import ControlledVehicle
from dispatcher.simulation.worlds.outcome import OutcomeCounter
from tests.traffic.geometry import collisions

_RESEND_S = 3.0


class Floor:
    def __init__(self, layout, fleet, jobs=(), *, loss=0.0, seed=0, **traffic):
        self.settings = Settings.model_validate(
            {"traffic": traffic, "seed": seed, "timeouts": {"silence_s": 1e9, "long_wait_s": 1e9}}
        )
        self.layout, self.fleet, self.now_s = layout, list(fleet), 0.0
        self.start()
        self.policy = make_policy(self.settings.policy, self.settings)
        self.said, self.activities, self.broken = [], [], set()
        self._loss, self._random, self._agenda, self._numbers = loss, Random(seed), [], count()
        self._clearances, self._news = {}, {}
        handling_s, router = {job.spec.id: job.handling_s for job in jobs}, Router(layout)
        counter = OutcomeCounter(self.engine)
        self.vehicles = {
            spec.id: ControlledVehicle(spec, self.settings, router, lambda job: handling_s[job.id], counter)
            for spec in fleet
        }
        self._starts = {name: vehicle.node for name, vehicle in self.vehicles.items()}
        for vehicle in self.vehicles.values():
            vehicle.tracer = self.activities.append
            self.report(vehicle)
        for job in jobs:
            self.send_at(events.JobSubmitted(job.time_s, job.spec))

    # The engine; a subclass gives it a journal.

    def start(self, snapshot=None):
        self.engine = Engine(Router(self.layout), self.settings.for_engine(), self.fleet, snapshot)

    def decide(self, event):
        return self.engine.apply(event)

    def run_epoch(self):
        return self.engine.run_epoch(self.now_s, self.policy)

    def start_again(self):
        """The journal stores each course at another moment, so their times do not fit together."""
        snapshot = codec.load(stored.Snapshot, codec.dump(stored.Snapshot, self.engine.snapshot()))
        for course in snapshot.traffic.courses:
            off_s = self._random.uniform(-30, 30)
            course.steps = tuple(
                s._replace(depart_s=s.depart_s + off_s, arrive_s=s.arrive_s + off_s) for s in course.steps
            )
        self.start(snapshot)
        self.apply(events.Resumed(self.now_s))

    # What can happen.

    def at(self, time_s, action):
        heapq.heappush(self._agenda, (time_s, next(self._numbers), action))

    def send_at(self, event):
        self.at(event.time_s, lambda: self.apply(event))

    def close_at(self, time_s, edge, for_s):
        self.send_at(events.SiteCommanded(time_s, "close", edge=tuple(edge)))
        if for_s < math.inf:
            self.send_at(events.SiteCommanded(time_s + for_s, "open", edge=tuple(edge)))

    def break_at(self, time_s, name, for_s):
        """The vehicle stops dead, wherever it is."""
        vehicle = self.vehicles[name]

        def fail():
            if name not in self.broken:
                self.broken.add(name)
                self.report(vehicle)
                if for_s < math.inf:
                    self.at(self.now_s + for_s, recover)

        def recover():
            self.broken.remove(name)
            vehicle.next_s = max(self.now_s, vehicle.next_s + for_s) if vehicle.activity else self.now_s
            self.report(vehicle)

        self.at(time_s, fail)

    def restart(self):
        self.start_again()
        for vehicle in self.vehicles.values():
            self.at(self.now_s + self._random.uniform(0, 2), lambda vehicle=vehicle: self.report(vehicle))

    # The wire.

    def apply(self, event):
        self._deliver(self.decide(event))

    def _deliver(self, decisions):
        self.said += [(self.now_s, each) for each in decisions]
        moved = {}
        for each in decisions:
            if isinstance(each, Clearance):
                self._clearances[each.vehicle] = each
                if self._random.random() < self._loss:
                    self.at(self.now_s + _RESEND_S, lambda name=each.vehicle: self._resend(name))
                    continue
            if isinstance(each, Assignment) and each.removed:
                del self.vehicles[each.vehicle]
            if isinstance(each, Assignment | Clearance) and each.vehicle in self.vehicles:
                vehicle = self.vehicles[each.vehicle]
                before = (vehicle.next_s, vehicle.status)
                (vehicle.clear if isinstance(each, Clearance) else vehicle.follow)(self.now_s, each)
                if before != (vehicle.next_s, vehicle.status) or isinstance(each, Assignment):
                    moved[vehicle.id] = vehicle
        for vehicle in moved.values():
            self.report(vehicle)

    def _resend(self, name):
        self._deliver([self._clearances[name]])

    def report(self, vehicle):
        report = vehicle.report(self.now_s)
        if vehicle.id in self.broken:
            report = report._replace(
                status="unavailable", phase="handling" if report.status == "working" else None
            )
        elif vehicle.next_s < math.inf:
            self.at(vehicle.next_s, lambda due_s=vehicle.next_s: self._advance(vehicle, due_s))
        # A protocol tells the engine of a pick before it lets the vehicle make it, so that is never lost.
        news = (report.status, report.job, report.done)
        if news == self._news.get(vehicle.id) and self._random.random() < self._loss:
            self.at(self.now_s + _RESEND_S, lambda: self.report(vehicle))
        else:
            self._news[vehicle.id] = news
            self.apply(report)

    def _advance(self, vehicle, due_s):
        if vehicle.next_s == due_s and vehicle.id not in self.broken:
            vehicle.advance()
            self.report(vehicle)

    def run(self, until_s=math.inf):
        """Until nothing is left to happen."""
        while True:
            while self.engine.wants_epoch:
                self._deliver(self.run_epoch())
            event_s = self._agenda[0][0] if self._agenda else math.inf
            next_s = min(event_s, self.engine.next_round_s)
            if next_s == math.inf or next_s > until_s:
                return self
            self.now_s = max(self.now_s, next_s)
            if event_s <= self.now_s:
                heapq.heappop(self._agenda)[2]()
            else:
                self.apply(events.TrafficRound(self.now_s))

    # What came of it.

    @property
    def done_s(self):
        return {
            each.job: time_s
            for time_s, each in self.said
            if isinstance(each, JobStatus) and each.state == "done"
        }

    def notices(self, name):
        return [each for _, each in self.said if isinstance(each, Notice) and each.name == name]

    def collisions(self):
        under_way = [v.activity._replace(end_s=math.inf) for v in self.vehicles.values() if v.activity]
        default_m = self.settings.traffic.vehicle_diameter_m
        diameters_m = {spec.id: spec.diameter_m or default_m for spec in self.fleet}
        return collisions(self.layout, diameters_m, self._starts, [*self.activities, *under_way])

    def path(self, name):
        drives = [each for each in self.activities if each.vehicle == name and each.kind == "drive"]
        return [self.layout.node_ids[node] for node in (self._starts[name], *(each.end for each in drives))]


class RecordedFloor(Floor):
    """Its engine has a real journal, and a restart knows only what that holds."""

    def __init__(self, path, *arguments, **options):
        self._path = path
        super().__init__(*arguments, **options)

    def start(self):
        self._folder = DataFolder(self._path)
        assert self._folder.try_lock()
        self._store = Store(self._folder)
        self._recorder = Recorder(self._store, Router(self.layout), self.settings, self.fleet, self.now_s)
        self.engine = self._recorder.engine

    def close(self):
        self._store.close()
        self._folder.close()

    def start_again(self):
        self.close()
        self.start()
        self._deliver(self._committed(self._recorder.start_decisions))

    def decide(self, event):
        return self._committed(self._recorder.apply(event))

    def run_epoch(self):
        view, decisions = self._recorder.begin_epoch(self.now_s, self.policy.lookahead)
        plan = self.policy.decide(view)
        return self._committed(
            decisions + self._recorder.end_epoch(self.now_s, view, self.settings.policy, plan)
        )

    def _committed(self, decisions):
        self._recorder.commit()
        return decisions

    def export(self, **span):
        path = self._path / "export.jsonl"
        with JournalReader(self._store.path) as reader:
            path.write_bytes(b"".join(line + b"\n" for line in export_lines(reader, print, **span)))
        return path
