"""Follows the jobs of a record by the statuses that were published for them."""

import math
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from dispatcher.core.model import events
from dispatcher.core.model.decisions import FINAL_STATES, JobChange, JobState, JobStatus
from dispatcher.core.model.specs import JobSpec, LoggedJob
from dispatcher.core.model.state import Snapshot
from dispatcher.journal.entries import Checkpoint, Record
from dispatcher.simulation.worlds.outcome import StatusCounter

_STUCK_FACTOR = 2  # times the longest recorded wait
_LEAST_COUNTED = 0.25  # of the jobs that were reached
_INSTANT_S = 1e-4


@dataclass(slots=True, eq=False)
class RecordedJob:
    logged: LoggedJob
    """As it was submitted, with its id in the workload."""
    spec: JobSpec
    """With the changes that were made to it since."""
    released_s: float
    """When it was requested, or the last job that it waited for was done."""
    state: JobState = "queued"
    vehicle: str | None = None
    started_s: float | None = None
    ended_s: float | None = None
    is_disturbed: bool = False
    """It was stopped or changed under way, so its time says nothing of its handling."""

    @property
    def ready_s(self) -> float:
        return max(self.released_s, self.spec.not_before or self.released_s)


class Transition(NamedTuple):
    """A job has changed its state or its vehicle."""

    job: RecordedJob
    former_vehicle: str | None


class RecordedJobs:
    """Jobs that were rejected, or had started when the record begins, are left out."""

    def __init__(self) -> None:
        self.all: dict[str, RecordedJob] = {}
        """By the id in the workload, which differs from the recorded one where that was used before."""
        self.open: dict[str, RecordedJob] = {}
        """By the recorded id."""
        self.cancels: list[events.CancelRequested] = []
        self.counter = StatusCounter()
        self._names: dict[str, str] = {}
        self._under_way: set[str] = set()
        self._dependents: dict[str, list[RecordedJob]] = {}

    def name_of(self, recorded_id: str) -> str:
        """The id in the workload of the latest job with this id."""
        return self._names.get(recorded_id, recorded_id)

    def left_over(self) -> Counter[str]:
        reasons = {"failed": "it failed", "done": "", "cancelled": ""}
        ends = (reasons.get(job.state, "it was open when the record ends") for job in self.all.values())
        return Counter(filter(None, ends))

    def complete_until_s(self, end_s: float) -> float:
        """Until when every job that became ready has a known wait.

        The jobs that still wait at the end are the slow ones, so a mean of all the others would be too low.
        A job that seems to be stuck for good does not hold this time back.
        """
        reached = [(job.ready_s, job.started_s) for job in self.all.values() if job.started_s is not None]
        unreached = {job for job in self.open.values() if job.started_s is None}
        if not (reached and unreached):
            return math.inf
        stuck_before_s = end_s - _STUCK_FACTOR * max(started_s - ready_s for ready_s, started_s in reached)
        least_s = sorted(reached)[int(_LEAST_COUNTED * len(reached))][0]
        unreached.difference_update(*self._dependents.values())
        ready_s = (job.ready_s for job in unreached if job.ready_s > max(stuck_before_s, least_s))
        return min(end_s + 2 * _INSTANT_S, *ready_s, math.inf) - _INSTANT_S

    def take(self, now_s: float, record: Record, clock_steps_s: float) -> list[Transition]:
        entry, transitions = record.entry, list[Transition]()
        if isinstance(entry, Checkpoint):
            transitions += self._take_snapshot(now_s, entry.state, clock_steps_s)
        elif isinstance(entry, events.JobSubmitted):
            if any(each.get("state") == "queued" for each in record.decisions):
                done = {name for name, state in entry.ended if state == "done"}
                self._add(now_s, now_s, on_steady_clock(entry.spec, clock_steps_s), done)
        elif isinstance(entry, events.JobUpdated) and (job := self.open.get(entry.spec.id)):
            values = on_steady_clock(entry.spec, clock_steps_s)
            job.spec = replace(job.spec, **{name: getattr(values, name) for name in entry.fields})
            self._await(job, values.after)
        for each in record.decisions:
            if isinstance(name := each.get("status"), str) and name in self.open:
                transitions += self._take_status(now_s, name, each["state"], each["vehicle"])
        return transitions

    def _take_snapshot(self, now_s: float, state: Snapshot, clock_steps_s: float) -> Iterator[Transition]:
        self._under_way |= {job.spec.id for job in state.jobs if job.state == "started"}
        for job in state.jobs:
            if job.state != "started" and job.spec.id not in self.open:
                spec, done = on_steady_clock(job.spec, clock_steps_s), set(job.spec.after) - set(job.awaits)
                self._add(now_s, (job.released_s or job.requested_s) - clock_steps_s, spec, done)
                yield from self._take_status(now_s, spec.id, job.state, job.vehicle)

    def _add(self, now_s: float, requested_s: float, spec: JobSpec, done: Collection[str]) -> None:
        """`done`: those of its `after` that are done; the record may begin after them."""
        if spec.id in self.open:
            return
        name = f"{spec.id}~{len(self.all)}" if spec.id in self.all else spec.id
        after = tuple(
            self.name_of(other)
            for other in spec.after
            if other in self._names or not (other in done or other in self._under_way)
        )
        self._names[spec.id] = name
        logged = LoggedJob(requested_s, replace(spec, id=name, after=after))
        self.all[name] = self.open[spec.id] = job = RecordedJob(logged, logged.spec, requested_s)
        self._await(job, spec.after)
        self.counter.count(now_s, JobStatus(name, "queued", "queued", ""))

    def _await(self, job: RecordedJob, others: Collection[str]) -> None:
        for other in others:
            if other not in self._names or other in self.open:
                self._dependents.setdefault(other, []).append(job)

    def _take_status(self, now_s: float, name: str, state: JobState, vehicle: str | None) -> list[Transition]:
        job = self.open[name]
        if (state, vehicle) == (job.state, job.vehicle):
            return []
        transition, wait_s = Transition(job, job.vehicle), None
        job.is_disturbed |= job.state == "started" and state != "done"
        job.state, job.vehicle = state, vehicle
        if state == "started" and job.started_s is None:
            job.started_s, wait_s = now_s, max(0.0, now_s - job.ready_s)
        elif state in FINAL_STATES:
            job.ended_s = now_s
            del self.open[name]
            for dependent in self._dependents.pop(name, ()):
                dependent.released_s = now_s
            if job.started_s is None and state != "done":
                self.cancels.append(events.CancelRequested(now_s, job.spec.id))
        change: JobChange = "requeued" if state == "queued" else state
        self.counter.count(now_s, JobStatus(job.spec.id, state, change, "", vehicle, wait_s))
        return [transition]


def on_steady_clock(spec: JobSpec, clock_steps_s: float) -> JobSpec:
    """A replay's clock does not jump, so the times that a job names are moved by the jumps so far."""
    if not clock_steps_s:
        return spec
    due, not_before = (moment and moment - clock_steps_s for moment in (spec.due, spec.not_before))
    return replace(spec, due=due, not_before=not_before)
