"""`GET /api/statuses`: the jobs' statuses as server-sent events."""

import asyncio
import secrets
from collections import deque
from contextlib import suppress

from aiohttp import web
from pydantic_core import to_json

from dispatcher.core.model.decisions import JobStatus
from dispatcher.protocols.native.encoding import status_object
from dispatcher.web.responses import refusal

MOST_READERS = 50
KEPT_STATUSES = 10_000
_AT_ONCE = 200
_KEEP_ALIVE_S = 15
_GAP = b'event: gap\ndata: {"reason": "statuses were missed; read /api/jobs to catch up"}\n\n'


class StatusStream:
    """Readers share one buffer of the latest statuses, so a slow one costs no memory and blocks nobody."""

    def __init__(self) -> None:
        self._start_id = secrets.token_hex(4)
        self._events: deque[tuple[str, bytes]] = deque(maxlen=KEPT_STATUSES)
        self._count = 0
        self._has_news = asyncio.Event()
        self._readers: dict[int, web.Request] = {}

    def add(self, status: JobStatus) -> None:
        self._count += 1
        self._events.append(
            (status.job, b"%sdata: %s\n\n" % (self._id(self._count), to_json(status_object(status))))
        )
        # This wakes those who wait now, and nobody who waits later.
        self._has_news.set()
        self._has_news.clear()

    def _id(self, count: int) -> bytes:
        return f"id: {self._start_id}-{count}\n".encode()

    def _count_at(self, last_id: str | None) -> int:
        """An id from before a restart lies before all that is kept."""
        if not last_id:
            return self._count
        start_id, _, count = last_id.partition("-")
        is_ours = (
            start_id == self._start_id and count.isdecimal() and len(count) < 20 and int(count) <= self._count
        )
        return int(count) if is_ours else -1

    def _after(self, seen: int, job: str | None) -> tuple[bytes, int]:
        """The next events for a reader, and how many it will then have seen."""
        first = self._count - len(self._events)
        if seen < first:
            return self._id(self._count) + _GAP, self._count
        events = [self._events[at - first] for at in range(seen, min(self._count, seen + _AT_ONCE))]
        return b"".join(text for name, text in events if job in (None, name)), seen + len(events)

    async def serve(self, request: web.Request) -> web.StreamResponse:
        if sum(reader.transport is not None for reader in self._readers.values()) >= MOST_READERS:
            return refusal(
                request, 429, f"{MOST_READERS} streams are open, which is the limit", {"Retry-After": "5"}
            )
        self._readers[id(request)] = request
        try:
            return await self._stream(request)
        finally:
            del self._readers[id(request)]

    async def _stream(self, request: web.Request) -> web.StreamResponse:
        seen, job = self._count_at(request.headers.get("Last-Event-ID")), request.query.get("id")
        # The second header keeps nginx from holding events back.
        response = web.StreamResponse(
            headers={"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}
        )
        await response.prepare(request)
        if request.method == "HEAD":
            return response
        await response.write(b"retry: 2000\n" + (self._id(seen) if seen >= 0 else b"") + b"\n")
        loop = asyncio.get_running_loop()
        wrote_at = loop.time()
        while request.transport is not None:
            if seen == self._count:
                with suppress(TimeoutError):
                    async with asyncio.timeout_at(wrote_at + _KEEP_ALIVE_S):
                        await self._has_news.wait()
            text, seen = self._after(seen, job)
            if text or loop.time() >= wrote_at + _KEEP_ALIVE_S:
                await response.write(text or self._id(seen) + b"\n")
                wrote_at = loop.time()
            await asyncio.sleep(0)
        return response
