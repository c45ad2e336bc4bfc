"""Jobs that must wait until others are done: the field `after`."""

from collections.abc import Callable, Iterable
from typing import TypeAlias

from dispatcher.core.fleet import Fleet
from dispatcher.core.model.events import JobSubmitted, JobUpdated
from dispatcher.core.model.specs import JobSpec
from dispatcher.core.model.state import Job
from dispatcher.errors import InputError, quoted

_Request: TypeAlias = JobSubmitted | JobUpdated
_MOST_NAMED = 6


def with_ended(request: _Request, final_state: Callable[[str], str | None]) -> _Request:
    """The engine forgets finished jobs, so whoever remembers them adds those that the request names."""
    states = ((name, final_state(name)) for name in request.spec.after)
    return request._replace(ended=tuple((name, state) for name, state in states if state is not None))


def refuse_cycle(fleet: Fleet, spec: JobSpec) -> None:
    """Raises InputError if the job would wait for itself."""
    awaited = set(spec.after)
    waits_for: dict[str, str | None] = {spec.id: None}
    frontier = [spec.id] if awaited else []
    for name in frontier:
        if name in awaited:
            cycle = [spec.id, name]
            while (following := waits_for[cycle[-1]]) is not None:
                cycle.append(following)
            shown = " after ".join(map(quoted, cycle[:_MOST_NAMED])) + " …" * (len(cycle) > _MOST_NAMED)
            raise InputError(f"after: the jobs would wait for each other in a cycle: {shown}")
        for dependent in sorted(fleet.dependents.get(name, ())):
            if dependent not in waits_for:
                waits_for[dependent] = name
                frontier.append(dependent)
    for other in (fleet.jobs[name].spec for name in spec.after if name in fleet.jobs):
        slot, other_slot = spec.sequence, other.sequence
        if slot and other_slot and slot.name == other_slot.name and slot.index < other_slot.index:
            raise InputError(f"after: that is a cycle, since {quoted(other.id)} comes later in the sequence")


def await_jobs(fleet: Fleet, job: Job, after: Iterable[str], ended: Iterable[tuple[str, str]]) -> None:
    states = dict(ended)
    fleet.set_awaited(job, tuple(name for name in dict.fromkeys(after) if states.get(name) != "done"))
    job.blocked_by = next(((name, states[name]) for name in job.awaits if name in states), None)


def note_end(fleet: Fleet, ended: Job) -> None:
    for name in sorted(fleet.dependents.get(ended.spec.id, ())):
        job = fleet.jobs[name]
        if ended.stage == "done":
            fleet.set_awaited(job, tuple(other for other in job.awaits if other != ended.spec.id))
            job.released_s = fleet.now_s
            if job.blocked_by and job.blocked_by[0] == ended.spec.id:
                job.blocked_by = None
        elif job.blocked_by is None:
            job.blocked_by = (ended.spec.id, ended.state)


def why_waiting(fleet: Fleet, job: Job) -> str:
    if job.blocked_by is not None:
        name, state = job.blocked_by
        return (
            f"it waits for the job {quoted(name)}, which ended as {state}; change its `after`, or cancel it"
        )
    name = job.awaits[0]
    return f"it waits for the job {quoted(name)}" + ("" if name in fleet.jobs else ", which has not arrived")
