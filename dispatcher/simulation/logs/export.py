"""Takes the arrivals, handling times and fleet out of an export."""

from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path

from pydantic import ValidationError

from dispatcher.core.model import events
from dispatcher.core.model.decisions import FINAL_STATES
from dispatcher.core.model.itinerary import Itinerary
from dispatcher.core.model.profile import profile_of
from dispatcher.core.model.specs import JobSpec, LoggedJob, VehicleSpec
from dispatcher.core.model.state import Snapshot
from dispatcher.errors import InputError, describe_invalid
from dispatcher.files.layouts.native import layout_from_json
from dispatcher.journal.entries import Checkpoint, Json, Record, Setup
from dispatcher.journal.export import read_export
from dispatcher.layout.locator import Locator
from dispatcher.layout.roads import Router
from dispatcher.settings.engine import EngineSettings
from dispatcher.simulation.logs.commands import RecordedCommands
from dispatcher.simulation.worlds.workload import Workload

_PROFILE_FIELDS = (
    "capacity_kg",
    "speed_mps",
    "loaded_speed_mps",
    "capabilities",
    "vehicle_type",
    "diameter_m",
)


def read_recorded(path: Path, warn: Callable[[str], None]) -> Workload:
    """With the last layout and settings of the export, and every vehicle that reported in it."""
    recording: _Recording | None = None
    last_number = None
    for line, item in read_export(path, warn):
        if isinstance(item, Setup):
            recording = recording or _Recording()
            recording.set_up(item, f"{path}, line {line}")
        elif recording is None:
            raise InputError(f"{path}, line {line}: a record comes before the layout and settings")
        elif last_number is None or item.number > last_number:
            if last_number is not None and item.number != last_number + 1:
                warn(f"{path}, line {line}: records are missing before this one, so jobs may be too")
            last_number = item.number
            recording.take(item)
    if recording is None or not recording.jobs:
        raise InputError(f"{path}: the export holds no jobs")
    return recording.workload()


def _overlaid(spec: VehicleSpec, stated: VehicleSpec | events.VehicleReported) -> VehicleSpec:
    given = {name: value for name in _PROFILE_FIELDS if (value := getattr(stated, name)) is not None}
    return replace(spec, **given) if given else spec


