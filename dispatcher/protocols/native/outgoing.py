"""What the dispatcher sends in the native protocol. The JSON Schemas are generated from these models."""

from typing import Literal

from dispatcher.core.model.decisions import JobState
from dispatcher.protocols.native.messages import Job, Message
from dispatcher.protocols.native.values import Time


class AssignmentMessage(Message):
    """vehicles/<id>/assignment"""

    seq: int
    job: Job | None
    route: list[str]
    """From the vehicle to the pickup, or to `park`."""
    eta_s: float | None
    """Seconds of driving to the end of `route`."""
    reason: str
    loaded_route: list[str] | None = None
    """From the pickup, by the via stops, to the dropoff."""
    park: str | None = None
    charge: bool = False
    paused: bool = False
    """The vehicle is to stand still, and keep its job and its load."""
    loaded: bool = False
    """The job has started, so `loaded_route` begins where the vehicle is. If that is empty, it must wait."""
    stops_passed: int = 0
    """How many of the job's via stops `loaded_route` leaves out, since the vehicle has been there."""
    resumes: int = 0
    """Rises each time that a person tells the vehicle to carry on with this job after a fault."""
    removed: bool = False
    """A person has removed the vehicle, so this is its last assignment unless it joins again."""


class JobStatusMessage(Message):
    """jobs/<id>/status"""

    id: str
    state: JobState
    vehicle: str | None
    reason: str
    time: Time | None = None
    """When this was decided."""
    held: bool = False
    """The job waits for a person, since its vehicle may have the load and cannot go on."""
    eta_s: float | None = None
    """Seconds from `time` to the pickup or, once the job has started, to its end."""


class ErrorMessage(Message):
    """errors"""

    topic: str
    reason: str
    job: str | None = None
    level: Literal["error", "warning"] = "error"
    """After a `warning` the message was used all the same."""
    field: str | None = None
    """The field that a warning is about."""


class DaemonStatus(Message):
    """status"""

    state: Literal["online", "offline"]
    instance: str | None = None
    """Differs for each start of a daemon."""
    reason: str | None = None


class Answer(Message):
    """replies/<reply_id>, and the body of the response to a POST"""

    ok: bool
    """True once the request has been obeyed and is in the journal."""
    error: str | None = None
    """Why it was not obeyed."""
    detail: str | None = None
    """What was done."""
    job: JobStatusMessage | None = None
    """The status of the job that the request named."""
    warnings: list[str]
    """Fields that were ignored, though they look like known ones."""
