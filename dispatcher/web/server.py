"""The HTTP server: its routes, who may read them, and its connections."""

import asyncio
import logging
import math
from collections.abc import AsyncIterator, Container
from contextlib import asynccontextmanager
from functools import lru_cache, partial

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware
from pydantic_core import to_json

from dispatcher.errors import quoted
from dispatcher.layout.model import Layout
from dispatcher.monitoring.logs import log
from dispatcher.monitoring.metrics import Metrics
from dispatcher.monitoring.overview import explanation
from dispatcher.protocols.native.decoding import REQUESTS
from dispatcher.settings.site import Settings
from dispatcher.web import commands, driver, link_routes, requester
from dispatcher.web.access import Access
from dispatcher.web.backend import Backend
from dispatcher.web.documents import Document, LiveState, layout_pieces
from dispatcher.web.grants import READ
from dispatcher.web.job_list import JobLists
from dispatcher.web.links import Links
from dispatcher.web.openapi import openapi_document
from dispatcher.web.pages import page_files
from dispatcher.web.posts import PostHandler, post_route
from dispatcher.web.responses import JSON, json_response, refusal
from dispatcher.web.statuses import StatusStream

MOST_CONNECTIONS = 200
_WITHOUT_TOKEN = ("/healthz", "/readyz")
_NOT_FOR_READERS = ("/api/links", "/api/moves")
_METRICS = "text/plain; version=0.0.4; charset=utf-8"
_CHUNK_BYTES = 65_536
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
    "Server": "dispatcher",
}


def _serving(document: Document, content_type: str) -> Handler:
    async def serve(request: web.Request) -> web.StreamResponse:
        body = memoryview(await document.body())
        response = web.StreamResponse(headers={"Content-Type": content_type})
        response.content_length = len(body)
        await response.prepare(request)
        # In chunks, so that a reader who stalls holds a chunk, not a copy of the whole.
        for start in range(0, len(body) if request.method == "GET" else 0, _CHUNK_BYTES):
            await response.write(body[start : start + _CHUNK_BYTES])
            await asyncio.sleep(0)
        return response

    return serve


def _fixed(body: bytes) -> Document:
    return Document(lambda: [body], math.inf)


def _health_routes(settings: Settings, backend: Backend) -> dict[str, Handler]:
    monitor = backend.monitor

    async def healthz(_request: web.Request) -> web.Response:
        return json_response({"alive": monitor.is_alive}, 200 if monitor.is_alive else 503)

    async def readyz(_request: web.Request) -> web.Response:
        readiness = monitor.readiness()
        return json_response(readiness, 200 if readiness["ready"] else 503)

    metrics = Metrics(monitor, settings, backend.now_s)
    return {
        "/healthz": healthz,
        "/readyz": readyz,
        "/metrics": _serving(Document(lambda: [metrics.text()], 0), _METRICS),
    }


def _state_routes(settings: Settings, backend: Backend) -> dict[str, Handler]:
    fleet = backend.monitor.fleet

    @lru_cache(maxsize=1)
    def serving_layout(layout: Layout) -> Handler:
        return _serving(Document(lambda: layout_pieces(layout), math.inf), JSON)

    async def layout(request: web.Request) -> web.StreamResponse:
        return await serving_layout(fleet.layout)(request)  # a reload replaces the layout

    return {
        "/api/state": _serving(Document(LiveState(backend.monitor, settings, backend.now_s).pieces), JSON),
        "/api/layout": layout,
    }


def _job_routes(backend: Backend) -> dict[str, Handler]:
    async def job(request: web.Request) -> web.Response:
        name = request.query.get("id", "").encode(errors="replace").decode()
        found = backend.find_job(name)
        if found is None:
            return refusal(request, 404, f"there is no job {quoted(name)}")
        return json_response(explanation(found, backend.now_s(), backend.monitor.traffic.row))

    lists, stream = JobLists(backend), StatusStream()
    backend.monitor.status_listeners.append(stream.add)
    return {
        "/api/job": job,
        "/api/jobs": lists.as_json,
        "/api/jobs.csv": lists.as_csv,
        "/api/statuses": stream.serve,
    }


def _client_routes(access: Access) -> dict[str, Handler]:
    async def grant(request: web.Request) -> web.Response:
        found = access.grant_for(request.headers.get("Authorization", ""))
        return json_response(
            {"name": found.name, "actions": sorted(found.actions), "writes_enabled": access.writes_enabled}
        )

    openapi = Document(lambda: [to_json(openapi_document())], math.inf)
    return {"/api/access": grant, "/api/openapi.json": _serving(openapi, JSON)}


def _link_routes(access: Access, links: Links, backend: Backend) -> dict[str, Handler]:
    async def listed(_request: web.Request) -> web.Response:
        return link_routes.list_links(links)

    async def moves(request: web.Request) -> web.Response:
        name = access.grant_for(request.headers.get("Authorization", "")).name
        return requester.list_moves(backend, name, request.query.getall("id", []))

    return {"/api/links": listed, "/api/moves": moves}


