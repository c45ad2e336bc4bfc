"""The stored form of the jobs, the vehicles and the site."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

from dispatcher.journal.schema.traffic import Traffic

JobState: TypeAlias = Literal["queued", "assigned", "started", "done", "cancelled", "failed", "rejected"]
VehicleStatus: TypeAlias = Literal["idle", "moving", "working", "unavailable"]


@dataclass
class SequenceSlot:
    name: str
    index: int


@dataclass
class JobSpec:
    id: str
    pickup: str
    dropoff: str | None = None
    via: tuple[str, ...] = ()
    weight_kg: float | None = None
    priority: int = 0
    due: float | None = None
    not_before: float | None = None
    requires: tuple[str, ...] = ()
    vehicle: str | None = None
    sequence: SequenceSlot | None = None
    action_parameters: dict[str, Any] | None = None
    description: str | None = None
    requester: str | None = None
    after: tuple[str, ...] = ()
    pickup_parameters: dict[str, Any] | None = None
    dropoff_parameters: dict[str, Any] | None = None


@dataclass
class VehicleSpec:
    id: str
    node: str | None = None
    capacity_kg: float | None = None
    speed_mps: float | None = None
    loaded_speed_mps: float | None = None
    capabilities: tuple[str, ...] | None = None
    vehicle_type: str | None = None
    diameter_m: float | None = None


class StoryLine(NamedTuple):
    time_s: float
    state: JobState
    vehicle: str | None
    reason: str


class Reroute(NamedTuple):
    nodes_left: int
    vehicle: str
    reason: str


class Handover(NamedTuple):
    vehicle: str
    since_s: float
    had_accepted: bool


class Trip(NamedTuple):
    number: int
    given_s: float
    origin: str | None
    left_s: float | None = None


@dataclass
class Job:
    spec: JobSpec
    number: int
    requested_s: float
    state: JobState = "queued"
    reason: str = ""
    vehicle: str | None = None
    arrival_s: float = 0.0
    carry_s: float | None = None
    end_node: str | None = None
    committed: bool = False
    cancelling: bool = False
    held: bool = False
    alerted: bool = False
    refused_by: tuple[str, ...] = ()
    taken_from: str | None = None
    story: tuple[StoryLine, ...] = ()
    leaver: Handover | None = None
    trip: Trip | None = None
    done_by: str | None = None
    in_window: bool = False
    window_epoch: int = 0
    needs_whole_search: bool = False
    recalling: bool = False
    cut_off: bool = False
    alert: str | None = None
    expected_s: float | None = None
    barred: tuple[str, ...] = ()
    refusal: str | None = None
    awaits: tuple[str, ...] = ()
    blocked_by: tuple[str, str] | None = None
    released_s: float | None = None
    first_spec: JobSpec | None = None
    next_spec: JobSpec | None = None
    stops_passed: int = 0
    route_step: int = 0
    resumes: int = 0
    resumed_s: float | None = None
    disturbed: bool = False


class Assignment(NamedTuple):
    vehicle: str
    seq: int
    reason: str
    job: JobSpec | None = None
    route: tuple[str, ...] = ()
    loaded_route: tuple[str, ...] = ()
    eta_s: float | None = None
    park: str | None = None
    charge: bool = False
    paused: bool = False
    loaded: bool = False
    stops_passed: int = 0
    resumes: int = 0
    removed: bool = False


class Watch(NamedTuple):
    since_s: float
    until_s: float
    node: str | None
    x: float | None
    y: float | None
    work: tuple[str | None, str | None]
    battery_pct: float | None


@dataclass
class Vehicle:
    id: str
    stated: VehicleSpec
    presence: Literal["present", "awaited", "lost"] = "present"
    seen_s: float = 0.0
    status: VehicleStatus = "idle"
    node: str | None = None
    x: float | None = None
    y: float | None = None
    on_job: str | None = None
    done: str | None = None
    declined: str | None = None
    failed: str | None = None
    phase: str | None = None
    phase_since_s: float = 0.0
    expected_end_s: float | None = None
    battery_pct: float | None = None
    charging: bool = False
    excuse: str | None = None
    clock_s: float | None = None
    late_reports: int = 0
    omits: tuple[bool, ...] = ()
    job: str | None = None
    assignment: Assignment | None = None
    offered_s: float = 0.0
    taken_up: bool = False
    free_since_s: float = 0.0
    rest_until_s: float | None = None
    refusals: int = 0
    needs_charge: bool = False
    finished: tuple[str, ...] = ()
    commits: bool = False
    refused: str | None = None
    blocked: tuple[str, str] | None = None
    charge_failed: bool = False
    has_driver: bool = False
    disabled: bool = False
    pause: Literal["vehicle", "fleet"] | None = None
    destination: str | None = None
    watch: Watch | None = None
    stall: Watch | None = None
    charge_to_pct: float | None = None
    lacks_charger: bool = False
    set_off: tuple[float, float] | None = None
    used_pct: float = 0.0
    driven_m: float = 0.0


@dataclass
class Observations:
    counted_s: tuple[float, ...] = ()
    fresh_s: tuple[float, ...] = ()
    pickups: tuple[str, ...] = ()
    dropoffs: tuple[str, ...] = ()


@dataclass
class Bookings:
    share: float = 0.0
    notice_s: float = 0.0
    kept_share: float = 1.0


@dataclass
class History:
    transfer: Observations = field(default_factory=Observations)
    on_spot: Observations = field(default_factory=Observations)
    pickups: tuple[str, ...] = ()
    weights_kg: tuple[float, ...] = ()
    bookings: Bookings = field(default_factory=Bookings)


class CraneState(NamedTuple):
    time_s: float
    crane: str
    job: str | None = None
    phase: str | None = None
    remaining_s: float | None = None


class Departure(NamedTuple):
    time_s: float
    spec: JobSpec
    took: bool


class Closure(NamedTuple):
    edge: tuple[str, str] | None
    place: str | None
    since_s: float
    until_s: float | None = None
    by: str | None = None
    reason: str | None = None


@dataclass
class Site:
    epoch: int = 0
    jobs_taken: int = 0
    history: History = field(default_factory=History)
    cranes: dict[str, CraneState] = field(default_factory=dict)
    handovers: dict[str, Departure] = field(default_factory=dict)
    advanced_s: dict[str, float] = field(default_factory=dict)
    trips: int = 0
    reroutes: tuple[Reroute, ...] = ()
    window_since: int = 1
    window_roads: int | None = None
    paused: bool = False
    closures: tuple[Closure, ...] = ()
    failed_chargers: dict[str, float] = field(default_factory=dict)
    removed_seq: int = 0


@dataclass
class Snapshot:
    site: Site = field(default_factory=Site)
    jobs: list[Job] = field(default_factory=list)
    vehicles: list[Vehicle] = field(default_factory=list)
    traffic: Traffic | None = None
