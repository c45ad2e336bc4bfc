"""The query and the rows of the list of jobs. The OpenAPI document is generated from these models."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field

from dispatcher.core.model.state import Job
from dispatcher.journal.finished import Search
from dispatcher.monitoring.overview import job_row
from dispatcher.protocols.native import messages
from dispatcher.protocols.native.encoding import job_object
from dispatcher.protocols.native.values import Text, Time
from dispatcher.times import to_iso

ListedState = Literal["queued", "assigned", "started", "done", "cancelled", "failed"]
_GROUPS = {"open": ("queued", "assigned", "started"), "finished": ("done", "cancelled", "failed")}


def _states(text: Any) -> Any:
    return sorted(
        {state for word in str(text).split(",") for state in _GROUPS.get(word.strip(), (word.strip(),))}
    )


class JobFilter(messages.Message):
    model_config = ConfigDict(extra="forbid")

    state: Annotated[list[ListedState] | None, BeforeValidator(_states)] = None
    """States, separated by commas. `open` and `finished` stand for three each."""
    vehicle: Text | None = None
    """The vehicle that has the job, or that finished it."""
    requester: Text | None = None
    pickup: Text | None = None
    dropoff: Text | None = None
    place: Text | None = None
    """Any of the job's stops."""
    held: bool | None = None
    q: Text | None = None
    """A part of the id or of the description, in any case."""
    since: Time | None = None
    """The job last changed at this time or later."""
    until: Time | None = None
    """The job last changed before this time."""
    limit: Annotated[int, Field(ge=1, le=1000)] | None = None
    """By default 100, and no limit for CSV."""
    cursor: Annotated[str, Field(pattern=r"^(open|finished)-[0-9]{1,18}$")] | None = None
    """The `next` of the page before."""

    def wants(self, group: Literal["open", "finished"]) -> bool:
        if group == "finished" and self.held:
            return False
        return self.state is None or any(state in _GROUPS[group] for state in self.state)

    @property
    def search(self) -> Search:
        names = (self.vehicle, self.requester, self.pickup, self.dropoff, self.place)
        values: list[Sequence[str]] = [[name] for name in names if name]
        return Search(
            [*values, self.state] if self.state else values,
            self.q or "",
            -math.inf if self.since is None else self.since,
            math.inf if self.until is None else self.until,
        )

    def matches(self, job: Job) -> bool:
        spec, time_s = job.spec, changed_s(job)
        return (
            (self.state is None or job.state in self.state)
            and self.vehicle in (None, job.vehicle)
            and self.requester in (None, spec.requester)
            and self.pickup in (None, spec.pickup)
            and self.dropoff in (None, spec.dropoff)
            and self.place in (None, *spec.stops)
            and self.held in (None, job.held)
            and (self.q is None or self.q.casefold() in f"{spec.id}\n{spec.description or ''}".casefold())
            and (self.since is None or self.since <= time_s)
            and (self.until is None or time_s < self.until)
        )


def changed_s(job: Job) -> float:
    """To the millisecond, as it is shown, so that a row's `time` serves as `since`."""
    return round(job.story[-1].time_s if job.story else job.requested_s, 3)


class ListedJob(messages.Message):
    id: str
    state: ListedState
    pickup: str
    dropoff: str | None
    vehicle: str | None
    held: bool
    needs_person: bool
    """It is held, or cannot go on for another reason that a person must look into."""
    cut_off: bool
    """It is held because its vehicle has no way to where the load must go."""
    awaits: list[str]
    """Those of its `after` that are not done."""
    eta_s: float | None
    """Seconds from now to the pickup or, once it has started, to its end."""
    reason: str
    description: str | None
    requester: str | None
    requested: Time
    time: Time
    """Of its last change, which for a finished job is its end."""
    wait_s: float
    """From the request, or `not_before`, to the vehicle's arrival; or so far."""
    job: messages.Job
    """As it was sent, with later changes."""


class JobList(messages.Message):
    jobs: list[ListedJob]
    """The open ones from the newest on, and then the finished ones from the last to finish on."""
    next: str | None
    """The `cursor` of the next page, or null after the last."""


def listed_job(job: Job, now_s: float) -> dict[str, Any]:
    return {
        **job_row(job, now_s),
        "requested": to_iso(job.requested_s),
        "time": to_iso(changed_s(job)),
        "job": job_object(job.spec),
    }
