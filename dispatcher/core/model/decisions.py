"""What the engine says. Each states what is true now, with its reason."""

from typing import Literal, NamedTuple, TypeAlias

from dispatcher.core.model.specs import JobSpec

JobState: TypeAlias = Literal["queued", "assigned", "started", "done", "cancelled", "failed", "rejected"]
FINAL_STATES = frozenset({"done", "cancelled", "failed", "rejected"})

JobChange: TypeAlias = Literal[
    "queued", "waiting", "assigned", "redirected", "requeued", "started", "held", "resumed", "cancelling",
    "done", "cancelled", "failed", "rejected", "repeated",
]  # fmt: skip

NoticeName: TypeAlias = Literal[
    "vehicle_joined", "vehicle_lost", "vehicle_back", "vehicle_unavailable", "vehicle_available",
    "vehicle_rested", "vehicle_forgotten", "vehicle_lost_under_load", "job_waiting_long", "job_contested",
    "pairing_refused", "order_failed",
]  # fmt: skip


class Assignment(NamedTuple):
    vehicle: str
    seq: int
    reason: str
    job: JobSpec | None = None
    route: tuple[str, ...] = ()
    """From the vehicle to the pickup, or to `park`."""
    loaded_route: tuple[str, ...] = ()
    """From the pickup, by the via stops, to the dropoff."""
    eta_s: float | None = None
    """Seconds of driving to the end of `route`."""
    park: str | None = None
    charge: bool = False


class JobStatus(NamedTuple):
    job: str
    state: JobState
    change: JobChange
    reason: str
    vehicle: str | None = None
    wait_s: float | None = None
    """From the request, or `not_before`, to the vehicle's arrival; known once the job has started."""


class Notice(NamedTuple):
    """For the log alone."""

    name: NoticeName
    reason: str
    job: str | None = None
    vehicle: str | None = None


class Complaint(NamedTuple):
    """The event could not be honoured, or not in full; its sender is told why."""

    reason: str


Decision: TypeAlias = Assignment | JobStatus | Notice | Complaint
