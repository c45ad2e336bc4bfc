"""Carries out a plan, after checking each part of it against what is true now."""

from collections.abc import Sequence

from dispatcher.core.epoch import charge_for_jobs, window
from dispatcher.core.epoch.view_builder import mode_of
from dispatcher.core.epoch.waiting import DEFERRED, explain_waiting
from dispatcher.core.fleet import Fleet
from dispatcher.core.jobs import lifecycle
from dispatcher.core.model.state import Job
from dispatcher.core.policy import Pairing, Plan
from dispatcher.core.terminal import sequences
from dispatcher.core.vehicles.idle import IdleVehicles
from dispatcher.core.view import IDLE, MOVING, FleetView


def commit(fleet: Fleet, idle: IdleVehicles, view: FleetView, plan: Plan) -> None:
    """The policy may be wrong, and events during its solve may have outdated it; neither can break safety."""
    pending_trigger = fleet.trigger
    _release_stranded(fleet, view)
    pairings = view.pairings_now(plan)
    has_paired = bool(pairings) and _pair(fleet, view, pairings)
    postponed = {pairing.job for pairing in plan.pairings} - {pairing.job for pairing in pairings}
    for name in plan.deferred:
        job = fleet.jobs.get(name)
        if job is not None and job.vehicle is not None and _is_movable(fleet, job):
            lifecycle.requeue(fleet, job, DEFERRED)
    for name, place, reason in plan.parking:
        vehicle = fleet.vehicles.get(name)
        if (
            objection := idle.parking.send_for_policy(vehicle, place, reason)
            if vehicle
            else "there is no such vehicle"
        ):
            fleet.notice("pairing_refused", objection, vehicle=name)
    idle.tend()
    if idle.charging.has_chargers:
        charge_for_jobs.charge_for_waiting_jobs(fleet, idle.charging, view)
    explain_waiting(fleet, view, set(plan.deferred), postponed)
    # The plan already accounts for the jobs that it put back, so they call for no further epoch.
    fleet.trigger = pending_trigger
    charge_for_jobs.release_for_waiting_jobs(fleet, view)
    if view.jobs.searched_nearby is not None:
        window.widen_searches(fleet, view, plan, postponed)
    if has_paired and (postponed or view.jobs_left_out) and _has_served_a_waiting_job(fleet, view):
        fleet.want_epoch("backlog")
    if fleet.sequences and any(job.spec.sequence and job.vehicle for job in fleet.changes.jobs.values()):
        fleet.want_epoch("sequence_advanced")


def _has_served_a_waiting_job(fleet: Fleet, view: FleetView) -> bool:
    waited = (
        fleet.jobs.get(name)
        for name, column in zip(view.jobs.ids, view.jobs.holder, strict=True)
        if column < 0
    )
    return any(job and job.vehicle for job in waited)


def _is_movable(fleet: Fleet, job: Job) -> bool:
    return job.vehicle is None or mode_of(fleet.vehicles[job.vehicle], job) == MOVING


def _release_stranded(fleet: Fleet, view: FleetView) -> None:
    for row, column in enumerate(view.jobs.holder.tolist()):
        if column < 0 or view.allowed.item(row, column):
            continue
        job, holder = fleet.jobs.get(view.jobs.ids[row]), view.vehicles.ids[column]
        if job is not None and job.vehicle == holder and _is_movable(fleet, job):
            lifecycle.requeue(fleet, job, f"{holder} can no longer take it")


def _pair(fleet: Fleet, view: FleetView, pairings: Sequence[Pairing]) -> bool:
    """Whether any was carried out."""
    open_jobs, paired = set(view.jobs.ids), set()
    owners = {name: job.vehicle for name, _, _ in pairings if (job := fleet.jobs.get(name))}
    for pairing in pairings:
        if (
            pairing.job in open_jobs
            and pairing.vehicle in view.vehicles.column
            and pairing.vehicle not in paired
        ):
            objection = _try_pairing(fleet, pairing, owners.get(pairing.job))
        else:
            objection = "the job or the vehicle was not on offer, or is named twice"
        if objection:
            fleet.notice("pairing_refused", objection, pairing.job, pairing.vehicle)
        else:
            open_jobs.remove(pairing.job)
            paired.add(pairing.vehicle)
    return bool(paired)


def _try_pairing(fleet: Fleet, pairing: Pairing, former_owner: str | None) -> str | None:
    job, vehicle = fleet.jobs.get(pairing.job), fleet.vehicles.get(pairing.vehicle)
    if job is None or vehicle is None:
        return "the job is finished, or the vehicle gone"
    if job.vehicle == vehicle.id:
        return None
    if not _is_movable(fleet, job):
        return "the job can no longer be taken from its vehicle"
    if mode_of(vehicle, fleet.job_of(vehicle)) not in (IDLE, MOVING):
        return vehicle.why_unavailable() or "the vehicle is at work"
    if objection := fleet.why_unfit(vehicle, job):
        return objection
    if job.awaits or job.ready_s > fleet.now_s >= job.requested_s:
        return "the job was changed, and must wait"
    routes = fleet.routes(vehicle, job)
    if routes is None:
        return "the vehicle cannot reach the job's places"
    if job.spec.sequence and sequences.would_deadlock(fleet, job, vehicle):
        return "no vehicle would be left for an earlier job of the sequence"
    lifecycle.assign(fleet, job, vehicle, routes, pairing.reason, instead_of=former_owner)
    return None
