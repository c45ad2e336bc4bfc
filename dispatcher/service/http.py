"""Gives the HTTP server the parts of the daemon that it needs."""

from contextlib import AbstractAsyncContextManager

from dispatcher.service.session import Components
from dispatcher.settings.site import Settings
from dispatcher.web.access import Access


def http_server(
    access: Access, settings: Settings, components: Components
) -> AbstractAsyncContextManager[str]:
    """Entering it gives the map's address."""
    from dispatcher.web.server import make_app, serve_http  # aiohttp is slow to import

    app = make_app(access, settings, components.monitor, components.clock.now_s, components.recorder.job)
    return serve_http(access, app)
