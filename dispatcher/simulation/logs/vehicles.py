"""Follows the vehicles of a record: what they are, where they are, and when they are out of service."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from dispatcher.core.model import events
from dispatcher.core.model.decisions import FINAL_STATES
from dispatcher.core.model.specs import VehicleSpec
from dispatcher.core.model.state import Snapshot
from dispatcher.core.vehicles.progress import rest_after_refusals_s
from dispatcher.journal.entries import Checkpoint, Record
from dispatcher.simulation.logs.jobs import RecordedJob, Transition
from dispatcher.simulation.logs.setups import RecordedSetup, overlaid
from dispatcher.simulation.worlds.changes import Outage, OutageCause


@dataclass(slots=True, eq=False)
class RecordedVehicle:
    stated: VehicleSpec
    """What it has said of itself. `node` is where it starts in a replay."""
    outage: Outage | None
    """The one that has not ended, with the node at which it began."""
    position: str | events.VehicleReported | None = None
    status: events.VehicleStatus = "idle"
    seen_s: float = -math.inf
    job: RecordedJob | None = None
    park: str | None = None
    offered_s: float = -math.inf
    free_s: float = -math.inf
    """When it last let go of a job."""
    back_s: float = -math.inf
    """When its last outage ended."""
    has_positioning: bool | None = None
    """None until it has moved."""
    has_driver: bool = False
    away: OutageCause | None = None
    """Why it is not heard."""
    is_disabled: bool = False
    charge_to_pct: float | None = None
    is_low: bool = False
    refusals: int = 0
    rest_until_s: float | None = None

    @property
    def may_be_silent(self) -> bool:
        """A driver's phone sleeps during a job, and during a break."""
        return self.has_driver and self.status != "idle"

    @property
    def why_out(self) -> OutageCause | None:
        has_load = self.job is not None and self.job.state == "started"
        if self.away:
            return self.away
        if self.status == "unavailable" or self.position is None or (has_load and self.status == "idle"):
            return "unavailable"
        if self.job is not None:
            return None
        causes: dict[OutageCause, bool] = {
            "other work": self.status == "working",
            "disabled": self.is_disabled or self.charge_to_pct is not None,
            "charging": self.is_low,
            "declining": self.rest_until_s is not None,
        }
        return next((cause for cause, holds in causes.items() if holds), None)


