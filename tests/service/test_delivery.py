"""What the broker refuses, hangs up on or swallows holds nothing else up, and is never lost in silence."""

import json
import select
import socket
import sqlite3
import threading
import time
from contextlib import closing

import pytest

from dispatcher.journal.database import pack
from dispatcher.journal.reader import PROTOCOL
from dispatcher.protocols.vda5050 import memory
from dispatcher.protocols.vda5050.topics import Address
from dispatcher.service.clock import Clock
from dispatcher.service.presence import Presence
from tests.support.daemon import Client
from tests.support.mosquitto import Mosquitto, wait_until
from tests.support.proxy import Proxy
from tests.support.street import street_file

EVERYONE = "pattern readwrite #\n"


def job(name, pickup="N1", **fields):
    return {"id": name, "pickup": pickup, **fields}


def assert_serves(client, name):
    client.send("jobs/new", job(name))
    client.wait_for(f"jobs/{name}/status", state="queued")


def query(client, name):
    client.mqtt.subscribe(f"{client.root}replies/{name}")
    client.send("query", {"id": name})


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_a_route_over_the_brokers_packet_limit_is_set_aside(tmp_path, daemon_at, version):
    with (
        Mosquitto(tmp_path / "broker", "allow_anonymous true\nmax_packet_size 2000") as broker,
        daemon_at(broker.url, layout=street_file(tmp_path, 600), mqtt={"version": version}) as daemon,
        Client(broker.port) as client,
    ):
        client.send("vehicles/V/state", {"status": "idle", "node": "N0"})
        client.send("jobs/new", job("far", "N600"))
        assert daemon.wait_for("message_set_aside")["topic"].endswith("vehicles/V/assignment")
        assert_serves(client, "behind it")
        assert daemon.problems() == ["message_set_aside"]
        client.send("jobs/cancel", {"id": "far"})
        wait_until(lambda: [a for a in client.on("vehicles/V/assignment") if a["seq"] > 1], "a short message")
        assert len(daemon.events("broker_lost") + daemon.events("broker_unreachable")) == (
            0 if version == "5" else 2
        )


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_an_answer_over_the_packet_limit_becomes_an_error(tmp_path, daemon_at, version):
    with (
        Mosquitto(tmp_path / "broker", "allow_anonymous true\nmax_packet_size 2000") as broker,
        daemon_at(broker.url, mqtt={"version": version}) as daemon,
        Client(broker.port) as client,
    ):
        for number in range(30):
            assert_serves(client, f"J{number}")
        for number in range(0 if version == "5" else 2):
            query(client, f"fatal{number}")
            daemon.wait_for("daemon_online", number + 2)
        query(client, "last")
        assert "cannot be sent" in client.wait_for("replies/last")["error"]


def test_a_topic_that_ends_the_connection_is_set_aside_and_its_neighbours_arrive(broker, daemon_at, client):
    with Proxy(broker.port, hangs_up_on=b"jobs/PO 17/") as proxy, daemon_at(proxy.url) as daemon:
        for name in ("before", "PO 17", "after"):
            client.send("jobs/new", job(name))
        assert "jobs/PO 17/status" in daemon.wait_for("message_set_aside")["reason"]
        for name in ("before", "after"):
            client.wait_for(f"jobs/{name}/status", state="queued")
        assert_serves(client, "later")
        assert len(daemon.events("message_set_aside")) <= 3


def test_the_brokers_receive_maximum_is_kept(daemon_at):
    """No broker here enforces it for QoS 1, so a script of the standard's packets stands in for one."""

    most, seen = [0], []

    def packets(stream):
        while first := stream.read(1):
            size, shift = 0, 0
            while (byte := stream.read(1)[0]) & 128:
                size, shift = size | (byte & 127) << shift, shift + 7
            yield first[0], stream.read(size | byte << shift)

    def serve(near):
        unconfirmed = []
        with near, near.makefile("rb", buffering=0) as stream:
            for first, body in packets(stream):
                if first >> 4 == 1:
                    near.sendall(bytes([0x20, 6, 0, 0, 3, 0x21, 0, 3]))
                elif first >> 4 == 8:
                    near.sendall(bytes([0x90, 33, *body[:2], 0, *[1] * 30]))
                elif first >> 4 == 10:
                    near.sendall(bytes([0xB0, 4, *body[:2], 0, 0]))
                elif first >> 4 == 3:
                    seen.append(body)
                    unconfirmed.append(body[2 + int.from_bytes(body[:2]) :][:2])
                    most[0] = max(most[0], len(unconfirmed))
                if not select.select([near], [], [], 0.02)[0]:
                    near.sendall(b"".join(b"\x40\x02" + number for number in unconfirmed))
                    unconfirmed.clear()

    with socket.create_server(("127.0.0.1", 0)) as server:
        daemon = daemon_at(f"mqtt://127.0.0.1:{server.getsockname()[1]}", mqtt={"version": "5"})
        daemon.start(wait=False).wait_for("daemon_started")
        for number in range(20):
            daemon.submit("jobs/new", job(f"J{number}"))
        for _ in ("claim", "session"):
            threading.Thread(target=serve, args=[server.accept()[0]], daemon=True).start()
        wait_until(lambda: any(b"jobs/J19/status" in body for body in seen), "the last status")
        daemon.stop()
    assert most == [3]


def acl_broker(tmp_path, rules):
    (tmp_path / "acl").write_text(rules)
    return Mosquitto(tmp_path / "broker", f"allow_anonymous true\nacl_file {tmp_path / 'acl'}")


