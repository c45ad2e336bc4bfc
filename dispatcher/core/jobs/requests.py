"""New jobs, and the answer to a request about a job that is known already."""

from dispatcher.core.fleet import Fleet, status_of
from dispatcher.core.jobs import dependencies, lifecycle
from dispatcher.core.model.decisions import Complaint, Decision, JobStatus, Notice
from dispatcher.core.model.events import CancelRequested, JobRequest, JobSubmitted, JobUpdated
from dispatcher.core.model.itinerary import Itinerary
from dispatcher.core.model.specs import JobSpec
from dispatcher.core.model.state import Job
from dispatcher.errors import InputError, did_you_mean, quoted


def job_named_by(request: JobRequest) -> str:
    return request.spec.id if isinstance(request, JobSubmitted | JobUpdated) else request.job


def answer_for_known(job: Job, request: JobRequest) -> list[Decision]:
    """The reply to a request that changes nothing: the job was sent before, or it is finished."""
    name = quoted(job.spec.id)
    if isinstance(request, JobSubmitted):
        if request.spec in (job.spec, job.first_spec):
            return [status_of(job)]
        return [Complaint(f"the id {name} belongs to a job with other content, which stays as it was")]
    if isinstance(request, CancelRequested) and job.state == "cancelled":
        repeated = Notice("command_obeyed", "the job was cancelled already", job.spec.id, by=request.by)
        return [status_of(job), repeated]
    return [Complaint(f"too late: job {name} is already {job.state}"), status_of(job)]


def checked_itinerary(fleet: Fleet, spec: JobSpec) -> Itinerary:
    """Raises InputError for a job that could never be done."""
    itinerary = Itinerary(spec, fleet.layout)
    if itinerary.missing is not None:
        suggestion = did_you_mean(itinerary.missing, fleet.layout.stations)
        raise InputError(f"the layout has no place {quoted(itinerary.missing)}{suggestion}")
    if cause := fleet.layout.why_not_offered(spec.stops) or fleet.why_too_long(itinerary):
        raise InputError(cause)
    if spec.after or (spec.sequence and fleet.dependents):
        dependencies.refuse_cycle(fleet, spec)
    return itinerary


def submit(fleet: Fleet, request: JobSubmitted) -> None:
    spec = request.spec
    if spec.id in fleet.jobs:
        fleet.reply(*answer_for_known(fleet.jobs[spec.id], request))
        return
    try:
        itinerary = checked_itinerary(fleet, spec)
        if len(fleet.jobs) >= fleet.settings.limits.open_jobs:
            raise InputError(f"{len(fleet.jobs)} jobs are open, which is the limit (limits.open_jobs)")
    except InputError as error:
        status = JobStatus(spec.id, "rejected", "rejected", str(error), time_s=fleet.now_s)
        fleet.reply(status, Complaint(str(error)))
        return
    notice_s = 0.0 if spec.not_before is None else spec.not_before - fleet.now_s
    fleet.site.history = fleet.site.history.with_request(spec.pickup, spec.weight_kg or 0.0, notice_s)
    job = lifecycle.create(fleet, spec, itinerary)
    if spec.after:
        dependencies.await_jobs(fleet, job, spec.after, request.ended)
