"""The jobs and vehicles as the engine knows them. `journal/schema/` says how they are stored."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from dispatcher.core.estimates.history import History
from dispatcher.core.model.decisions import AlertName, Assignment, JobState
from dispatcher.core.model.events import CraneReported, VehicleStatus
from dispatcher.core.model.specs import JobSpec, VehicleSpec
from dispatcher.core.model.tracking import Tracked
from dispatcher.errors import quoted
from dispatcher.traffic.saved import SavedTraffic

Stage: TypeAlias = Literal[
    "queued", "assigned", "committed", "recalling", "cancelling", "started", "done", "cancelled", "failed"
]
"""Where a job is in its life; `jobs/lifecycle.py` has the transitions.

`committed`: its vehicle may pick it up even if recalled. `recalling` and `cancelling`: such a vehicle has
been recalled, and once it confirms that, the job is queued again or cancelled.
"""
Pause: TypeAlias = Literal["vehicle", "fleet"]

_PUBLISHED_STATE: Mapping[Stage, JobState] = {
    "queued": "queued", "assigned": "assigned", "committed": "assigned", "recalling": "assigned",
    "cancelling": "assigned", "started": "started", "done": "done", "cancelled": "cancelled",
    "failed": "failed",
}  # fmt: skip


class StoryLine(NamedTuple):
    time_s: float
    state: JobState
    vehicle: str | None
    reason: str


class Trip(NamedTuple):
    """How far a sequence job has come with its present vehicle."""

    number: int
    """Its place in the order of assignment."""
    given_s: float
    origin: str | None
    """Where the vehicle was then."""
    left_s: float | None = None
    """When the vehicle was first seen to have left the pickup."""


class Departure(NamedTuple):
    """A vehicle left a crane."""

    time_s: float
    spec: JobSpec
    took: bool
    """The crane took the box, and so had still to put it away."""


class Reroute(NamedTuple):
    """A vehicle that is yet to be given a new route."""

    nodes_left: int
    """Before it would reach what has changed."""
    vehicle: str
    reason: str


class Handover(NamedTuple):
    """A job was recalled from a vehicle that has not yet shown that it has let go."""

    vehicle: str
    since_s: float
    had_accepted: bool


class Watch(NamedTuple):
    """How a vehicle stood at one time, and by when it should have made progress."""

    since_s: float
    until_s: float
    node: str | None
    x: float | None
    y: float | None
    work: tuple[str | None, str | None]
    """Its phase of work, and the job that it last finished."""
    battery_pct: float | None


class Closure(NamedTuple):
    """Of an edge in both directions, or else of a place. A closed station does not block its road."""

    edge: tuple[str, str] | None
    place: str | None
    since_s: float
    until_s: float | None = None
    by: str | None = None
    reason: str | None = None

    @property
    def key(self) -> frozenset[str] | str | None:
        return frozenset(self.edge) if self.edge else self.place

    @property
    def subject(self) -> str:
        if self.edge is None:
            return f"the place {quoted(self.place)}"
        return f"the edge between {quoted(self.edge[0])} and {quoted(self.edge[1])}"


@dataclass(slots=True, eq=False)
class Job(Tracked):
    spec: JobSpec
    number: int
    """Its place in the order of arrival."""
    requested_s: float

    # Only `jobs/lifecycle.py` changes these.
    stage: Stage = "queued"
    vehicle: str | None = None
    held: bool = False
    """Its vehicle may have the load, and is silent, out of order or has forgotten the job."""
    cut_off: bool = False
    """It is held because its vehicle has no way to where the load must go."""

    reason: str = ""
    story: tuple[StoryLine, ...] = ()
    arrival_s: float = 0.0
    """When its vehicle reached the pickup, or is expected to."""
    carry_s: float | None = None
    """The loaded drive; None for work on the spot."""
    end_node: str | None = None
    alerted: bool = False
    refused_by: tuple[str, ...] = ()
    taken_from: str | None = None
    """A person took it from this vehicle, whose claims on it no longer count."""
    handover: Handover | None = None
    trip: Trip | None = None
    reported_done_by: str | None = None
    """Another vehicle than its own has reported it done."""
    alert: AlertName | None = None
    """What a person should look into, as long as its present reason holds."""
    expected_s: float | None = None
    """When its vehicle should reach the pickup, or once it has started, be done."""
    barred: tuple[str, ...] = ()
    """The vehicles that have refused its content."""
    refusal: str | None = None
    """What the last of those said."""
    awaits: tuple[str, ...] = ()
    """Those of `spec.after` that are not done."""
    blocked_by: tuple[str, str] | None = None
    """One of those that has ended otherwise, and how."""
    released_s: float | None = None
    """When the last of `spec.after` was done."""
    first_spec: JobSpec | None = None
    """As it was submitted, if it has changed since."""
    next_spec: JobSpec | None = None
    """What it becomes when it is next queued."""
    stops_passed: int = 0
    """How many of its via stops its load has been to."""
    route_step: int = 0
    """The index in the loaded route of the last via stop that its vehicle has reached."""
    resumes: int = 0
    resumed_s: float | None = None
    """When a person told its vehicle to carry on, until a report shows that it does."""
    disturbed: bool = False
    """It was held, paused or diverted, so nothing is learned from its times."""
    in_window: bool = False
    window_epoch: int = 0
    """When it last entered or left the window of `epoch/window.py`."""
    needs_whole_search: bool = False
    """On a large layout: a search near its pickup is not enough to choose its vehicle."""

    @property
    def state(self) -> JobState:
        """The stage as hosts see it."""
        return _PUBLISHED_STATE[self.stage]

    @property
    def ready_s(self) -> float:
        ready_s = self.requested_s if self.released_s is None else self.released_s
        return ready_s if self.spec.not_before is None else max(ready_s, self.spec.not_before)

    @property
    def needs_person(self) -> bool:
        return self.held or self.alert is not None

    @property
    def is_committed(self) -> bool:
        return self.stage in ("committed", "recalling", "cancelling")

    @property
    def is_recalling(self) -> bool:
        return self.stage == "recalling"

    @property
    def is_cancelling(self) -> bool:
        return self.stage == "cancelling"

    @property
    def is_bound(self) -> bool:
        """Whether only its vehicle, or a person, can free it."""
        return self.stage in ("started", "committed", "recalling", "cancelling")


@dataclass(slots=True, eq=False)
class Vehicle(Tracked):
    id: str
    reported_spec: VehicleSpec
    """What its own reports have said of its capacity, speeds and equipment."""
    presence: Literal["present", "awaited", "lost"] = "present"
    """`awaited`: not heard since the daemon resumed."""
    seen_s: float = 0.0

    # As last reported.
    status: VehicleStatus = "idle"
    node: str | None = None
    """None while its position is unknown or off the map."""
    x: float | None = None
    y: float | None = None
    reported_job: str | None = None
    done: str | None = None
    declined: str | None = None
    failed: str | None = None
    phase: str | None = None
    phase_since_s: float = 0.0
    expected_end_s: float | None = None
    battery_pct: float | None = None
    charging: bool = False
    reported_reason: str | None = None
    clock_s: float | None = None
    late_reports: int = 0
    omitted: tuple[bool, ...] = ()
    """Whether its report left out the position, the battery and the clock, which then keep their value."""
    commits: bool = False
    refused: str | None = None
    blocked: tuple[str, str] | None = None
    charge_failed: bool = False
    has_driver: bool = False

    # As a person has commanded.
    disabled: bool = False
    pause: Pause | None = None
    destination: str | None = None
    """Where it was sent, until it is there."""

    # As decided.
    job: str | None = None
    assignment: Assignment | None = None
    offered_s: float = 0.0
    accepted: bool = False
    """A report has shown it on its way to its job."""
    free_since_s: float = 0.0
    rest_until_s: float | None = None
    refusals: int = 0
    needs_charge: bool = False
    recent_jobs: tuple[str, ...] = ()
    """The last few that it finished, by which a late report of one is recognised."""
    watch: Watch | None = None
    stall: Watch | None = None
    """The watch that ran out, until the vehicle makes progress."""
    charge_to_pct: float | None = None
    """It is to charge to this level, low or not."""
    lacks_charger: bool = False
    set_off: tuple[float, float] | None = None
    """Its battery's level when it was sent its job, and the metres of that job."""
    used_pct: float = 0.0
    driven_m: float = 0.0
    """Its recent jobs took `used_pct` for this much driving."""

    @property
    def stalled(self) -> bool:
        return self.stall is not None

    @property
    def was_sent_its_job(self) -> bool:
        """Whether its assignment names its job."""
        sent = self.assignment.job if self.assignment else None
        return sent is not None and sent.id == self.job

    @property
    def park(self) -> str | None:
        return self.assignment.park if self.assignment else None

    @property
    def sent_to_charge(self) -> bool:
        return self.assignment is not None and self.assignment.charge

    def why_unavailable(self, *, ignoring_battery: bool = False) -> str | None:
        """Why it may get no new job, apart from having one."""
        if self.presence != "present":
            return (
                "it is silent" if self.presence == "lost" else "it has not reported since the daemon resumed"
            )
        if self.disabled:
            return "it is disabled"
        if self.pause is not None:
            return "it is paused" if self.pause == "vehicle" else "the fleet is paused"
        if self.status == "unavailable":
            return (
                f"it is unavailable: {self.reported_reason}" if self.reported_reason else "it is unavailable"
            )
        if self.node is None:
            return "its position is unknown or off the map"
        if self.stall is not None:
            return "it makes no progress"
        if self.destination is not None:
            return f"it was sent to {quoted(self.destination)}"
        if self.needs_charge and not ignoring_battery:
            return "its battery is low" if self.charge_to_pct is None else "it was sent to charge"
        if self.rest_until_s is not None:
            return "it is rested after an assignment that it did not take"
        if self.status == "working" and (self.job is None or self.reported_job not in (None, self.job)):
            return "it is working on something that is not its assignment"
        return None


