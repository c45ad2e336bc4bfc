"""Booked jobs: which of them a policy may plan for, and whether the host keeps its bookings."""

from heapq import nsmallest

from dispatcher.core.estimates.bookings import BOOKING_HORIZON_S
from dispatcher.core.fleet import Fleet
from dispatcher.core.model.specs import JobSpec
from dispatcher.core.model.state import Job

_MOST_PLANNED = 200


def soonest(fleet: Fleet, booked: list[Job], spare_vehicles: int) -> list[Job]:
    """No more than there are vehicles beyond the open jobs, or than one epoch can search the layout for."""
    most = min(spare_vehicles, _MOST_PLANNED)
    if fleet.router.is_large:
        most = min(most, fleet.router.searches_at_once // 2)
    near = [job for job in booked if _is_near(fleet, job.spec)]
    return nsmallest(most, near, key=lambda job: job.ready_s)


def note_start(fleet: Fleet, job: Job) -> None:
    if _was_booked(job) and (job.first_spec or job.spec).pickup == job.spec.pickup:
        fleet.site.history = fleet.site.history.with_booking_ended(was_kept=True)


def note_change(fleet: Fleet, job: Job, changed: JobSpec | None) -> None:
    """`changed` is None for a cancel. A booking that is only brought forward or a little delayed holds."""
    holds = changed is not None and changed.pickup == job.spec.pickup and _is_near(fleet, changed)
    if _was_booked(job) and _is_near(fleet, job.spec) and not holds:
        fleet.site.history = fleet.site.history.with_booking_ended(was_kept=False)


def _was_booked(job: Job) -> bool:
    return job.spec.not_before is not None and job.spec.not_before > job.requested_s


def _is_near(fleet: Fleet, spec: JobSpec) -> bool:
    return spec.not_before is None or spec.not_before <= fleet.now_s + BOOKING_HORIZON_S
