"""What hosts and people ask for: new jobs, cancellations, and their word on a stuck job."""

from dispatcher.core.fleet import Fleet, status_of
from dispatcher.core.jobs import lifecycle
from dispatcher.core.model.decisions import Complaint, JobStatus
from dispatcher.core.model.events import CancelRequested, JobRequest, JobResolved, JobSubmitted, JobUpdated
from dispatcher.core.model.itinerary import Itinerary
from dispatcher.core.model.state import Job
from dispatcher.errors import did_you_mean, quoted


def job_named_by(request: JobRequest) -> str:
    return request.spec.id if isinstance(request, JobSubmitted | JobUpdated) else request.job


def answer_for_known(job: Job, request: JobRequest) -> list[JobStatus | Complaint]:
    """The reply to a request that changes nothing: the job was sent before, or it is finished."""
    name = quoted(job.spec.id)
    if isinstance(request, JobSubmitted):
        if request.spec == job.spec:
            return [status_of(job)]
        return [Complaint(f"the id {name} belongs to a job with other content, which stays as it was")]
    if isinstance(request, CancelRequested) and job.state == "cancelled":
        return [status_of(job)]
    return [Complaint(f"too late: job {name} is already {job.state}"), status_of(job)]


def submit(fleet: Fleet, request: JobSubmitted) -> None:
    spec = request.spec
    if spec.id in fleet.jobs:
        fleet.reply(*answer_for_known(fleet.jobs[spec.id], request))
        return
    itinerary = Itinerary(spec, fleet.layout)
    if itinerary.missing is not None:
        suggestion = did_you_mean(itinerary.missing, fleet.layout.stations)
        _reject(fleet, spec.id, f"the layout has no place {quoted(itinerary.missing)}{suggestion}")
    elif too_long := fleet.why_too_long(itinerary):
        _reject(fleet, spec.id, too_long)
    elif len(fleet.jobs) >= fleet.settings.limits.open_jobs:
        _reject(fleet, spec.id, f"{len(fleet.jobs)} jobs are open, which is the limit (limits.open_jobs)")
    else:
        fleet.site.history = fleet.site.history.with_request(spec.pickup, spec.weight_kg or 0.0)
        lifecycle.create(fleet, spec, itinerary)


def _reject(fleet: Fleet, job: str, reason: str) -> None:
    fleet.reply(JobStatus(job, "rejected", "rejected", reason), Complaint(reason))


def _open_job(fleet: Fleet, job: str) -> Job | None:
    if job not in fleet.jobs:
        fleet.complain(f"there is no job {quoted(job)}")
    return fleet.jobs.get(job)


def cancel(fleet: Fleet, request: CancelRequested) -> None:
    job = _open_job(fleet, request.job)
    if job is None:
        return
    if job.stage == "started":
        reason = f"the cancel came too late: {job.vehicle} has started the job"
        fleet.announce(job, "repeated", reason)
        fleet.complain(f"job {quoted(request.job)}: {reason}")
    elif job.is_cancelling:
        fleet.reply(status_of(job))
    elif job.is_committed:
        lifecycle.begin_cancel(fleet, job)
    else:
        lifecycle.cancel(fleet, job)


def resolve(fleet: Fleet, request: JobResolved) -> None:
    job = _open_job(fleet, request.job)
    if job is None:
        return
    if request.action == "fail":
        lifecycle.finish(fleet, job, "failed", "failed by an operator", by=job.vehicle)
    elif job.vehicle is None:
        fleet.reply(status_of(job))
    elif request.vehicle not in (None, job.vehicle):
        fleet.complain(f"job {quoted(request.job)} is with {job.vehicle}, not that vehicle")
    elif request.vehicle is None and job.is_bound and not job.held:
        # Otherwise a request that came twice would take the job from the vehicle that the first gave it to.
        hint = "name the vehicle to take the job from it all the same"
        fleet.complain(f"{job.vehicle} is at work on {quoted(request.job)}; {hint}")
    else:
        job.taken_from, job.reported_done_by = job.vehicle, None
        job.refused_by = tuple(sorted({*job.refused_by, job.vehicle}))
        lifecycle.requeue(fleet, job, f"taken from {job.vehicle} by an operator")
