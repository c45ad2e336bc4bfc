"""What the engine hears. Each event brings the time, since the engine reads no clock."""

from typing import Literal, NamedTuple, TypeAlias

from dispatcher.core.model.specs import JobSpec

VehicleStatus: TypeAlias = Literal["idle", "moving", "working", "unavailable"]
Resolution: TypeAlias = Literal["requeue", "fail"]

ITS_ASSIGNMENT = "+"
"""As `declined` or `failed`: whichever job the vehicle has. No job can have this id."""


class VehicleReported(NamedTuple):
    time_s: float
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
    """The vehicle will pick `job` up unless it is told otherwise and confirms, so no other may have it."""
    clock_s: float | None = None
    """The vehicle's own clock, only ever compared with its earlier reports."""
    capacity_kg: float | None = None
    speed_mps: float | None = None
    loaded_speed_mps: float | None = None
    capabilities: tuple[str, ...] | None = None
    vehicle_type: str | None = None
    map_id: str | None = None
    reason: str | None = None
    """Why it is unavailable, or why it declined or failed."""
    commits: bool = False
    """It picks nothing up without having been `committed`, so a redirect needs no handover."""


class CraneReported(NamedTuple):
    time_s: float
    crane: str
    job: str | None = None
    phase: str | None = None
    remaining_s: float | None = None


class JobSubmitted(NamedTuple):
    time_s: float
    spec: JobSpec


class CancelRequested(NamedTuple):
    time_s: float
    job: str


class JobResolved(NamedTuple):
    """A person's word on a job that its vehicle cannot finish."""

    time_s: float
    job: str
    action: Resolution
    vehicle: str | None = None
    """The one to take it from."""


class Tick(NamedTuple):
    """Time has passed, so time-outs are looked at."""

    time_s: float


class Resumed(NamedTuple):
    """The daemon hears the fleet again, after a start or a lost connection."""

    time_s: float
    layout_changed: bool = False


class ClockStepped(NamedTuple):
    """The wall clock jumped by `step_s` to `time_s`; durations under way must not."""

    time_s: float
    step_s: float


Event: TypeAlias = (
    VehicleReported
    | CraneReported
    | JobSubmitted
    | CancelRequested
    | JobResolved
    | Tick
    | Resumed
    | ClockStepped
)