def test_refused_statuses_are_sent_again_once_allowed_also_after_a_restart(tmp_path, daemon_at):
    with (
        acl_broker(tmp_path, EVERYONE + "user daemon\ntopic deny dispatch/v1/test/jobs/+/status") as broker,
        Client(broker.port) as client,
    ):
        daemon = daemon_at(broker.url, mqtt={"version": "5", "username": "daemon"})
        with daemon:
            daemon.submit("jobs/new", job("ended"))
            daemon.submit("jobs/cancel", {"id": "ended"})
            daemon.wait_for("publish_refused")
            assert daemon.problems() == ["publish_refused"]
        with daemon:
            daemon.submit("jobs/new", job("wrong", "nowhere"))
            daemon.wait_for("publish_refused", 2)
            (tmp_path / "acl").write_text(EVERYONE)
            broker.read_config_again()
            client.wait_for("jobs/ended/status", state="cancelled")
            client.wait_for("jobs/wrong/status", state="rejected")
            wait_until(lambda: not daemon.problems(), "the daemon to be ready")


def test_a_daemon_that_cannot_hear_itself_is_not_ready_and_says_all_again_once_allowed(tmp_path, daemon_at):
    with (
        acl_broker(tmp_path, EVERYONE + "user daemon\ntopic deny dispatch/#") as broker,
        Client(broker.port) as client,
        daemon_at(broker.url, mqtt={"username": "daemon"}) as daemon,
    ):
        assert daemon.problems() == ["status_unheard"]
        daemon.submit("jobs/new", job("J"))
        daemon.submit("jobs/cancel", {"id": "J"})
        (tmp_path / "acl").write_text(EVERYONE)
        broker.read_config_again()
        client.wait_for("jobs/J/status", state="cancelled")
        assert daemon.problems() == []


def test_a_refusal_that_ends_before_it_is_a_problem_still_has_its_statuses_sent_again(
    tmp_path, daemon_at, monkeypatch
):
    """The ACL is mended just when the daemon has missed a note, so its status comes back at the first try."""

    def set_acl(rules):
        (tmp_path / "acl").write_text(rules)
        broker.read_config_again()

    def give_up(presence, probe, real=Presence._give_up):
        set_acl(EVERYONE)
        real(presence, probe)

    monkeypatch.setattr(Presence, "_give_up", give_up)
    with (
        acl_broker(tmp_path, EVERYONE) as broker,
        Client(broker.port) as client,
        daemon_at(broker.url, mqtt={"username": "daemon"}) as daemon,
    ):
        daemon.submit("jobs/new", job("J"))
        set_acl(EVERYONE + "user daemon\ntopic deny dispatch/#")
        daemon.submit("jobs/cancel", {"id": "J"})
        client.wait_for("jobs/J/status", state="cancelled")
        assert not daemon.events("status_unheard")


@pytest.mark.parametrize("lack", ["max_qos 0", "retain_available false"])
def test_a_broker_that_announces_less_than_the_daemon_needs_is_named_as_such(tmp_path, daemon_at, lack):
    with Mosquitto(tmp_path / "broker", f"allow_anonymous true\n{lack}") as broker:
        daemon = daemon_at(broker.url, mqtt={"version": "5"}).start(wait=False)
        try:
            assert "needs QoS 1 and retained messages" in daemon.wait_for("broker_lost")["reason"]
        finally:
            daemon.stop()


def test_no_time_out_runs_while_the_link_is_frozen(broker, daemon_at, client, monkeypatch):
    """The freeze begins when the assignment has been confirmed, and outlasts both time-outs."""
    timeouts, skipped_s, steady_s = {"accept_s": 600, "silence_s": 600}, [0], Clock.steady_s
    monkeypatch.setattr(Clock, "steady_s", lambda clock: steady_s(clock) + skipped_s[0])
    with (
        Proxy(broker.port) as proxy,
        daemon_at(proxy.url, timeouts=timeouts, time_scale=2, mqtt={"keepalive_s": 2}) as daemon,
    ):
        client.send("vehicles/V/state", {"status": "idle", "node": "N0"})
        client.send("jobs/new", job("J"))
        client.wait_for("jobs/J/status", state="assigned")
        proxy.freeze()
        time.sleep(0.6)  # for what had already passed the proxy
        skipped_s[0] = 3600
        daemon.wait_for("daemon_online", 2)
        assert not daemon.events("job_requeued") + daemon.events("vehicle_rested")
        assert not daemon.events("vehicle_lost")


def test_a_vda_topic_with_no_room_for_an_answer_is_refused_and_an_old_journals_crashes_nothing(
    tmp_path, broker, daemon_at, client
):
    daemon, maker = daemon_at(broker.url, vda5050={}), "m" * 65_513
    with daemon:
        online = json.dumps({"connectionState": "ONLINE", "version": "2.0.0"})
        client.mqtt.publish(f"uagv/v2/{maker}/A/connection", online, 1)
        assert "topic is too long" in client.wait_for("errors")["reason"]
    stored = memory.dump(memory.Memory(Address("uagv", "v2", maker, "A"), "2.0.0", "x-"), None)
    with closing(sqlite3.connect(tmp_path / "site/data/journal.sqlite")) as journal, journal:
        journal.execute("INSERT INTO present VALUES (?, ?)", (PROTOCOL + "vda5050/A", pack(stored.encode())))
    with daemon:
        assert "does not allow its topic" in daemon.wait_for("message_set_aside")["reason"]
        assert_serves(client, "J")
