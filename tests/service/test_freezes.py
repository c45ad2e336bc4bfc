"""A link, a broker or a client that stands still for a while costs no job, and causes no traceback."""

import signal
import time
from itertools import pairwise
from types import SimpleNamespace

from dispatcher.service import session
from dispatcher.service.clock import Clock
from dispatcher.service.intake.intake import Intake
from dispatcher.service.mqtt.grace import GracePeriod
from tests.support.daemon import Client
from tests.support.live_fleet import LiveFleet


def ticks_after(round_trips):
    grace = GracePeriod()
    return [now for before, now in pairwise(round_trips) if grace.lets_time_outs_run(now, now - before)]


def test_after_a_short_freeze_the_time_outs_wait_for_as_long_as_it_lasted():
    assert ticks_after([0, 1, 2, 5, 6, 7, 8, 9]) == [1, 2, 8, 9]


def test_a_link_that_is_always_slow_does_not_stop_the_time_outs():
    assert ticks_after(range(0, 14, 2)) == [4, 8, 12]


def test_a_broker_that_stands_still_and_goes_on_costs_no_vehicle_its_job(broker, daemon_at, monkeypatch):
    """By the daemon's clock the freeze lasts for an hour."""
    timeouts, skipped_s, steady_s = {"accept_s": 600, "silence_s": 600}, [0], Clock.steady_s
    monkeypatch.setattr(Clock, "steady_s", lambda clock: steady_s(clock) + skipped_s[0])
    with (
        daemon_at(broker.url, timeouts=timeouts, time_scale=2, mqtt={"keepalive_s": 600}) as daemon,
        LiveFleet(broker.port, {"V": "N0"}, drive_s=3600) as fleet,
    ):
        fleet.client.send("jobs/new", {"id": "J", "pickup": "N1"})
        fleet.client.wait_for("jobs/J/status", state="assigned")
        broker.process.send_signal(signal.SIGSTOP)
        try:
            monkeypatch.setattr(session, "_STALL_S", 0.5)
            daemon.wait_for("daemon_stalled", len(daemon.events("daemon_stalled")) + 2)
            skipped_s[0] = 3600
            daemon.wait_for("daemon_stalled", len(daemon.events("daemon_stalled")) + 2)
            monkeypatch.setattr(session, "_STALL_S", 5.0)
        finally:
            broker.process.send_signal(signal.SIGCONT)
        fleet.client.mqtt.subscribe(fleet.client.root + "claim")
        fleet.client.send("jobs/new", {"id": "K", "pickup": "N1", "vehicle": "another"})
        fleet.client.wait_for("claim", open_jobs=2)  # the note is renewed only at a tick
        trouble = {"job_requeued", "vehicle_rested", "vehicle_lost", "broker_lost"}
        assert [line for line in daemon.events() if line["event"] in trouble] == []


def test_a_long_backlog_does_not_take_the_fleet_out_of_service(broker, daemon_at, monkeypatch):
    """Each message takes a second by the session's clock, and a turn takes one message."""
    passed_s, take = [0], Intake.take

    def take_slowly(intake, batch, *arguments):
        passed_s[0] += 1
        return take(intake, batch[:1], *arguments)

    monkeypatch.setattr(Intake, "take", take_slowly)
    monkeypatch.setattr(session, "time", SimpleNamespace(monotonic=lambda: passed_s[0] + time.monotonic()))
    monkeypatch.setattr(session, "_STALL_S", 60)
    daemon_at(broker.url).start().stop()
    with Client(broker.port) as client:
        for number in range(150):
            client.send("jobs/new", {"id": f"J{number}", "pickup": "N1"}).wait_for_publish(60)
        with daemon_at(broker.url) as daemon:
            client.wait_for("jobs/J149/status", state="queued")
    assert daemon.events("daemon_stalled") == []


def test_the_embedded_broker_logs_no_error_for_a_client_that_is_slow_to_acknowledge(daemon_at):
    with (
        daemon_at(None, mqtt={"embedded_port": 0}) as daemon,
        Client(daemon.daemon.broker.port, prepare=lambda client: client.manual_ack_set(True)) as client,
    ):
        client.send("jobs/new", {"id": "J", "pickup": "N1"})
        client.wait_for("jobs/J/status")
        time.sleep(5.5)  # amqtt waits for 5 s, and reports that with the next message
        client.send("jobs/cancel", {"id": "J"})
        client.wait_for("jobs/J/status", state="cancelled")
    assert daemon.events("library") == []
