"""Jobs that must be served in order, and the guard that keeps a policy from deadlocking them.

A vehicle on a later job waits until the earlier ones are served. While one of those has no vehicle,
it is *tied*.
"""

from typing import NamedTuple

from dispatcher.core.decisions import JobState
from dispatcher.core.fleet import Fleet
from dispatcher.core.specs import JobSpec
from dispatcher.core.state import Job, Vehicle


class SequenceJob(NamedTuple):
    """An open job of a sequence, as a policy sees it."""

    spec: JobSpec
    ready_s: float
    state: JobState
    vehicle: str | None
    arrival_s: float
    phase: str | None
    phase_since_s: float
    expected_end_s: float | None


def in_order(jobs: dict[str, Job]) -> list[Job]:
    return sorted(
        jobs.values(), key=lambda job: (job.spec.sequence.index if job.spec.sequence else 0, job.number)
    )


def describe(fleet: Fleet) -> dict[str, tuple[SequenceJob, ...]]:
    def seen(job: Job) -> SequenceJob:
        vehicle = fleet.vehicles[job.vehicle] if job.vehicle and job.state == "started" else None
        work = (
            (vehicle.phase, vehicle.phase_since_s, vehicle.expected_end_s) if vehicle else (None, 0.0, None)
        )
        return SequenceJob(job.spec, job.ready_s, job.state, job.vehicle, job.arrival_s, *work)

    return {name: tuple(map(seen, in_order(fleet.sequences[name]))) for name in sorted(fleet.sequences)}


def not_yet_their_turn(fleet: Fleet, lookahead: int) -> set[str]:
    """The queued jobs beyond the first `lookahead` of each sequence."""
    queues = ([job for job in in_order(jobs) if job.vehicle is None] for jobs in fleet.sequences.values())
    return {job.spec.id for queue in queues for job in queue[lookahead:]}


def gaps(fleet: Fleet, trial: tuple[Job, Vehicle] | None = None) -> list[tuple[Job, list[Job]]]:
    """Each sequence's first job without a vehicle, and the later ones with one; as if `trial` were paired."""
    found = []
    for name in sorted(fleet.sequences):
        gap, behind = None, []
        for job in in_order(fleet.sequences[name]):
            is_owned = job.vehicle is not None or (trial is not None and job is trial[0])
            if gap is None and not is_owned:
                gap = job
            elif gap is not None and is_owned:
                behind.append(job)
        if gap is not None and behind:
            found.append((gap, behind))
    return found


def tied_vehicles(fleet: Fleet, trial: tuple[Job, Vehicle] | None = None) -> set[str]:
    jobs = [job for _, behind in gaps(fleet, trial) for job in behind]
    return {job.vehicle or (trial[1].id if trial else "") for job in jobs}


def _can_be_served(fleet: Fleet, gap: Job, tied: set[str]) -> bool:
    return any(
        vehicle.id not in tied
        and (vehicle.presence == "awaited" or vehicle.hindrance() is None)
        and not (vehicle.job is not None and fleet.jobs[vehicle.job].held)
        and fleet.builds[vehicle.id].objection(vehicle.id, gap.spec) is None
        and fleet.routes(vehicle, gap) is not None
        for vehicle in fleet.vehicles.values()
    )


def would_deadlock(fleet: Fleet, job: Job, vehicle: Vehicle) -> bool:
    tied = tied_vehicles(fleet, (job, vehicle))
    return vehicle.id in tied and not all(
        _can_be_served(fleet, gap, tied) for gap, _ in gaps(fleet, (job, vehicle))
    )


def untangle(fleet: Fleet) -> None:
    """When a job has lost its vehicle and all others are tied, free those that have not yet started."""
    for gap, behind in gaps(fleet):
        for job in reversed(behind):
            if not job.is_bound and not _can_be_served(fleet, gap, tied_vehicles(fleet)):
                fleet.requeue(
                    job, f"its vehicle is needed for {gap.spec.id}, which comes earlier in the sequence"
                )
