import asyncio
import http.client
import json
from contextlib import ExitStack, closing, contextmanager
from urllib.parse import urlsplit

from aiohttp import ClientSession

from dispatcher.core.model.decisions import JobStatus
from dispatcher.settings.site import Settings
from dispatcher.web import statuses
from dispatcher.web.access import access_of
from dispatcher.web.server import make_app, serve_http
from tests.support.http_site import bare_backend, http_site
from tests.support.mosquitto import wait_until


def next_event(stream):
    lines = iter(lambda: stream.readline().decode().rstrip("\n"), "")
    return dict(line.split(": ", 1) for line in lines)


@contextmanager
def reading(site, query="", **headers):
    with closing(http.client.HTTPConnection(urlsplit(site.url).netloc, timeout=60)) as connection:
        connection.request("GET", f"/api/statuses{query}", headers=headers)
        with connection.getresponse() as stream:
            assert stream.headers["Content-Type"] == "text/event-stream"
            next_event(stream)
            yield stream


def next_status(stream):
    event = next(event for event in iter(lambda: next_event(stream), {}) if "data" in event)
    return event | json.loads(event["data"]) | {"event_id": event["id"]}


def test_a_reader_hears_each_status_and_carries_on_where_it_left_off(tmp_path, logbook):
    with http_site(tmp_path) as site:
        with reading(site) as everything, reading(site, "?id=B") as one:
            site.post("jobs/new", {"id": "A", "pickup": "N1"})
            site.post("jobs/new", {"id": "B", "pickup": "N1"})
            first = next_status(everything)
            assert (first["id"], first["state"], first["held"], next_status(one)["id"]) == (
                "A",
                "queued",
                False,
                "B",
            )
        site.post("jobs/cancel", {"id": "A"})
        with reading(site, **{"Last-Event-ID": first["event_id"]}) as stream:
            assert [next_status(stream)["state"] for _ in range(2)] == ["queued", "cancelled"]
        with reading(site, **{"Last-Event-ID": "before-7"}) as stream:
            assert next_status(stream)["event"] == "gap"


def test_streams_are_limited_and_a_closed_one_frees_its_place(tmp_path, logbook, monkeypatch):
    monkeypatch.setattr(statuses, "MOST_READERS", 2)
    with http_site(tmp_path) as site:
        with ExitStack() as stack:
            for _ in range(2):
                stack.enter_context(reading(site))
            assert site.get("/api/statuses").status == 429
        wait_until(lambda: site.get("/api/statuses", method="HEAD").status == 200, "a free place")


def test_a_reader_that_stalls_holds_up_no_other_and_is_told_of_its_gap(engine, logbook, monkeypatch):
    monkeypatch.setattr(statuses, "KEPT_STATUSES", 5)
    settings, backend = Settings(http="127.0.0.1:0"), bare_backend(engine)

    async def scenario():
        access = access_of(settings)
        async with (
            serve_http(access, make_app(access, settings, backend)) as url,
            ClientSession() as session,
            session.get(f"{url}api/statuses") as stalled,
            session.get(f"{url}api/statuses") as quick,
        ):
            await quick.content.readuntil(b"\n\n")
            (add,) = backend.monitor.status_listeners
            for number in range(1000):  # 50 MB, which is more than the sockets hold
                add(JobStatus(f"J{number}", "queued", "queued", "x" * 50_000))
                assert b'"J%d"' % number in await quick.content.readuntil(b"}\n\n")
            while await stalled.content.readline() != b"event: gap\n":
                pass

    asyncio.run(asyncio.wait_for(scenario(), 200))