@dataclass(slots=True)
class Site(Tracked):
    """What belongs to no one job or vehicle."""

    epoch: int = 0
    jobs_taken: int = 0
    history: History = field(default_factory=History)
    cranes: Mapping[str, CraneReported] = field(default_factory=dict)
    departures: Mapping[str, Departure] = field(default_factory=dict)
    """The last from each crane."""
    advanced_s: Mapping[str, float] = field(default_factory=dict)
    """When a job of each open sequence was last done."""
    trips: int = 0
    paused: bool = False
    closures: tuple[Closure, ...] = ()
    failed_chargers: Mapping[str, float] = field(default_factory=dict)
    """When each last failed to charge a vehicle."""
    removed_seq: int = 0
    """The highest `seq` of the vehicles that have left, so that it rises for one that joins again.

    It is 0 only until the first has left, with or without an assignment.
    """
    reroutes: tuple[Reroute, ...] = ()
    """The most pressing first."""
    window_since: int = 1
    """The epoch at which the window was last emptied."""
    window_roads: int | None = None
    """A checksum of the roads on which the window's distances were found."""


@dataclass(slots=True)
class Snapshot:
    site: Site = field(default_factory=Site)
    jobs: list[Job] = field(default_factory=list)
    """The open ones."""
    vehicles: list[Vehicle] = field(default_factory=list)
    traffic: SavedTraffic | None = None
