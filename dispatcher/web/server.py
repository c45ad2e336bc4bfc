"""The read-only HTTP server: health checks, metrics, the state and the map."""

import asyncio
import logging
import math
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from importlib.resources import files

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic_core import to_json

from dispatcher.core.model.state import Job
from dispatcher.errors import quoted
from dispatcher.monitoring.logs import log
from dispatcher.monitoring.metrics import Metrics
from dispatcher.monitoring.monitor import Monitor
from dispatcher.monitoring.overview import explanation
from dispatcher.settings.site import Settings
from dispatcher.web.access import Access
from dispatcher.web.documents import Document, LiveState, layout_pieces

MOST_CONNECTIONS = 200
_WITHOUT_TOKEN = ("/healthz", "/readyz")
_JSON = "application/json"
_METRICS = "text/plain; version=0.0.4; charset=utf-8"
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_CHUNK_BYTES = 65_536
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
    "Server": "dispatcher",
}


def _json(body: object, status: int = 200) -> web.Response:
    return web.Response(body=to_json(body), status=status, content_type=_JSON)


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


def make_app(
    access: Access,
    settings: Settings,
    monitor: Monitor,
    now_s: Callable[[], float],
    find_job: Callable[[str], Job | None],
) -> web.Application:
    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        if not access.knows_host(request.headers.get("Host")):
            return _json({"error": "this host name is not the server's; see web.allowed_hosts"}, 403)
        if request.path not in _WITHOUT_TOKEN and not access.admits(request.headers.get("Authorization", "")):
            refusal = _json({"error": "give web.token as a bearer token, or as the password"}, 401)
            refusal.headers["WWW-Authenticate"] = 'Basic realm="dispatcher"'
            return refusal
        try:
            return await handler(request)
        except (web.HTTPException, ConnectionError):
            raise
        except Exception:
            log.exception("http_failed", path=request.path)
            return _json({"error": "the request failed; the daemon's log says why"}, 500)

    async def add_headers(_request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)

    async def healthz(_request: web.Request) -> web.Response:
        return _json({"alive": monitor.is_alive}, 200 if monitor.is_alive else 503)

    async def readyz(_request: web.Request) -> web.Response:
        parts = {"broker_up": monitor.broker_is_up, "journal_up": monitor.journal_is_up}
        return _json({"ready": all(parts.values()), **parts}, 200 if all(parts.values()) else 503)

    async def job(request: web.Request) -> web.Response:
        name = request.query.get("id", "").encode(errors="replace").decode()
        found = find_job(name)
        if found is None:
            return _json({"error": f"there is no job {quoted(name)}"}, 404)
        return _json(explanation(found, now_s()))

    metrics, layout = Metrics(monitor, settings, now_s), monitor.fleet.layout
    routes = {
        "/healthz": healthz,
        "/readyz": readyz,
        "/metrics": _serving(Document(lambda: [metrics.text()], 0), _METRICS),
        "/api/state": _serving(Document(LiveState(monitor, settings, now_s).pieces), _JSON),
        "/api/layout": _serving(Document(lambda: layout_pieces(layout), math.inf), _JSON),
        "/api/job": job,
    }
    for file in (files("dispatcher.web") / "page").iterdir():
        if kind := _TYPES.get(file.name.rpartition(".")[2]):
            path = "/" if file.name == "index.html" else f"/page/{file.name}"
            routes[path] = _serving(_fixed(file.read_bytes()), f"{kind}; charset=utf-8")
    app = web.Application(middlewares=[guard])
    app.on_response_prepare.append(add_headers)
    app.add_routes(web.get(path, handler) for path, handler in routes.items())
    return app


@asynccontextmanager
async def serve_http(access: Access, app: web.Application) -> AsyncIterator[str]:
    """Yields the map's address."""
    # aiohttp would log a malformed request with its text, which may hold the token.
    silent = logging.Logger("aiohttp.server", logging.CRITICAL + 1)
    runner = web.AppRunner(app, access_log=None, logger=silent, shutdown_timeout=0.5, keepalive_timeout=75)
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
    log.info("http_listening", url=url, needs_token=access.token is not None)
    try:
        yield url
    finally:
        listener.close()
        hang_up(keep=0)
        await runner.cleanup()
