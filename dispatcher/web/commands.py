"""`POST /api/<topic>`: jobs and commands, with the same bodies as over MQTT."""

import asyncio

from aiohttp import web
from aiohttp.http import HttpProcessingError

from dispatcher.errors import InputError, ServiceError
from dispatcher.monitoring.logs import log
from dispatcher.names import require_id
from dispatcher.protocols.native.decoding import REQUESTS
from dispatcher.protocols.native.outcome import Outcome
from dispatcher.web.access import Access
from dispatcher.web.backend import Backend
from dispatcher.web.responses import json_response, refusal

_BODY_WITHIN_S = 10
_HEADERS = {
    401: {"WWW-Authenticate": 'Bearer realm="dispatcher"'},
    429: {"Retry-After": "1"},
    503: {"Retry-After": "5"},
}


class _RefusedError(Exception):
    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status


class Commands:
    def __init__(self, access: Access, backend: Backend) -> None:
        self._access, self._backend = access, backend

    def routes(self) -> list[web.RouteDef]:
        return [web.post("/api/" + topic.replace("+", "{vehicle:[^/]+}"), self._post) for topic in REQUESTS]

    async def _post(self, request: web.Request) -> web.Response:
        topic = request.path.removeprefix("/api/")
        try:
            self._admit(request, topic)
            outcome = await self._submit(topic, await self._body(request))
        except _RefusedError as error:
            log.warning("http_refused", path=request.path[:300], status=error.status, reason=str(error))
            return refusal(request, error.status, str(error), _HEADERS.get(error.status))
        return json_response(outcome.answer(), self._status_of(outcome, request.match_info.get("vehicle")))

    def _admit(self, request: web.Request, topic: str) -> None:
        access = self._access
        if not access.writes_enabled:
            raise _RefusedError(403, "the server only reads, since web.operator_token is not set")
        if access.is_from_another_site(request.headers):
            raise _RefusedError(403, "the request comes from another site's page")
        grant = access.grant_for(request.headers.get("Authorization", ""))
        if grant is access.anonymous:
            raise _RefusedError(401, "give web.operator_token as a bearer token")
        if "vehicle" in request.match_info:
            try:
                require_id("vehicle", request.match_info["vehicle"])
            except InputError as error:
                raise _RefusedError(400, str(error)) from None
        if not grant.allows(topic):
            raise _RefusedError(
                403, "this token does not allow that; give web.operator_token as a bearer token"
            )
        if not self._backend.may_write():
            raise _RefusedError(429, "too many requests (web.writes_per_s); send it again in a moment")

    async def _body(self, request: web.Request) -> bytes:
        most_bytes = self._backend.monitor.fleet.settings.limits.message_bytes
        body = bytearray()
        try:
            async with asyncio.timeout(_BODY_WITHIN_S):
                while max(len(body), request.content_length or 0) <= most_bytes:
                    if not (chunk := await request.content.readany()):
                        return bytes(body)
                    body += chunk
        except TimeoutError:
            raise _RefusedError(408, f"the body did not arrive within {_BODY_WITHIN_S} s") from None
        except (web.RequestPayloadError, HttpProcessingError):
            raise _RefusedError(400, "the body is cut short or wrongly encoded") from None
        raise _RefusedError(413, f"the body is too large: over {most_bytes:,} bytes (limits.message_bytes)")

    async def _submit(self, topic: str, body: bytes) -> Outcome:
        try:
            return await self._backend.submit(topic, body)
        except ServiceError as error:
            raise _RefusedError(503, str(error)) from None

    def _status_of(self, outcome: Outcome, vehicle: str | None) -> int:
        if not outcome.complaints:
            return 200
        if outcome.is_malformed:
            return 400
        if any(status.state == "rejected" for status in outcome.statuses):
            return 422
        if outcome.job is not None and self._backend.find_job(outcome.job) is None:
            return 404
        return 404 if vehicle is not None and vehicle not in self._backend.monitor.fleet.vehicles else 409
