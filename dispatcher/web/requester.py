"""`/api/moves`: a requester orders, follows and cancels the jobs that bear the name of their link."""

from typing import Annotated

from aiohttp import web
from pydantic import ConfigDict, Field
from pydantic_core import to_json

from dispatcher.core.model.decisions import JobState
from dispatcher.core.model.state import Job
from dispatcher.errors import quoted
from dispatcher.monitoring.overview import job_row
from dispatcher.protocols.base import parse_object
from dispatcher.protocols.native.messages import Message
from dispatcher.protocols.native.values import Amount, Description, Name, OptionalName, Time
from dispatcher.times import to_iso
from dispatcher.web import commands
from dispatcher.web.backend import Backend
from dispatcher.web.documents import layout_id
from dispatcher.web.posts import Post
from dispatcher.web.responses import RefusedError, json_response

MOST_OPEN_MOVES = 100


class NewMove(Message):
    model_config = ConfigDict(extra="forbid")

    id: Annotated[str, Field(pattern=r"^R-[0-9A-Z]{8}$")]
    """The page chooses it at random, so that it can send the move again. It cannot take a host's id."""
    pickup: Name
    dropoff: OptionalName = None
    description: Description = None
    weight_kg: Amount | None = None
    not_before: Time | None = None


class CancelMove(Message):
    id: Name


class Move(Message):
    id: str
    state: JobState
    pickup: str
    dropoff: str | None
    description: str | None
    not_before: str | None
    vehicle: str | None
    eta_s: float | None
    reason: str
    needs_person: bool
    is_cancelling: bool
    """The cancel waits until the vehicle has confirmed it."""
    requested: str
    time: str
    """Of its last change."""


class Moves(Message):
    requester: str
    time: str
    moves: list[Move]
    usual_wait_s: float | None
    """The mean wait of the site's recent jobs."""
    layout_id: str


def _open_jobs(backend: Backend, requester: str) -> list[Job]:
    return [job for job in backend.monitor.fleet.jobs.values() if job.spec.requester == requester]


def _move(job: Job, now_s: float) -> Move:
    not_before = job.spec.not_before
    return Move(
        **job_row(job, now_s),
        not_before=None if not_before is None else to_iso(not_before),
        is_cancelling=job.is_cancelling,
        requested=to_iso(job.requested_s),
        time=to_iso(job.story[-1].time_s),
    )


def list_moves(backend: Backend, requester: str, followed: list[str]) -> web.Response:
    """The open ones, and those with these ids, by which a page learns how its moves have ended."""
    jobs = {job.spec.id: job for job in _open_jobs(backend, requester)[-MOST_OPEN_MOVES:]}
    for name in set(followed[: 2 * MOST_OPEN_MOVES]) - jobs.keys():
        job = backend.find_job(name.encode(errors="replace").decode())
        if job is not None and job.spec.requester == requester:
            jobs[name] = job
    monitor, now_s = backend.monitor, backend.now_s()
    return json_response(
        Moves(
            requester=requester,
            time=to_iso(now_s),
            moves=[_move(job, now_s) for job in jobs.values()],
            usual_wait_s=monitor.tally.recent_waits.figures()["wait_mean_s"],
            layout_id=layout_id(monitor.fleet.layout),
        )
    )


async def order_move(backend: Backend, post: Post) -> web.Response:
    move, requester = post.read(NewMove), post.grant.name
    known = backend.find_job(move.id)
    if known is not None and known.spec.requester != requester:
        raise RefusedError(409, f"the id {quoted(move.id)} is taken")
    if known is None and len(_open_jobs(backend, requester)) >= MOST_OPEN_MOVES:
        raise RefusedError(409, f"{quoted(requester)} has {MOST_OPEN_MOVES} open moves, which is the limit")
    body = to_json(parse_object(post.body) | {"requester": requester})
    return await commands.submit(backend, post._replace(action="jobs/new", body=body))


async def cancel_move(backend: Backend, post: Post) -> web.Response:
    name, requester = post.read(CancelMove).id, post.grant.name
    job = backend.find_job(name)
    if job is None or job.spec.requester != requester:
        raise RefusedError(404, f"{quoted(requester)} has no move {quoted(name)}")
    body = to_json({"id": name, "by": requester})
    return await commands.submit(backend, post._replace(action="jobs/cancel", body=body))
