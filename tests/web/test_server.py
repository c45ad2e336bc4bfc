import asyncio
import base64
import socket
import subprocess
from contextlib import ExitStack
from urllib.parse import quote, urlsplit

import pytest

from dispatcher.monitoring.monitor import Monitor
from dispatcher.settings.site import Settings
from dispatcher.web.access import access_of
from dispatcher.web.server import MOST_CONNECTIONS, make_app, serve_http
from tests.support.daemon import Client
from tests.support.http_site import bare_backend
from tests.support.live_fleet import LiveFleet
from tests.support.mosquitto import Mosquitto, program, wait_until
from tests.support.watching import WatchedDaemon, fetch, samples

TOKEN, PASSWORD = "sesame-4711", "swordfish-0815"
BEARER = {"Authorization": f"Bearer {TOKEN}"}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("web")
    settings = '[web]\nallowed_hosts = ["Yard.example"]\n[log]\nlevel = "debug"'
    with Mosquitto(folder / "broker") as broker:
        url = broker.url.replace("//", f"//daemon:{PASSWORD}@")
        with (
            WatchedDaemon(folder, url, settings=settings, env={"DISPATCHER_WEB__TOKEN": TOKEN}) as daemon,
            LiveFleet(broker.port, {"V1": "A1"}) as fleet,
        ):
            yield daemon, fleet, broker


def connection_to(daemon):
    return socket.create_connection(("127.0.0.1", urlsplit(daemon.url).port), timeout=60)


@pytest.mark.parametrize("path", ["/", "/page/main.js", "/metrics", "/api/state", "/api/layout"])
def test_all_but_the_health_checks_need_the_token(site, path):
    daemon = site[0]
    basic = base64.b64encode(f"anyone:{TOKEN}".encode()).decode()
    assert daemon.get(path, **BEARER).status == daemon.get(path, Authorization=f"Basic {basic}").status == 200
    for wrong in ("", "Bearer", f"Bearer {TOKEN}x", "Bearer é", "Basic ?a", TOKEN):
        refused = daemon.get(path, Authorization=wrong)
        assert (refused.status, refused.headers["WWW-Authenticate"]) == (401, 'Basic realm="dispatcher"')
        assert "web.token" in refused.json()["error"]
    assert daemon.get("/healthz").status == 200


def test_a_foreign_host_name_is_refused(site):
    statuses = {"localhost:1": 200, "[::1]:1": 200, "yard.example": 200, "127.0.0.1.example": 403, "": 403}
    assert {host: site[0].get("/api/state", Host=host, **BEARER).status for host in statuses} == statuses


def test_nothing_can_be_changed_and_only_the_page_is_served(site):
    daemon = site[0]
    assert daemon.get("/api/state", method="POST", **BEARER).status == 405
    assert "only reads" in daemon.get("/api/jobs/new", method="POST", **BEARER).json()["error"]
    assert daemon.get("/page/../web.py", **BEARER).status == 404
    assert "default-src 'none'" in daemon.get("/", method="HEAD", **BEARER).headers["Content-Security-Policy"]


def test_a_job_shows_in_the_state_the_metrics_and_its_story(site):
    daemon, fleet, _ = site
    fleet.client.send("jobs/new", {"id": "a&b?", "pickup": "Dock 1", "dropoff": "Timber"})
    fleet.client.send("jobs/new", {"id": "heavy", "pickup": "Steel", "weight_kg": 9000})
    fleet.client.send("jobs/new", b"{")
    fleet.client.wait_for("jobs/a&b?/status", state="done")

    def is_waiting():
        state = daemon.get("/api/state", **BEARER).json()
        return [(job["id"], "capacity" in job["reason"]) for job in state["jobs"]] == [("heavy", True)]

    wait_until(is_waiting, "the heavy job alone to wait")
    story = daemon.get(f"/api/job?id={quote('a&b?')}", **BEARER).json()["story"]
    assert [line["state"] for line in story][-3:] == ["assigned", "started", "done"]
    assert daemon.get("/api/job?id=%ED%A0%80%00", **BEARER).status == 404
    metrics = samples(daemon.get("/metrics", **BEARER).body)
    assert metrics["dispatcher_messages_total invalid"] == metrics["dispatcher_jobs_open queued"] == 1
    assert metrics["dispatcher_messages_total new_job"] >= 2


def test_promtool_finds_no_fault_in_the_metrics(site):
    text = site[0].get("/metrics", **BEARER).body
    result = subprocess.run([program("promtool"), "check", "metrics"], input=text, capture_output=True)
    assert (result.returncode, result.stderr) == (0, b"")


def test_browsers_that_never_read_delay_no_job_and_are_dropped(site):
    daemon, fleet, _ = site
    request = (
        f"GET /page/draw.js HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {TOKEN}\r\n\r\n".encode()
    )
    with ExitStack() as stack:
        idle = stack.enter_context(connection_to(daemon))
        for _ in range(MOST_CONNECTIONS):
            stalled = stack.enter_context(connection_to(daemon))
            stalled.sendall(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n")
            stalled.recv(1)
        stalled.sendall(request * 1000)
        assert idle.recv(1) == b""
        fleet.client.send("jobs/new", {"id": "meanwhile", "pickup": "Dock 2"})
        fleet.client.wait_for("jobs/meanwhile/status", state="done")
        assert daemon.get("/healthz").status == 200
    assert not daemon.events("http_failed")


def test_without_the_broker_it_is_alive_but_not_ready_and_logs_no_secret(site):
    daemon, _, broker = site
    with connection_to(daemon) as garbled:
        garbled.sendall(f"GET / HTTP/1.1\r\nAuthorization : Bearer {TOKEN}\r\n\r\n".encode())
        assert b" 400 " in garbled.recv(100)
    assert daemon.get("/readyz").status == 200
    broker.stop()
    try:
        daemon.wait_for("broker_unreachable")
        assert (daemon.get("/healthz").status, daemon.get("/readyz").status) == (200, 503)
        assert daemon.get("/api/state", **BEARER).status == 200
        assert samples(daemon.get("/metrics", **BEARER).body)["dispatcher_broker_up"] == 0
    finally:
        broker.start()
    wait_until(lambda: daemon.get("/readyz").status == 200, "the daemon to be ready again")
    with Client(broker.port) as client:
        client.wait_for("status", state="online")
    wait_until(lambda: site[1].client.mqtt.is_connected(), "the fleet to be back")
    assert TOKEN not in daemon.log.read_text() and PASSWORD not in daemon.log.read_text()


def test_without_the_journal_it_is_not_ready_and_a_failed_request_is_logged(engine, logbook):
    settings, monitor = Settings(http="127.0.0.1:0"), Monitor(engine)
    monitor.broker_is_up, monitor.journal_is_up = True, False

    def find_job(_name):
        raise OSError("the disk is gone")

    async def ask():
        access = access_of(settings)
        async with serve_http(
            access, make_app(access, settings, bare_backend(engine, monitor=monitor, find_job=find_job))
        ) as url:
            return [await asyncio.to_thread(fetch, url, path) for path in ("/readyz", "/api/job?id=J1")]

    ready, job = asyncio.run(ask())
    assert (ready.status, ready.json()) == (
        503,
        {"ready": False, "broker_up": True, "journal_up": False, "problems": []},
    )
    assert job.status == 500 and "the disk is gone" in logbook.lines("http_failed")[0]["exception"]
