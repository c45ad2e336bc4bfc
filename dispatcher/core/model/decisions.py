"""What the engine says. Each states what is true now, with its reason."""

from typing import Literal, NamedTuple, TypeAlias

from dispatcher.core.model.specs import JobSpec

JobState: TypeAlias = Literal["queued", "assigned", "started", "done", "cancelled", "failed", "rejected"]
FINAL_STATES = frozenset({"done", "cancelled", "failed", "rejected"})

JobChange: TypeAlias = Literal[
    "queued", "waiting", "assigned", "redirected", "requeued", "started", "held", "resumed", "cancelling",
    "done", "cancelled", "failed", "rejected", "repeated", "updated",
]  # fmt: skip

AlertName: TypeAlias = Literal[
    "vehicle_lost", "vehicle_rested", "vehicle_lost_under_load", "vehicle_stalled", "vehicle_without_charger",
    "job_waiting_long", "job_contested", "job_cut_off", "job_refused", "job_refused_by_all", "job_blocked",
    "order_failed", "aisle_blocked", "charger_failed", "device_not_ready", "field_not_supported",
    "traffic_blocked", "traffic_uncontrolled", "diameter_reduced",
]  # fmt: skip
"""The notices that a person should look into."""

NoticeName: TypeAlias = Literal[
    AlertName, "vehicle_joined", "vehicle_back", "vehicle_unavailable", "vehicle_available",
    "vehicle_forgotten", "pairing_refused", "command_obeyed", "closure_ended", "device_ready",
    "traffic_cleared",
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
    paused: bool = False
    """The vehicle is to stand still, and keep what it has."""
    loaded: bool = False
    """The job has started, so `loaded_route` begins where the vehicle is. Empty, there is no way."""
    stops_passed: int = 0
    """How many of the job's via stops `loaded_route` leaves out, since the vehicle has been there."""
    resumes: int = 0
    """Rises each time that a person tells the vehicle to carry on with this job after a fault."""
    removed: bool = False
    """A person has removed the vehicle, so this is its last assignment unless it joins again."""


class Clearance(NamedTuple):
    """Under traffic control, the way that a vehicle is to take to its next stop, or else to a refuge."""

    vehicle: str
    nodes: tuple[str, ...]
    """From the node that it last reached. Empty, it must stop at once."""
    released: int
    """The index of the last node of its base, which names no node twice. The rest may yet change."""
    action: Literal["pick", "drop", "charge"] | None = None
    """What it is to do at the last node."""
    job: str | None = None
    """Whose pick or drop that is."""


class TrafficWait(NamedTuple):
    """A vehicle that had stood for traffic goes on."""

    vehicle: str
    node: str
    seconds: float
    job: str | None = None


class JobStatus(NamedTuple):
    job: str
    state: JobState
    change: JobChange
    reason: str
    vehicle: str | None = None
    wait_s: float | None = None
    """From the request, or `not_before`, to the vehicle's arrival; known once the job has started."""
    time_s: float | None = None
    """When the status was decided; None for a job that the engine never saw."""
    held: bool = False
    eta_s: float | None = None
    """From `time_s` to the pickup, or once the job has started to its end."""


class Notice(NamedTuple):
    """For the log alone."""

    name: NoticeName
    reason: str
    job: str | None = None
    vehicle: str | None = None
    by: str | None = None
    """Who gave the command."""


class Complaint(NamedTuple):
    """The event could not be honoured, or not in full; its sender is told why."""

    reason: str


Decision: TypeAlias = Assignment | Clearance | TrafficWait | JobStatus | Notice | Complaint
