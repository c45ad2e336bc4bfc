"""`POST /api/<topic>`: jobs and commands, with the same bodies as over MQTT."""

from aiohttp import web

from dispatcher.protocols.native.outcome import Outcome
from dispatcher.web.backend import Backend
from dispatcher.web.posts import Post
from dispatcher.web.responses import json_response


async def submit(backend: Backend, post: Post) -> web.Response:
    outcome = await backend.submit(post.action, post.body)
    return json_response(outcome.answer(), _status_of(backend, outcome, post.vehicle))


def _status_of(backend: Backend, outcome: Outcome, vehicle: str | None) -> int:
    if not outcome.complaints:
        return 200
    if outcome.is_malformed:
        return 400
    if any(status.state == "rejected" for status in outcome.statuses):
        return 422
    if outcome.job is not None and backend.find_job(outcome.job) is None:
        return 404
    return 404 if vehicle is not None and vehicle not in backend.monitor.fleet.vehicles else 409
