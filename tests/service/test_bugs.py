"""A bug that some input sets off may end the daemon once, and never twice. Each test plants one."""

import time

import pytest

from dispatcher.core.engine import Engine
from dispatcher.core.model.events import JobSubmitted
from dispatcher.core.view import FleetView
from dispatcher.protocols.native import encoding
from tests.support.mosquitto import wait_until


def before_each_job(monkeypatch, action):
    def apply(engine, event, real=Engine.apply):
        if isinstance(event, JobSubmitted):
            action(event.spec.id)
        return real(engine, event)

    monkeypatch.setattr(Engine, "apply", apply)


def send(client, *names):
    for name in names:
        client.send("jobs/new", {"id": name, "pickup": "N1"})


def test_a_message_that_crashed_the_daemon_is_refused_at_the_next_start(
    broker, daemon_at, client, monkeypatch
):
    before_each_job(monkeypatch, lambda name: name == "poison" and 1 / 0)
    daemon = daemon_at(broker.url).start()
    send(client, "before", "poison", "after")
    with pytest.raises(ZeroDivisionError):
        daemon.ended.result(60)
    daemon.stop()
    with daemon:
        assert "crashed the daemon" in client.wait_for("jobs/poison/status", state="rejected")["reason"]
        for name in ("before", "after"):
            client.wait_for(f"jobs/{name}/status", state="queued")
        assert daemon.problems() == ["message_set_aside"]


def test_a_status_that_cannot_be_made_holds_up_no_other(broker, daemon_at, client, monkeypatch):
    real = encoding.status_message
    monkeypatch.setattr(encoding, "status_message", lambda t, s: 1 / 0 if s.job == "odd" else real(t, s))
    with daemon_at(broker.url) as daemon:
        send(client, "odd", "good")
        client.wait_for("jobs/good/status", state="queued")
        assert daemon.problems() == ["dispatch_failed"]


def test_a_job_that_no_policy_can_decide_can_still_be_cancelled(broker, daemon_at, client, monkeypatch):
    def find_routes(view, plan, real=FleetView.find_routes):
        if "odd" in view.jobs.ids:
            raise MemoryError
        return real(view, plan)

    monkeypatch.setattr(FleetView, "find_routes", find_routes)
    with daemon_at(broker.url) as daemon:
        client.send("vehicles/V/state", {"status": "idle", "node": "N0"})
        send(client, "odd")
        daemon.wait_for("dispatch_failed")
        client.send("jobs/cancel", {"id": "odd"})
        send(client, "good")
        client.wait_for("jobs/good/status", state="assigned")


def test_a_backlog_of_slow_messages_is_worked_off_in_short_turns(broker, daemon_at, client, monkeypatch):
    """The messages are read at once, but the first are answered before the last is looked at."""
    answered_before = {}

    def slowly(name):
        time.sleep(0.12)
        answered_before[name] = len(daemon.events("job_queued"))

    daemon = daemon_at(broker.url)
    daemon.start().stop()
    send(client, *"ABCDE")
    client.send("nowhere", {}).wait_for_publish(60)
    before_each_job(monkeypatch, slowly)
    with daemon:
        wait_until(lambda: len(answered_before) == 5, "the backlog")
    assert answered_before == {name: place for place, name in enumerate("ABCDE")}
