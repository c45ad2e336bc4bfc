"""Says why each job waits, and raises the alert for one that has waited too long."""

from collections.abc import Collection

import numpy as np

from dispatcher.core.fleet import MOST_SAID_AT_ONCE, Fleet
from dispatcher.core.model.decisions import AlertName
from dispatcher.core.model.state import Job
from dispatcher.core.terminal import sequences
from dispatcher.core.view import IDLE, OUT, FleetView
from dispatcher.errors import quoted
from dispatcher.times import span

DEFERRED = "a vehicle that is finishing another job is the best to take it"
_ALL_BUSY = "every vehicle that can take it is busy, or is needed for another job"
_PASSED_OVER = "an idle vehicle could take it, but the policy chose to let it wait"
_ALL_GONE = "every vehicle that has reported was removed or forgotten"
_MOST_NAMED = 20


def explain_waiting(
    fleet: Fleet, view: FleetView, deferred: Collection[str], postponed: Collection[str]
) -> None:
    waiting = []
    for row, name in enumerate(view.jobs.ids):
        job = fleet.jobs.get(name)
        if (
            job is None
            or job.vehicle is not None
            or name in postponed
            or job.spec is not view.jobs.specs[row]
        ):
            continue
        if name not in deferred:
            waiting.append((row, job))
        elif job.reason != DEFERRED and name not in fleet.changes.jobs:
            fleet.announce(job, "waiting", DEFERRED)
    if not waiting:
        return
    idle = view.vehicles.mode == IDLE
    idle[[view.vehicles.column[name] for name in fleet.changes.vehicles if name in view.vehicles.column]] = (
        False
    )
    allowed = view.allowed[[row for row, _ in waiting]]
    possible, passed_over = np.count_nonzero(allowed, axis=1), np.count_nonzero(allowed & idle, axis=1)
    is_resuming = not possible.all() and any(each.presence == "awaited" for each in fleet.vehicles.values())
    for (row, job), is_possible, is_passed_over in zip(waiting, possible, passed_over, strict=True):
        if is_resuming and not is_possible and job.reason in (_ALL_BUSY, DEFERRED):
            continue  # or each restart would give the whole queue a new reason for a moment
        if job.spec.id in fleet.changes.jobs:
            continue
        if is_possible:
            fleet.keep_waiting(job, _PASSED_OVER if is_passed_over else _ALL_BUSY)
        else:
            fleet.keep_waiting(job, *_obstacle(fleet, view, row, job))


def _obstacle(fleet: Fleet, view: FleetView, row: int, job: Job) -> tuple[str, AlertName | None]:
    """Narrows the fleet down test by test, and names the one that leaves no vehicle."""
    spec, vehicles = view.jobs.specs[row], view.vehicles
    have_any_left = fleet.site.removed_seq > 0
    if spec.vehicle is not None and spec.vehicle not in vehicles.column:
        remark = ", or was removed or forgotten" if have_any_left else ""
        return f"it is pinned to the vehicle {quoted(spec.vehicle)}, which has not reported{remark}", None
    if not vehicles.ids:
        return _ALL_GONE if have_any_left else "no vehicle has reported yet", None
    nobody = "no vehicle" if spec.vehicle is None else f"it is pinned to {spec.vehicle}, and no such vehicle"
    able = np.ones(len(vehicles.ids), bool) if view.equipped is None else view.equipped[row]
    if not able.any():
        more = len(spec.requires) - _MOST_NAMED
        named = ", ".join(spec.requires[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
        return f"{nobody} has the capabilities that it requires: {named}", None
    strong = able & (vehicles.capacity_kg >= view.jobs.weight_kg[row])
    if not strong.any():
        unknown = (able & view.has_unknown_capacity).any()
        remark = "; one with no known capacity takes only jobs without a weight" if unknown else ""
        return f"{nobody} has the capacity to lift its weight of {spec.weight_kg:g} kg{remark}", None
    near = strong & (view.drive_s[row] < np.inf)
    if not near.any() and (vehicles.node[strong] >= 0).all():
        if closed := [each.subject for each in fleet.site.closures]:
            others = f" (and {len(closed) - 1} more)" if len(closed) > 1 else ""
            return (
                f"cut off: {nobody} can reach its places while {closed[-1]} is closed{others}",
                "job_cut_off",
            )
        return f"{nobody} that could take it can reach its places", None
    strong[view.columns_of(job.barred)] = near[view.columns_of(job.barred)] = False
    if not (near | (strong & (vehicles.node < 0))).any():
        said = f" ({job.refusal})" if job.refusal else ""
        hint = "change it, requeue it to try again, or cancel it"
        return f"every vehicle that could take it has refused it{said}; {hint}", "job_refused_by_all"
    if view.charge_covers is not None and (near & (vehicles.mode != OUT)).any():
        return "no vehicle in service has enough charge for it (battery.reserve_pct)", None
    name = vehicles.ids[int((near if near.any() else strong & (vehicles.node < 0)).argmax())]
    why = fleet.vehicles[name].why_unavailable() if name in fleet.vehicles else None
    return f"no vehicle that could take it is in service ({name}: {why or 'it is tied to its job'})", None


def alert_long_waits(fleet: Fleet) -> None:
    since_s = fleet.now_s - fleet.settings.timeouts.long_wait_s
    stalled = sequences.stalled(fleet, since_s)
    for job in fleet.jobs.values():
        if job.requested_s < since_s and job.stage != "started" and not job.alerted:
            if job.ready_s >= since_s or (job.spec.sequence and job not in stalled):
                continue
            job.alerted = True
            reason = f"it has waited {span(fleet.now_s - job.ready_s)}: {job.reason}"
            fleet.notice("job_waiting_long", reason, job.spec.id, job.vehicle)
            if len(fleet.changes.jobs) >= MOST_SAID_AT_ONCE:
                return
