"""Gives the HTTP server the parts of the daemon that it needs."""

from collections import defaultdict
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from dispatcher.journal.folder import JOURNAL_NAME
from dispatcher.journal.reader import JournalReader
from dispatcher.service.components import Components
from dispatcher.service.overload import RateLimit
from dispatcher.settings.site import Settings
from dispatcher.web.access import Access
from dispatcher.web.backend import Backend
from dispatcher.web.grants import Grant


@asynccontextmanager
async def http_server(access: Access, settings: Settings, components: Components) -> AsyncIterator[str]:
    """Yields the map's address."""
    from dispatcher.web.server import make_app, serve_http  # aiohttp is slow to import

    limits: dict[Grant, RateLimit] = defaultdict(lambda: RateLimit(settings.web.writes_per_s))
    with JournalReader(settings.data_dir / JOURNAL_NAME) as journal:
        backend = Backend(
            components.monitor,
            components.clock.now_s,
            components.recorder.job,
            journal,
            components.requests.submit,
            components.requests.report,
            lambda grant: limits[grant].allows(),
        )
        async with serve_http(access, make_app(access, settings, backend)) as url:
            yield url
