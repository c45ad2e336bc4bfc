"""What the engine hears. Each event brings the time, since the engine reads no clock."""

from typing import Literal, NamedTuple, TypeAlias

from dispatcher.core.model.specs import JobSpec

VehicleStatus: TypeAlias = Literal["idle", "moving", "working", "unavailable"]
Resolution: TypeAlias = Literal["requeue", "fail", "resume", "done"]
VehicleAction: TypeAlias = Literal["disable", "enable", "pause", "resume", "send", "charge", "remove"]
SiteAction: TypeAlias = Literal["close", "open", "pause", "resume", "reload"]

ITS_ASSIGNMENT = "+"
"""As `declined` or `failed`: whichever job the vehicle has. No job can have this id."""


class Progress(NamedTuple):
    """What traffic control needs to hear from a vehicle that obeys clearances."""

    node: str | None
    """The node that it has last reached; None while nothing new is known."""
    is_between: bool = False
    """It stands off the nodes, and would drive to `node` first."""
    has_order: bool = True
    """False only where it is certain that the vehicle will not move by itself."""
    load: str | None = None
    """The job whose load it has picked up."""
    is_by_hand: bool = False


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
    diameter_m: float | None = None
    refused: str | None = None
    """A job whose content it cannot accept. Unlike `declined`, this says nothing against the vehicle."""
    blocked: tuple[str, str] | None = None
    """The two nodes of an edge that it cannot pass."""
    charge_failed: bool = False
    """The charger to which it was sent does not charge it."""
    progress: Progress | None = None
    """Only from a vehicle that traffic control steers."""
    has_driver: bool = False
    """The report comes from a driver's phone, which says nothing while its screen is off."""


class CraneReported(NamedTuple):
    time_s: float
    crane: str
    job: str | None = None
    phase: str | None = None
    remaining_s: float | None = None


class JobSubmitted(NamedTuple):
    time_s: float
    spec: JobSpec
    ended: tuple[tuple[str, str], ...] = ()
    """Those of `spec.after` that are finished, each with its state, since the engine has forgotten them."""


class JobUpdated(NamedTuple):
    time_s: float
    spec: JobSpec
    """The job's id, and the new values of `fields`. Its other fields mean nothing."""
    fields: tuple[str, ...]
    by: str | None = None
    reason: str | None = None
    ended: tuple[tuple[str, str], ...] = ()


class CancelRequested(NamedTuple):
    time_s: float
    job: str
    by: str | None = None
    reason: str | None = None


class JobResolved(NamedTuple):
    """A person's word on a job that its vehicle cannot finish."""

    time_s: float
    job: str
    action: Resolution
    vehicle: str | None = None
    """The one to take it from."""
    pickup: str | None = None
    """For `requeue`: where the load is now."""
    dropoff: str | None = None
    """For `resume`: where the load is to go instead."""
    by: str | None = None
    reason: str | None = None


class VehicleCommanded(NamedTuple):
    time_s: float
    vehicle: str
    action: VehicleAction
    place: str | None = None
    """For `send`."""
    by: str | None = None
    reason: str | None = None


class SiteCommanded(NamedTuple):
    time_s: float
    action: SiteAction
    edge: tuple[str, str] | None = None
    place: str | None = None
    duration_s: float | None = None
    """For `close`: it opens by itself after this long."""
    by: str | None = None
    reason: str | None = None


class Tick(NamedTuple):
    """Time has passed, so time-outs are looked at."""

    time_s: float


class TrafficRound(NamedTuple):
    """Traffic control does a bounded share of its planning."""

    time_s: float


class Resumed(NamedTuple):
    """The daemon hears the fleet again, after a start or a lost connection."""

    time_s: float
    layout_changed: bool = False


class ClockStepped(NamedTuple):
    """The wall clock jumped by `step_s` to `time_s`; durations under way must not."""

    time_s: float
    step_s: float


JobRequest: TypeAlias = JobSubmitted | JobUpdated | CancelRequested | JobResolved
Command: TypeAlias = JobUpdated | CancelRequested | JobResolved | VehicleCommanded | SiteCommanded
"""What a person can ask for. Each says who asked, and why."""

Event: TypeAlias = (
    VehicleReported | CraneReported | JobSubmitted | Command | Tick | TrafficRound | Resumed | ClockStepped
)