def _post_handlers(links: Links, backend: Backend) -> dict[str, PostHandler]:
    """By action."""
    return {
        **dict.fromkeys(REQUESTS, partial(commands.submit, backend)),
        "drive/+": partial(driver.take_tap, backend),
        "moves/new": partial(requester.order_move, backend),
        "moves/cancel": partial(requester.cancel_move, backend),
        "links/new": partial(link_routes.make_link, links, backend),
        "links/revoke": partial(link_routes.revoke_link, links),
    }


def _why_unreadable(access: Access, request: web.Request) -> web.Response | None:
    authorization = request.headers.get("Authorization", "")
    grant, action = access.grant_for(authorization), request.path.removeprefix("/api/")
    if grant.allows(action) or (grant.allows(READ) and request.path not in _NOT_FOR_READERS):
        return None
    if grant is not access.anonymous:
        return refusal(request, 403, "this token does not allow that")
    # On the challenge `Basic` a browser asks for a password, which is no help to a page that tries a token.
    is_sign_in = request.path == "/api/access" and authorization.lower().startswith("bearer ")
    if request.path in _NOT_FOR_READERS or is_sign_in:
        challenge = {"WWW-Authenticate": 'Bearer realm="dispatcher"'}
        return refusal(request, 401, "give a valid bearer token that allows this", challenge)
    challenge = {"WWW-Authenticate": 'Basic realm="dispatcher"'}
    return refusal(request, 401, "give web.token as a bearer token, or as the password", challenge)


def _guard(access: Access, public: Container[Handler]) -> Middleware:
    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        if not access.knows_host(request.headers.get("Host")):
            return refusal(request, 403, "this host name is not the server's; see web.allowed_hosts")
        # A POST checks the token itself, against its own action.
        is_post = request.method == "POST" and request.match_info.http_exception is None
        is_open = is_post or request.path in _WITHOUT_TOKEN or request.match_info.handler in public
        try:
            if not is_open and (refused := _why_unreadable(access, request)) is not None:
                return refused
            return await handler(request)
        except web.HTTPMethodNotAllowed as error:
            reason = f"this route takes {' and '.join(sorted(error.allowed_methods))}, not {error.method}"
            return refusal(request, 405, reason, {"Allow": error.headers["Allow"]})
        except web.HTTPNotFound:
            reason = f"there is no route {quoted(request.path)}; /api/openapi.json lists them"
            return refusal(request, 404, reason)
        except (web.HTTPException, ConnectionError):
            raise
        except Exception:
            log.exception("http_failed", path=request.path)
            if request.writer.output_size and request.transport:
                request.transport.abort()  # or half a table would pass for a whole one
            return refusal(request, 500, "the request failed; the daemon's log says why")

    return guard


async def _add_headers(_request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def make_app(access: Access, settings: Settings, backend: Backend) -> web.Application:
    routes = _health_routes(settings, backend) | _state_routes(settings, backend) | _job_routes(backend)
    links, pages = Links(settings.data_dir), list(page_files())
    routes |= _client_routes(access) | _link_routes(access, links, backend)
    routes |= {page.path: _serving(_fixed(page.body), page.content_type) for page in pages}
    public = {routes[page.path] for page in pages if page.is_public}
    app = web.Application(middlewares=[_guard(access, public)])
    app.on_response_prepare.append(_add_headers)
    app.add_routes(web.get(path, handler) for path, handler in routes.items())
    app.add_routes(post_route(access, backend, *each) for each in _post_handlers(links, backend).items())
    return app


@asynccontextmanager
async def serve_http(access: Access, app: web.Application) -> AsyncIterator[str]:
    """Yields the map's address."""
    # aiohttp would log a malformed request with its text, which may hold the token.
    silent = logging.Logger("aiohttp.server", logging.CRITICAL + 1)
    runner = web.AppRunner(
        app, access_log=None, logger=silent, shutdown_timeout=0.5, keepalive_timeout=75, auto_decompress=False
    )
    await runner.setup()
    server = runner.server
    assert server is not None

    def hang_up(keep: int) -> None:
        transports = [each.transport for each in server.connections if each.transport]
        for transport in transports[: max(0, len(transports) - keep)]:
            transport.abort()

    def connect() -> asyncio.Protocol:
        # Connections left open must not use up the descriptors that the broker and the journal need.
        hang_up(keep=MOST_CONNECTIONS - 1)
        return server()

    listening = access.listen()
    listener = await asyncio.get_running_loop().create_server(connect, sock=listening)
    url = access.url(listening.getsockname()[1])
    log.info("http_listening", url=url, needs_token=not access.anonymous.allows(READ))
    try:
        yield url
    finally:
        listener.close()
        hang_up(keep=0)
        await runner.cleanup()
