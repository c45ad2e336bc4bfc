"""Jobs that must wait until others are done: the field `after`."""

import math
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
    """Raises InputError if the job would wait for itself, through `after` or the order of a sequence."""
    awaited, earlier = set(spec.after), _in_sequence(fleet, spec, later=False)
    waits_for: dict[str, str | None] = {spec.id: None}
    behind: set[str] = set()  # those that were reached through a sequence, which needs no second look
    frontier = [spec.id]
    for name in frontier:
        if name in awaited or name in earlier:
            cycle = [spec.id, name]
            while (following := waits_for[cycle[-1]]) is not None:
                cycle.append(following)
            shown = " after ".join(map(quoted, cycle[:_MOST_NAMED])) + " …" * (len(cycle) > _MOST_NAMED)
            is_plain = name in awaited and behind.isdisjoint(cycle)
            remark = "" if is_plain else ", given the order of the sequence"
            raise InputError(f"after: the jobs would wait for each other in a cycle: {shown}{remark}")
        own = spec if name == spec.id else fleet.jobs[name].spec
        later = set() if name in behind else _in_sequence(fleet, own, later=True)
        for other in sorted(later.union(fleet.dependents.get(name, ())).difference(waits_for)):
            waits_for[other] = name
            frontier.append(other)
            if other in later:
                behind.add(other)


def _in_sequence(fleet: Fleet, spec: JobSpec, *, later: bool) -> set[str]:
    """The unstarted jobs that come later in the job's sequence, or else those that come earlier."""
    if spec.sequence is None:
        return set()
    known = fleet.jobs.get(spec.id)
    place = (spec.sequence.index, known.number if known else math.inf)
    return {
        name
        for name, job in fleet.sequences.get(spec.sequence.name, {}).items()
        if job is not known
        and job.stage != "started"
        and job.spec.sequence
        and ((job.spec.sequence.index, job.number) > place) == later
    }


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
