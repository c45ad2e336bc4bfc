"""What every POST goes through: its origin, its token, its rate and its size."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import NamedTuple, TypeAlias, TypeVar

from aiohttp import web
from aiohttp.http import HttpProcessingError

from dispatcher.errors import InputError, ServiceError
from dispatcher.monitoring.logs import log
from dispatcher.names import require_id
from dispatcher.protocols.base import parse_object
from dispatcher.protocols.native.decoding import validate
from dispatcher.protocols.native.messages import Message
from dispatcher.web.access import Access
from dispatcher.web.backend import Backend
from dispatcher.web.grants import Grant
from dispatcher.web.responses import RefusedError, refusal

_BODY_WITHIN_S = 10
_HEADERS = {
    401: {"WWW-Authenticate": 'Bearer realm="dispatcher"'},
    429: {"Retry-After": "1"},
    503: {"Retry-After": "5"},
}
_M = TypeVar("_M", bound=Message)


class Post(NamedTuple):
    action: str
    """The path below `/api/`, which the grant allows."""
    grant: Grant
    vehicle: str | None
    """The one that the path names."""
    body: bytes

    def read(self, model: type[_M]) -> _M:
        return validate(model, parse_object(self.body))


PostHandler: TypeAlias = Callable[[Post], Awaitable[web.Response]]
"""It may raise RefusedError, InputError for 400, or ServiceError for 503."""


def post_route(access: Access, backend: Backend, action: str, handler: PostHandler) -> web.RouteDef:
    """In the action, `+` stands for a vehicle's id."""

    async def serve(request: web.Request) -> web.Response:
        try:
            return await handler(await _admit(access, backend, request))
        except (RefusedError, InputError, ServiceError) as error:
            usual = 400 if isinstance(error, InputError) else 503
            status = error.status if isinstance(error, RefusedError) else usual
            log.warning("http_refused", path=request.path[:300], status=status, reason=str(error))
            return refusal(request, status, str(error), _HEADERS.get(status))

    return web.post("/api/" + action.replace("+", "{vehicle:[^/]+}"), serve)


async def _admit(access: Access, backend: Backend, request: web.Request) -> Post:
    action, vehicle = request.path.removeprefix("/api/"), request.match_info.get("vehicle")
    if not access.writes_enabled:
        raise RefusedError(403, "the server only reads, since web.operator_token is not set")
    if access.is_from_another_site(request.headers):
        raise RefusedError(403, "the request comes from another site's page")
    grant = access.grant_for(request.headers.get("Authorization", ""))
    if grant is access.anonymous:
        raise RefusedError(401, "give web.operator_token, or the token of a valid link, as a bearer token")
    if vehicle is not None:
        require_id("vehicle", vehicle)
    if not grant.allows(action):
        raise RefusedError(403, "this token does not allow that")
    if not backend.may_write(grant):
        raise RefusedError(429, "too many requests (web.writes_per_s); send it again in a moment")
    most_bytes = backend.monitor.fleet.settings.limits.message_bytes
    return Post(action, grant, vehicle, await _body(request, most_bytes))


async def _body(request: web.Request, most_bytes: int) -> bytes:
    body = bytearray()
    try:
        async with asyncio.timeout(_BODY_WITHIN_S):
            while max(len(body), request.content_length or 0) <= most_bytes:
                if not (chunk := await request.content.readany()):
                    return bytes(body)
                body += chunk
    except TimeoutError:
        raise RefusedError(408, f"the body did not arrive within {_BODY_WITHIN_S} s") from None
    except (web.RequestPayloadError, HttpProcessingError):
        raise RefusedError(400, "the body is cut short or wrongly encoded") from None
    raise RefusedError(413, f"the body is too large: over {most_bytes:,} bytes (limits.message_bytes)")