class RecordedVehicles:
    def __init__(self, setup: RecordedSetup) -> None:
        self.setup = setup
        self.all: dict[str, RecordedVehicle] = {}
        self._outages: list[Outage] = []
        self._affected: dict[str, float] = {}
        """The vehicles that the record at hand concerns, each with the time since which its news holds."""

    def note_start(self) -> None:
        """Call when the first job comes."""
        for vehicle in self.all.values():
            vehicle.stated = replace(vehicle.stated, node=self.node_of(vehicle))

    def node_of(self, vehicle: RecordedVehicle) -> str | None:
        return self.setup.node_of(vehicle.position)

    def outages(self, start_s: float, end_s: float) -> list[Outage]:
        """If the record ends with no vehicle in service, all come back then for the work that is left."""
        lasting = [vehicle.outage for vehicle in self.all.values() if vehicle.outage]
        until_s = end_s if len(lasting) == len(self.all) else math.inf
        outages = [*self._outages, *(each._replace(until_s=until_s, node=None) for each in lasting)]
        clipped = (each._replace(from_s=max(each.from_s, start_s)) for each in outages)
        return [each for each in clipped if each.from_s < each.until_s]

    def take(self, now_s: float, record: Record, transitions: Sequence[Transition], idle_s: float) -> None:
        """`idle_s`: since when no job can have been given out, if the daemon resumes with this record."""
        entry = record.entry
        match entry:
            case Checkpoint():
                self._take_snapshot(now_s, entry.state)
            case events.VehicleReported():
                self._take_report(now_s, entry)
            case events.VehicleCommanded() if entry.vehicle in self.all:
                self._take_command(self._concerning(entry.vehicle, now_s), entry.action)
            case events.Tick():
                self._check_timeouts(now_s)
            case events.Resumed():
                for name, vehicle in self.all.items():
                    self._concerning(name, idle_s).away = vehicle.away or "daemon down"
                    vehicle.seen_s = now_s
        for transition in transitions:
            self._take_transition(now_s, entry, transition)
        for each in record.decisions:
            if (assigned := self.all.get(each.get("assignment", ""))) is not None:
                assigned.park = each["park"]
        for name, since_s in self._affected.items():
            self._review(self.all[name], since_s)
        self._affected.clear()

    def _concerning(self, name: str, since_s: float) -> RecordedVehicle:
        self._affected.setdefault(name, since_s)
        if name not in self.all:
            listed = self.setup.listed.get(name)
            outage = Outage(name, -math.inf, math.inf, "absent")
            self.all[name] = RecordedVehicle(VehicleSpec(name), outage, listed.node if listed else None)
        return self.all[name]

    def _take_snapshot(self, now_s: float, state: Snapshot) -> None:
        for each in state.vehicles:
            if each.presence != "lost" and each.id not in self.all:
                vehicle = self._concerning(each.id, now_s)
                vehicle.stated, vehicle.position, vehicle.park = each.reported_spec, each.node, each.park
                vehicle.status, vehicle.seen_s, vehicle.rest_until_s = each.status, now_s, each.rest_until_s
                vehicle.is_disabled, vehicle.is_low = each.disabled, each.needs_charge
                vehicle.has_driver = each.has_driver

    def _take_report(self, now_s: float, report: events.VehicleReported) -> None:
        vehicle, levels = self._concerning(report.vehicle, now_s), self.setup.settings.battery
        has_position = report.node is not None or report.x is not None
        if has_position:
            vehicle.position = report
        elif (vehicle.status, report.status) == ("moving", "idle") and vehicle.park is not None:
            vehicle.position = vehicle.park
        if report.status == "moving":
            vehicle.has_positioning = vehicle.has_positioning or has_position
        vehicle.stated, vehicle.has_driver = overlaid(vehicle.stated, report), report.has_driver
        vehicle.status, vehicle.seen_s, vehicle.away = report.status, now_s, None
        if (level_pct := report.battery_pct) is not None:
            is_charging_up = vehicle.is_low and (report.charging or vehicle.park is not None)
            vehicle.is_low = level_pct <= levels.low_pct or (is_charging_up and level_pct < levels.resume_pct)
            if vehicle.charge_to_pct is not None and level_pct >= vehicle.charge_to_pct:
                vehicle.charge_to_pct = None

    def _take_command(self, vehicle: RecordedVehicle, action: events.VehicleAction) -> None:
        match action:
            case "disable":
                vehicle.is_disabled = True
            case "enable":
                vehicle.is_disabled, vehicle.charge_to_pct, vehicle.rest_until_s = False, None, None
            case "charge":
                vehicle.charge_to_pct = self.setup.settings.battery.resume_pct
            case "remove":
                vehicle.away, vehicle.is_disabled = "absent", False

    def _check_timeouts(self, now_s: float) -> None:
        """The record holds each tick at which a time-out ran out, after every vehicle's last report."""
        silent_since_s = now_s - self.setup.settings.timeouts.silence_s
        for name, vehicle in self.all.items():
            is_silent = vehicle.seen_s < silent_since_s and not vehicle.may_be_silent
            if is_silent and vehicle.away in (None, "daemon down"):
                self._concerning(name, vehicle.seen_s).away = "silent"
            if vehicle.rest_until_s is not None and vehicle.rest_until_s <= now_s:
                self._concerning(name, now_s).rest_until_s = None

    def _take_transition(self, now_s: float, entry: object, transition: Transition) -> None:
        job, former = transition.job, self.all.get(transition.former_vehicle or "")
        owner = None if job.state in FINAL_STATES else job.vehicle
        if former is not None and former.job is job and former.stated.id != owner:
            former.job, former.free_s = None, now_s
            if job.state == "done" and not _has_position(entry):
                former.position = job.spec.stops[-1]
            elif job.state == "queued" and _is_refusal(entry, former):
                former.rest_until_s = now_s + rest_after_refusals_s(self.setup.settings, former.refusals)
                former.refusals += 1
                self._concerning(former.stated.id, former.offered_s)
            self._concerning(former.stated.id, now_s)
        if owner is None:
            return
        vehicle = self._concerning(owner, now_s)
        if vehicle.job is not job:
            # Whatever was inferred of it, the engine has found it fit for work.
            vehicle.job, vehicle.offered_s, vehicle.rest_until_s = job, now_s, None
            vehicle.is_low, vehicle.charge_to_pct = False, None
        if job.state == "started":
            vehicle.refusals = 0
            if not _has_position(entry):
                vehicle.position = job.spec.pickup

    def _review(self, vehicle: RecordedVehicle, since_s: float) -> None:
        cause, outage = vehicle.why_out, vehicle.outage
        if cause == (outage.cause if outage else None):
            return
        node = self.node_of(vehicle)
        if outage is not None:
            vehicle.back_s = max(since_s, outage.from_s)
            moved_to = None if node == outage.node else node
            self._outages.append(outage._replace(until_s=vehicle.back_s, node=moved_to))
        if vehicle.stated.node is None:
            vehicle.stated = replace(vehicle.stated, node=node)
        vehicle.outage = None
        if cause is not None:
            vehicle.outage = Outage(vehicle.stated.id, max(since_s, vehicle.back_s), math.inf, cause, node)
            if vehicle.job is not None and vehicle.job.state == "started" and cause != "daemon down":
                vehicle.job.is_disturbed = True


def _has_position(entry: object) -> bool:
    return isinstance(entry, events.VehicleReported) and (entry.node is not None or entry.x is not None)


def _is_refusal(entry: object, vehicle: RecordedVehicle) -> bool:
    """Of a vehicle that has just lost its job: whether it declined that, or let the offer run out."""
    if isinstance(entry, events.VehicleReported):
        return entry.vehicle == vehicle.stated.id and entry.declined is not None and entry.status == "idle"
    return isinstance(entry, events.Tick) and vehicle.away is None
