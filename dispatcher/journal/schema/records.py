"""The stored form of the history: one JSON object a record, whose `type` names its class."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from dispatcher.journal.schema.state import JobSpec, Snapshot, VehicleSpec, VehicleStatus


class Sparse:
    """Is written without the fields that are at their defaults."""


@dataclass
class Setup:
    layout: dict[str, Any]
    settings: dict[str, Any]
    fleet: list[VehicleSpec]


@dataclass
class Record(Sparse):
    time_s: float


class Progress(NamedTuple):
    node: str | None
    is_between: bool = False
    has_order: bool = True
    load: str | None = None
    is_by_hand: bool = False


@dataclass
class VehicleReported(Record):
    vehicle: str
    status: VehicleStatus
    node: str | None = None
    x: float | None = None
    y: float | None = None
    job: str | None = None
    done: str | None = None
    declined: str | None = None
    failed: str | None = None
    phase: str | None = None
    remaining_s: float | None = None
    battery_pct: float | None = None
    charging: bool = False
    committed: bool = False
    clock_s: float | None = None
    capacity_kg: float | None = None
    speed_mps: float | None = None
    loaded_speed_mps: float | None = None
    capabilities: tuple[str, ...] | None = None
    vehicle_type: str | None = None
    map_id: str | None = None
    reason: str | None = None
    commits: bool = False
    diameter_m: float | None = None
    refused: str | None = None
    blocked: tuple[str, str] | None = None
    charge_failed: bool = False
    progress: Progress | None = None
    has_driver: bool = False


@dataclass
class CraneReported(Record):
    crane: str
    job: str | None = None
    phase: str | None = None
    remaining_s: float | None = None


@dataclass
class SubmittedSpec(JobSpec, Sparse):
    pass


@dataclass
class JobSubmitted(Record):
    spec: SubmittedSpec
    ended: tuple[tuple[str, str], ...] = ()


@dataclass
class JobUpdated(Record):
    spec: SubmittedSpec
    fields: tuple[str, ...]
    by: str | None = None
    reason: str | None = None
    ended: tuple[tuple[str, str], ...] = ()


@dataclass
class CancelRequested(Record):
    job: str
    by: str | None = None
    reason: str | None = None


@dataclass
class JobResolved(Record):
    job: str
    action: Literal["requeue", "fail", "resume", "done"]
    vehicle: str | None = None
    pickup: str | None = None
    dropoff: str | None = None
    by: str | None = None
    reason: str | None = None


@dataclass
class VehicleCommanded(Record):
    vehicle: str
    action: Literal["disable", "enable", "pause", "resume", "send", "charge", "remove"]
    place: str | None = None
    by: str | None = None
    reason: str | None = None


@dataclass
class SiteCommanded(Record):
    action: Literal["close", "open", "pause", "resume", "reload"]
    edge: tuple[str, str] | None = None
    place: str | None = None
    duration_s: float | None = None
    by: str | None = None
    reason: str | None = None


@dataclass
class Tick(Record):
    pass


@dataclass
class TrafficRound(Record):
    pass


@dataclass
class Resumed(Record):
    layout_changed: bool = False


@dataclass
class ClockStepped(Record):
    step_s: float


@dataclass
class Checkpoint(Record):
    state: Snapshot
    is_start: bool
    release: str


@dataclass
class EpochBegan(Record):
    epoch: int
    trigger: str


class Pairing(NamedTuple):
    job: str
    vehicle: str
    reason: str


class Parking(NamedTuple):
    vehicle: str
    place: str
    reason: str


@dataclass
class EpochEnded(Record):
    epoch: int
    policy: str
    pairings: tuple[Pairing, ...] = ()
    deferred: tuple[str, ...] = ()
    parking: tuple[Parking, ...] = ()
    memo: dict[str, Any] | None = None


TYPES: dict[str, type[Record]] = {
    "vehicle_state": VehicleReported,
    "crane_state": CraneReported,
    "job": JobSubmitted,
    "cancel": CancelRequested,
    "resolve": JobResolved,
    "update": JobUpdated,
    "vehicle_command": VehicleCommanded,
    "site_command": SiteCommanded,
    "tick": Tick,
    "traffic_round": TrafficRound,
    "resumed": Resumed,
    "clock_step": ClockStepped,
    "snapshot": Checkpoint,
    "epoch_begin": EpochBegan,
    "epoch_end": EpochEnded,
}
