"""A second broker. Unlike Mosquitto, aedes hangs up on a refused message, and refuses subscriptions."""

import json
import subprocess
from pathlib import Path

import pytest

from dispatcher.service.mqtt import subscriptions, undelivered
from tests.support.live_fleet import LiveFleet
from tests.support.mosquitto import free_port, wait_until
from tests.support.npm import node_with_packages
from tests.support.proxy import Proxy

FOLDER = Path(__file__).parent / "aedes"


class Aedes:
    """It keeps its sessions in memory, so a restart loses them."""

    def __init__(self, folder):
        self.port, self._rules = free_port(), folder / "rules.json"
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.refuse()

    def refuse(self, publish=(), subscribe=()):
        """Each is a list of parts of topics."""
        draft = self._rules.with_suffix(".next")
        draft.write_text(json.dumps({"publish": publish, "subscribe": subscribe}))
        draft.replace(self._rules)

    def start(self):
        command = [node_with_packages(FOLDER), FOLDER / "broker.mjs", str(self.port), self._rules]
        self._process = subprocess.Popen(command, stdout=subprocess.PIPE)
        assert self._process.stdout.readline() == b"listening\n"

    def stop(self):
        self._process.kill()
        self._process.communicate()


@pytest.fixture
def broker(tmp_path):
    aedes = Aedes(tmp_path)
    aedes.start()
    yield aedes
    aedes.stop()


def send_jobs(client, prefix, count):
    bodies = [{"id": f"{prefix}{number}", "pickup": f"N{number % 11}"} for number in range(count)]
    for sent in [client.send("jobs/new", body) for body in bodies]:
        sent.wait_for_publish(60)


def test_no_job_is_lost_or_done_twice_over_a_stop_and_a_cut_and_a_lost_session_is_reported(broker, daemon_at):
    with Proxy(broker.port) as proxy:
        daemon = daemon_at(proxy.url)
        daemon.start().stop()
        with LiveFleet(broker.port, {"A": "N0", "B": "N10"}) as fleet:
            send_jobs(fleet.client, "while stopped ", 20)
            with daemon:
                wait_until(fleet.finished, "work to begin")
                proxy.cut()
                send_jobs(fleet.client, "while cut off ", 10)
                wait_until(lambda: len(fleet.finished()) == 30, "all jobs to be done")
                assert daemon.events("broker_lost") and daemon.problems() == []
            assert list(fleet.performed.values()) == [1] * 30
    with daemon_at(broker.url) as daemon:
        assert daemon.problems() == []
        broker.stop()
        broker.start()
        daemon.wait_for("session_lost")
        assert daemon.problems() == ["session_lost"]


def test_a_status_that_the_broker_hangs_up_on_blocks_nothing_and_comes_once_allowed(
    broker, daemon_at, client, monkeypatch
):
    monkeypatch.setattr(undelivered, "_WAITS_S", (0, *[2] * 100))
    broker.refuse(publish=["jobs/PO 17/"])
    with daemon_at(broker.url) as daemon:
        for name in ("PO 17", "behind it"):
            client.send("jobs/new", {"id": name, "pickup": "N1"})
        assert daemon.wait_for("message_set_aside")["topic"].endswith("jobs/PO 17/status")
        client.wait_for("jobs/behind it/status", state="queued")
        broker.refuse()
        client.wait_for("jobs/PO 17/status", state="queued")


def test_without_the_topics_of_commands_a_site_is_ready_but_not_without_that_of_jobs(
    broker, daemon_at, client, monkeypatch
):
    monkeypatch.setattr(subscriptions, "_RETRY_S", 0.1)
    broker.refuse(subscribe=["jobs/new", "jobs/update", "/command", "/devices/"])
    with daemon_at(broker.url, vda5050={}) as daemon:
        assert daemon.problems() == ["subscription_refused"]
        assert daemon.wait_for("subscription_refused")["reason"].endswith("test/jobs/new at QoS 1")
        assert daemon.wait_for("topics_unavailable")["reason"].count("at QoS") == 4
        broker.refuse(subscribe=["jobs/update", "/command", "/devices/"])
        wait_until(lambda: not daemon.problems(), "the daemon to be ready")
        send_jobs(client, "J", 1)
        client.wait_for("jobs/J0/status", state="queued")


def test_a_broker_without_mqtt_5_is_named_as_such(broker, daemon_at):
    daemon = daemon_at(broker.url, mqtt={"version": "5"}).start(wait=False)
    try:
        assert "protocol version" in daemon.wait_for("broker_lost")["reason"]
    finally:
        daemon.stop()
