"""Jobs that must be served in order, and the guard that keeps a policy from deadlocking them.

A *gap* is a job without a vehicle, or one whose vehicle is lost under load. A vehicle on a later job
waits until the gap is served: it is *tied*. It is *stuck* if no order of serving the gaps frees it.
"""

from collections import deque
from typing import TypeAlias

from dispatcher.core.fleet import Fleet
from dispatcher.core.jobs import lifecycle
from dispatcher.core.model.state import Job, Vehicle
from dispatcher.core.view import SequenceJob
from dispatcher.layout.roads import Route

_Tail: TypeAlias = deque[tuple[Job, str | None]]
"""A sequence from its first gap to its last tied vehicle. A gap's vehicle is None."""


def _place(job: Job) -> tuple[int, int]:
    return job.spec.sequence.index if job.spec.sequence else 0, job.number


def in_order(jobs: dict[str, Job]) -> list[Job]:
    return sorted(jobs.values(), key=_place)


def describe(fleet: Fleet) -> dict[str, tuple[SequenceJob, ...]]:
    def seen(job: Job) -> SequenceJob:
        facts = (job.spec, job.ready_s, job.state, job.vehicle, job.arrival_s, fleet.itineraries[job.spec.id])
        if job.vehicle is None:
            return SequenceJob(*facts)
        if job.state != "started":
            return SequenceJob(*facts, job.held, job.trip)
        vehicle = fleet.vehicles[job.vehicle]
        return SequenceJob(
            *facts, job.held, job.trip, vehicle.phase, vehicle.phase_since_s, vehicle.expected_end_s
        )

    return {name: tuple(map(seen, in_order(fleet.sequences[name]))) for name in sorted(fleet.sequences)}


def not_yet_their_turn(fleet: Fleet, lookahead: int) -> set[str]:
    """The queued jobs beyond the first `lookahead` of each sequence, and all behind a held one."""
    later = set()
    for jobs in fleet.sequences.values():
        room = lookahead
        for job in in_order(jobs):
            if job.held:
                room = 0
            elif job.vehicle is None and (room := room - 1) < 0:
                later.add(job.spec.id)
    return later


def stalled(fleet: Fleet, since_s: float) -> set[Job]:
    """The first job of each sequence that has not advanced since then. The others merely wait their turn."""
    advanced_s = fleet.site.advanced_s
    return {
        min(jobs.values(), key=_place)
        for name, jobs in fleet.sequences.items()
        if advanced_s.get(name, since_s) <= since_s
    }


def _tails(fleet: Fleet, trial: tuple[Job, Vehicle] | None = None) -> list[_Tail]:
    """As if `trial` were paired."""
    tails = []
    for name in sorted(fleet.sequences):
        jobs = in_order(fleet.sequences[name])
        owners = [None if job.held else job.vehicle for job in jobs]
        if trial is not None and trial[0].spec.id in fleet.sequences[name]:
            owners[jobs.index(trial[0])] = trial[1].id
        if None in owners and any(owners[(first := owners.index(None)) :]):
            tail = deque(zip(jobs[first:], owners[first:], strict=True))
            while tail[-1][1] is None:
                tail.pop()
            tails.append(tail)
    return tails


def _vehicles_of(tails: list[_Tail]) -> set[str]:
    return {owner for tail in tails for _, owner in tail if owner is not None}


def tied_vehicles(fleet: Fleet) -> set[str]:
    return _vehicles_of(_tails(fleet))


def _can_drive(fleet: Fleet, vehicle: Vehicle, job: Job) -> bool:
    profile, itinerary = fleet.profiles[vehicle.id], fleet.itineraries[job.spec.id]
    if vehicle.node is None or fleet.why_too_long(itinerary):
        return False
    node = fleet.layout.node_index[vehicle.node]
    return itinerary.can_be_driven(node, profile.empty_roads, profile.loaded_roads)


def _can_be_served(fleet: Fleet, gap: Job, tied: set[str]) -> bool:
    return any(
        vehicle.id not in tied
        and (vehicle.presence == "awaited" or vehicle.pause == "fleet" or vehicle.why_unavailable() is None)
        and not (vehicle.job is not None and fleet.jobs[vehicle.job].held)
        and fleet.why_unfit(vehicle, gap) is None
        and _can_drive(fleet, vehicle, gap)
        for vehicle in fleet.vehicles.values()
    )


def _stuck(fleet: Fleet, trial: tuple[Job, Vehicle] | None = None) -> list[_Tail]:
    """What is left after serving every gap that can be, with the help of the vehicles that this frees."""
    tails = _tails(fleet, trial)
    tied, has_advanced = _vehicles_of(tails), True
    while has_advanced:
        has_advanced = False
        for tail in tails:
            while tail and (tail[0][1] is not None or _can_be_served(fleet, tail[0][0], tied)):
                tied.discard(tail.popleft()[1] or "")
                has_advanced = True
    return [tail for tail in tails if tail]


def would_deadlock(fleet: Fleet, job: Job, vehicle: Vehicle) -> bool:
    assert job.spec.sequence
    own, place = fleet.sequences[job.spec.sequence.name].values(), _place(job)
    if not any((other.held or other.vehicle is None) and _place(other) < place for other in own):
        return False  # with no gap before it, the job ties no vehicle
    return vehicle.id in _vehicles_of(_stuck(fleet, (job, vehicle)))


def untangle(fleet: Fleet) -> None:
    """Frees stuck vehicles that have not yet started, one at a time, and first those that can serve a gap."""
    while stuck := _stuck(fleet):
        movable = [
            (job, tail[0][0])
            for tail in stuck
            for job, owner in reversed(tail)
            if owner is not None and not job.is_bound
        ]
        if not movable:
            return
        job, gap = min(movable, key=lambda each: not _helps(fleet, each[0].vehicle or "", stuck))
        lifecycle.requeue(
            fleet, job, f"it cannot be served before {gap.spec.id}, for which no vehicle is left"
        )


def _helps(fleet: Fleet, vehicle: str, stuck: list[_Tail]) -> bool:
    return any(fleet.profiles[vehicle].why_unfit(vehicle, tail[0][0].spec) is None for tail in stuck)


def start_in_turn(fleet: Fleet, job: Job, vehicle: Vehicle) -> None:
    """Starts the job. A vehicle that has overtaken another at a crane swaps boxes with it.

    The crane hands its next box to whichever empty vehicle comes first. The other vehicle, which is still on
    its way to the same crane, gets the box that this one was sent for.
    """
    own_job, other = fleet.job_of(vehicle), fleet.vehicles.get(job.vehicle or "")
    if own_job is None or other is None or not (routes := _routes_after_swap(fleet, job, own_job, other)):
        lifecycle.start(fleet, job, vehicle)
        return
    trips = own_job.trip, job.trip
    lifecycle.start(fleet, job, vehicle)
    reason = f"{vehicle.id} came first, and took {job.spec.id}"
    lifecycle.assign(fleet, own_job, other, routes, reason, instead_of=vehicle.id)
    job.trip, own_job.trip = trips


def _routes_after_swap(fleet: Fleet, job: Job, own_job: Job, other: Vehicle) -> tuple[Route, Route] | None:
    slot, own_slot = job.spec.sequence, own_job.spec.sequence
    if job is own_job or job.is_bound or own_job.is_bound:
        return None
    if not (slot and own_slot and slot.name == own_slot.name and job.spec.pickup == own_job.spec.pickup):
        return None
    return (
        None if other.why_unavailable() or fleet.why_unfit(other, own_job) else fleet.routes(other, own_job)
    )