class _Recording:
    def __init__(self) -> None:
        self.jobs: dict[str, LoggedJob] = {}
        self._open: dict[str, str] = {}
        """The key in `jobs` of each open job; it differs from the id where that was used before."""
        self._started_s: dict[str, float] = {}
        self._cancels: list[events.CancelRequested] = []
        self._vehicles: dict[str, VehicleSpec] = {}
        self._clock_steps_s = 0.0
        self._commands = RecordedCommands(lambda name: self._names.get(name, name))
        self._names: dict[str, str] = {}
        """The key in `jobs` of the latest job with each id."""
        self._interrupted: set[str] = set()
        """Jobs that a command or a closure has changed or stopped under way, so their time says nothing."""
        self._under_way: set[str] = set()
        """Jobs that had started at a snapshot, and so may be no part of the workload."""
        self._has_begun = False

    def set_up(self, setup: Setup, source: str) -> None:
        self._router = Router(layout_from_json(setup.layout, source))
        self._listed = {spec.id: spec for spec in setup.fleet}
        self._locators: dict[str | None, Locator] = {}
        try:
            self._settings = EngineSettings.model_validate(setup.settings)
        except ValidationError as error:
            raise InputError(f"{source}: settings: {describe_invalid(error)}") from None

    def workload(self) -> Workload:
        fleet = [self._vehicle(name) for name in sorted(self._vehicles or self._listed)]
        jobs = sorted(self.jobs.values(), key=lambda job: job.time_s)
        return Workload(
            self._router.layout, self._settings, fleet, jobs, self._cancels, self._commands.commands
        )

    def take(self, record: Record) -> None:
        entry = record.entry
        if isinstance(entry, events.ClockStepped):
            self._clock_steps_s += entry.step_s
        now_s = entry.time_s - self._clock_steps_s
        if isinstance(entry, Checkpoint):
            self._take_snapshot(now_s, entry.state)
        elif isinstance(entry, events.VehicleReported):
            self._take_report(entry)
        elif isinstance(entry, events.JobSubmitted) and any(
            d.get("state") == "queued" for d in record.decisions
        ):
            self._add(entry.time_s, entry.spec, {name for name, state in entry.ended if state == "done"})
        self._commands.take(now_s, entry, self._settings.timeouts.closure_s)
        if isinstance(entry, events.Command) or (isinstance(entry, events.VehicleReported) and entry.blocked):
            told = (each["job"] for each in record.decisions if "assignment" in each)
            self._interrupted.update(
                self._open.get(job, "") for job in told if self._open.get(job) in self._started_s
            )
        for decision in record.decisions:
            if isinstance(decision.get("status"), str) and decision["status"] in self._open:
                self._take_status(now_s, decision)

    def _add(self, time_s: float, spec: JobSpec, done: Collection[str]) -> None:
        """`done`: those of its `after` that are done; the record may begin after them."""
        if spec.id in self._open:
            return
        name = self._open[spec.id] = f"{spec.id}~{len(self.jobs)}" if spec.id in self.jobs else spec.id
        due, not_before = (moment and moment - self._clock_steps_s for moment in (spec.due, spec.not_before))
        after = tuple(
            self._names.get(other, other)
            for other in spec.after
            if other in self._names or not (other in done or other in self._under_way)
        )
        self._names[spec.id] = name
        spec = replace(spec, id=name, due=due, not_before=not_before, after=after)
        self.jobs[name] = LoggedJob(time_s - self._clock_steps_s, spec)

    def _take_snapshot(self, now_s: float, state: Snapshot) -> None:
        if not self._has_begun:
            self._commands.begin(now_s, state)
            self._has_begun = True
        self._under_way |= {job.spec.id for job in state.jobs if job.state == "started"}
        for job in state.jobs:
            if job.state != "started":
                self._add(job.requested_s, job.spec, set(job.spec.after).difference(job.awaits))
        for vehicle in state.vehicles:
            if vehicle.presence != "lost":
                self._vehicles.setdefault(vehicle.id, replace(vehicle.reported_spec, node=vehicle.node))

    def _take_report(self, report: events.VehicleReported) -> None:
        spec = _overlaid(self._vehicles.get(report.vehicle) or VehicleSpec(report.vehicle), report)
        if spec.node is None:
            spec = replace(spec, node=report.node or self._located(report))
        self._vehicles[report.vehicle] = spec

    def _located(self, report: events.VehicleReported) -> str | None:
        if report.x is None or report.y is None:
            return None
        layout = self._router.layout
        map_id = report.map_id if any(node.map_id == report.map_id for node in layout.nodes) else None
        if map_id not in self._locators:
            self._locators[map_id] = Locator(layout, self._settings.vehicles.off_map_m, map_id)
        node = self._locators[map_id].node_at(report.x, report.y)
        return None if node is None else layout.node_ids[node]

    def _vehicle(self, name: str) -> VehicleSpec:
        stated, listed = (
            self._vehicles.get(name, VehicleSpec(name)),
            self._listed.get(name, VehicleSpec(name)),
        )
        return replace(_overlaid(listed, stated), node=stated.node or listed.node)

    def _take_status(self, now_s: float, decision: Json) -> None:
        name, state = self._open[decision["status"]], str(decision.get("state"))
        if state == "started":
            self._started_s.setdefault(name, now_s)
            return
        started_s = self._started_s.pop(name, None)
        if state not in FINAL_STATES:
            return
        del self._open[decision["status"]]
        if started_s is not None:
            if name in self._interrupted:
                return
            job = self.jobs[name]
            handling_s = now_s - started_s - self._carry_s(job.spec, str(decision.get("vehicle")))
            self.jobs[name] = replace(job, handling_s=max(0.0, handling_s))
        elif state != "done":
            self._cancels.append(events.CancelRequested(now_s, name))

    def _carry_s(self, spec: JobSpec, vehicle: str) -> float:
        profile = profile_of(self._vehicle(vehicle), None, self._settings.vehicles, self._router)
        itinerary = Itinerary(spec, self._router.layout)
        pickup = itinerary.viable_stops(profile.loaded_roads)[0]
        routes = itinerary.routes(pickup[0], profile.empty_roads, profile.loaded_roads) if pickup else None
        return routes[1].cost_m / profile.loaded_speed_mps if routes else 0.0
