"""The jobs and vehicles as the engine knows them. All of it is plain data, which the journal stores."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from dispatcher.core.decisions import Assignment, JobState
from dispatcher.core.events import CraneReported, VehicleStatus
from dispatcher.core.history import History
from dispatcher.core.specs import JobSpec, VehicleSpec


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


class Handover(NamedTuple):
    """A vehicle left a crane."""

    time_s: float
    spec: JobSpec
    took: bool
    """The crane took the box, and so had still to put it away."""


class Leaver(NamedTuple):
    """A recalled vehicle that has not yet shown that it has let go of the job."""

    vehicle: str
    since_s: float
    took_up: bool


@dataclass(slots=True, eq=False)
class Job:
    spec: JobSpec
    number: int
    """Its place in the order of arrival."""
    requested_s: float
    state: JobState = "queued"
    reason: str = ""
    vehicle: str | None = None
    arrival_s: float = 0.0
    """When its vehicle reached the pickup, or is expected to."""
    carry_s: float | None = None
    """The loaded drive; None for work on the spot."""
    end_node: str | None = None
    committed: bool = False
    """Its vehicle may pick it up even if recalled."""
    cancelling: bool = False
    held: bool = False
    """Its vehicle may have the load, and is silent, out of order or has forgotten the job."""
    alerted: bool = False
    refused_by: tuple[str, ...] = ()
    taken_from: str | None = None
    """A person took it from this vehicle, whose claims on it no longer count."""
    story: list[StoryLine] = field(default_factory=list)
    leaver: Leaver | None = None
    trip: Trip | None = None
    done_by: str | None = None
    """Another vehicle than its own has reported it done."""

    @property
    def ready_s(self) -> float:
        not_before = self.spec.not_before
        return self.requested_s if not_before is None else max(self.requested_s, not_before)

    @property
    def is_bound(self) -> bool:
        """Whether only its vehicle, or a person, can free it."""
        return self.state == "started" or self.committed


@dataclass(slots=True, eq=False)
class Vehicle:
    id: str
    stated: VehicleSpec
    """What its own reports have said of its build."""
    presence: Literal["present", "awaited", "lost"] = "present"
    """`awaited`: not heard since the daemon resumed."""
    seen_s: float = 0.0

    # As last reported.
    status: VehicleStatus = "idle"
    node: str | None = None
    """None while its position is unknown or off the map."""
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
    """Which of the fields that keep their last value its report left out."""

    # As decided.
    job: str | None = None
    assignment: Assignment | None = None
    offered_s: float = 0.0
    taken_up: bool = False
    free_since_s: float = 0.0
    rest_until_s: float | None = None
    refusals: int = 0
    needs_charge: bool = False
    finished: tuple[str, ...] = ()
    """Its last few jobs, by which a late report of one is recognised."""
    commits: bool = False

    @property
    def is_told(self) -> bool:
        """Whether its assignment names its job."""
        told = self.assignment.job if self.assignment else None
        return told is not None and told.id == self.job

    @property
    def park(self) -> str | None:
        return self.assignment.park if self.assignment else None

    @property
    def sent_to_charge(self) -> bool:
        return self.assignment is not None and self.assignment.charge

    def hindrance(self) -> str | None:
        """Why it may get no new job, apart from having one."""
        if self.presence != "present":
            return (
                "it is silent" if self.presence == "lost" else "it has not reported since the daemon resumed"
            )
        if self.status == "unavailable":
            return f"it is unavailable: {self.excuse}" if self.excuse else "it is unavailable"
        if self.node is None:
            return "its position is unknown or off the map"
        if self.needs_charge:
            return "its battery is low"
        if self.rest_until_s is not None:
            return "it is rested after an assignment that it did not take"
        if self.status == "working" and (self.job is None or self.on_job not in (None, self.job)):
            return "it is working on something that is not its assignment"
        return None


@dataclass(slots=True)
class Site:
    """What belongs to no one job or vehicle."""

    epoch: int = 0
    jobs_taken: int = 0
    history: History = field(default_factory=History)
    cranes: dict[str, CraneReported] = field(default_factory=dict)
    handovers: dict[str, Handover] = field(default_factory=dict)
    """Each crane's last."""
    advanced_s: dict[str, float] = field(default_factory=dict)
    """When a job of each open sequence was last done."""
    trips: int = 0


@dataclass(slots=True)
class Snapshot:
    site: Site = field(default_factory=Site)
    jobs: list[Job] = field(default_factory=list)
    """The open ones."""
    vehicles: list[Vehicle] = field(default_factory=list)
