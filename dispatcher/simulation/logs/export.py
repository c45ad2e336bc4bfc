"""Reads an export once, for the workload that it holds and for what really happened."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from dispatcher.core.model import events
from dispatcher.core.model.specs import VehicleSpec
from dispatcher.errors import InputError
from dispatcher.journal.entries import Checkpoint, EpochEnded, Record, Setup
from dispatcher.journal.export import read_export
from dispatcher.simulation.logs.calibrate import calibrate, with_handling_times
from dispatcher.simulation.logs.commands import RecordedCommands
from dispatcher.simulation.logs.drives import RecordedDrives
from dispatcher.simulation.logs.jobs import RecordedJobs
from dispatcher.simulation.logs.recording import Recording
from dispatcher.simulation.logs.setups import RecordedSetup, periods_of
from dispatcher.simulation.logs.vehicles import RecordedVehicles
from dispatcher.simulation.worlds.calibration import Calibration
from dispatcher.simulation.worlds.workload import Workload


def read_recording(path: Path, warn: Callable[[str], None]) -> Recording:
    """Its workload has the export's last settings, and every vehicle that reported in it."""
    reader: _Reader | None = None
    last_number = None
    for line, item in read_export(path, warn):
        if isinstance(item, Setup):
            setup = RecordedSetup(item, f"{path}, line {line}", reader.setups[-1] if reader else None)
            reader = reader or _Reader(setup)
            reader.set_up(setup)
        elif reader is None:
            raise InputError(f"{path}, line {line}: a record comes before the layout and settings")
        elif last_number is None or item.number > last_number:
            if last_number is not None and item.number != last_number + 1:
                warn(f"{path}, line {line}: records are missing before this one, so jobs may be too")
            last_number = item.number
            try:
                reader.take(item)
            except (KeyError, TypeError) as error:
                raise InputError(f"{path}, line {line}: the record is incomplete ({error})") from None
    if reader is None or not reader.jobs.all:
        raise InputError(f"{path}: the export holds no jobs")
    return reader.recording()


class _Reader:
    def __init__(self, first: RecordedSetup) -> None:
        self.setups: list[RecordedSetup] = []
        self.jobs = RecordedJobs()
        self._vehicles = RecordedVehicles(first)
        self._drives = RecordedDrives(self.jobs, self._vehicles)
        self._commands = RecordedCommands(self.jobs.name_of)
        self._policies: Counter[str] = Counter()
        self._clock_steps_s = 0.0
        self._now_s = self._heard_s = -math.inf
        """Of the last record, and of the last that shows the daemon at work."""

    def set_up(self, setup: RecordedSetup) -> None:
        if self.setups:
            self.setups[-1].stated = {name: each.stated for name, each in self._vehicles.all.items()}
        self.setups.append(setup)
        self._vehicles.setup = setup

    def take(self, record: Record) -> None:
        entry, setup, had_jobs = record.entry, self.setups[-1], bool(self.jobs.all)
        if isinstance(entry, events.ClockStepped):
            self._clock_steps_s += entry.step_s
        is_first = self._now_s == -math.inf
        now_s = self._now_s = max(self._now_s, entry.time_s - self._clock_steps_s)
        setup.from_s = min(setup.from_s, now_s)
        if is_first and isinstance(entry, Checkpoint):
            self._commands.begin(now_s, entry.state)
        self._commands.take(now_s, entry, setup.settings.timeouts.closure_s, self._clock_steps_s)
        if record.decisions:
            self._commands.close_roads(now_s, setup.router)
        idle_s = self._note_downtime() if isinstance(entry, events.Resumed) else now_s
        transitions = self.jobs.take(now_s, record, self._clock_steps_s)
        self._vehicles.take(now_s, record, transitions, idle_s)
        self._drives.take(now_s, record, transitions)
        if self.jobs.all and not had_jobs:
            self._vehicles.note_start()
        if isinstance(entry, EpochEnded) and transitions:
            self._policies[entry.policy] += len(transitions)
        if is_first or not isinstance(entry, Checkpoint | events.ClockStepped):
            self._heard_s = now_s

    def _note_downtime(self) -> float:
        """Returns when it began. While jobs wait, epochs are recorded; otherwise it has cost nothing."""
        jobs = self.jobs.open.values()
        if self._now_s - self._heard_s > self.setups[-1].settings.timeouts.silence_s:
            for job in jobs:
                job.is_disturbed |= job.state == "started"
        is_felt = any(job.state == "queued" and job.ready_s < self._now_s for job in jobs)
        return self._heard_s if is_felt else self._now_s

    def recording(self) -> Recording:
        last, drives, end_s = self.setups[-1], self._drives, self._now_s
        stated = [self._vehicles.all[name].stated for name in sorted(self._vehicles.all)]
        stated = stated or [VehicleSpec(name) for name in sorted(last.listed)]
        fleet = [last.spec(vehicle, last.settings.vehicles) for vehicle in stated]
        calibration = self._calibration(stated)
        recorded = sorted(self.jobs.all.values(), key=lambda job: job.logged.time_s)
        jobs = list(with_handling_times(recorded, drives, calibration, end_s))
        workload = Workload(
            last.layout,
            last.settings,
            fleet,
            jobs,
            self.jobs.cancels,
            self._commands.commands,
            outages=self._vehicles.outages(jobs[0].time_s, end_s),
            periods=periods_of(
                [each for each in self.setups if each.from_s <= end_s], stated, jobs[0].time_s
            ),
            calibration=calibration,
        )
        outcome = self.jobs.counter.tally([spec.id for spec in fleet], self.jobs.left_over())
        outcome = replace(outcome, counted_until_s=self.jobs.complete_until_s(end_s))
        count = sum(map(len, (drives.from_standing, drives.after_turning, *drives.edges.values())))
        policies = [name for name, _ in self._policies.most_common()]
        return Recording(
            workload, drives.with_empty_travel(outcome), end_s, policies, last.stored.fleet, count
        )

    def _calibration(self, stated: list[VehicleSpec]) -> Calibration:
        builds = set()
        for setup in self.setups:
            for vehicle in stated:
                profile = setup.profile(setup.stated.get(vehicle.id, vehicle))
                builds.add((vehicle.id, profile.speed_mps, profile.loaded_speed_mps))
        builds |= {(c.vehicle, c.stated_mps, c.stated_loaded_mps) for c in self._drives.carries.values()}
        vehicles = self._vehicles.all.items()
        return replace(
            calibrate(self._drives, builds),
            without_positioning=frozenset(name for name, each in vehicles if each.has_positioning is False),
            with_drivers=frozenset(name for name, each in vehicles if each.has_driver),
        )
