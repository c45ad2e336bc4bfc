"""`POST /api/drive/<vehicle>`: takes a driver's tap, and answers with what the page is to show."""

from typing import Literal, TypeAlias

from aiohttp import web

from dispatcher.core.fleet import Fleet
from dispatcher.core.model.state import Job, Vehicle
from dispatcher.protocols.native.messages import Message
from dispatcher.web.backend import Backend
from dispatcher.web.documents import layout_id
from dispatcher.web.driver_reports import Tap, has_given_up, is_on_break, reports_for
from dispatcher.web.posts import Post
from dispatcher.web.responses import RefusedError, json_response

Step: TypeAlias = Literal[
    "locate", "idle", "break", "sent", "charging", "offered", "accepted", "recalled", "started", "held"
]
Notice: TypeAlias = Literal["paused", "cut_off", "disabled", "rested", "no_dispatch"]


class DriversJob(Message):
    id: str
    stops: tuple[str, ...]
    description: str | None
    requester: str | None
    weight_kg: float | None


class DriversView(Message):
    step: Step
    notice: Notice | None
    """Why the driver must stand still, or gets no offer."""
    seconds_left: float | None
    """Of an offer, or else of a rest."""
    node: str | None
    job: DriversJob | None
    place: str | None
    """Where the vehicle is sent without a job."""
    route: tuple[str, ...]
    loaded_route: tuple[str, ...]
    layout_id: str


async def take_tap(backend: Backend, post: Post) -> web.Response:
    fleet, tap, name, now_s = backend.monitor.fleet, post.read(Tap), post.vehicle or "", backend.now_s()
    job = None if tap.job is None else backend.find_job(tap.job)
    outcomes = [backend.report(report) for report in reports_for(fleet, name, tap, job, now_s)]
    if name not in fleet.vehicles:
        raise RefusedError(423, "; ".join(outcomes[0].complaints))
    return json_response(view_of(fleet, fleet.vehicles[name], is_dispatching=backend.monitor.broker_is_up))


def view_of(fleet: Fleet, vehicle: Vehicle, *, is_dispatching: bool = True) -> DriversView:
    job, assignment = fleet.job_of(vehicle), vehicle.assignment
    if job and not (job.is_bound or vehicle.was_sent_its_job):
        job = None  # its former vehicle has yet to let go
    step = _step_with(vehicle, job) if job else _step_without_job(fleet, vehicle)
    offered_until_s = vehicle.offered_s + fleet.settings.timeouts.accept_s
    until_s = offered_until_s if step == "offered" else vehicle.rest_until_s
    return DriversView(
        step=step,
        notice=_notice(vehicle, job, is_dispatching),
        seconds_left=None if until_s is None else round(max(0.0, until_s - fleet.now_s), 1),
        node=vehicle.node,
        job=job and _described(job),
        place=vehicle.park,
        route=assignment.route if assignment else (),
        loaded_route=assignment.loaded_route if assignment else (),
        layout_id=layout_id(fleet.layout),
    )


def _described(job: Job) -> DriversJob:
    spec = job.spec
    return DriversJob(
        id=spec.id,
        stops=spec.stops,
        description=spec.description,
        requester=spec.requester,
        weight_kg=spec.weight_kg,
    )


def _step_with(vehicle: Vehicle, job: Job) -> Step:
    if job.stage == "started":
        return "held" if has_given_up(vehicle, job) else "started"
    if job.is_recalling or job.is_cancelling:
        return "recalled"
    return "accepted" if job.is_committed else "offered"


def _step_without_job(fleet: Fleet, vehicle: Vehicle) -> Step:
    if is_on_break(vehicle):
        return "break"
    if vehicle.node is None:
        return "locate"
    if vehicle.charging:
        return "charging"
    target = fleet.layout.target(vehicle.park) if vehicle.park else None
    is_there = not target or fleet.layout.node_index[vehicle.node] in target
    return "idle" if is_there and not vehicle.sent_to_charge else "sent"


def _notice(vehicle: Vehicle, job: Job | None, is_dispatching: bool) -> Notice | None:
    if vehicle.pause is not None:
        return "paused"
    if job is not None:
        return "cut_off" if job.cut_off else None
    if vehicle.disabled:
        return "disabled"
    if vehicle.rest_until_s is not None:
        return "rested"
    return None if is_dispatching else "no_dispatch"
