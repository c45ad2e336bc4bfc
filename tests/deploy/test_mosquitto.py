"""The shipped files, changed only in their folders and ports, with the real daemon."""

import getpass
import json
import subprocess

import paho.mqtt.client as mqtt
import pytest

from tests.support.commands import dispatcher_json
from tests.support.daemon import Client, Daemon
from tests.support.live_fleet import LiveFleet
from tests.support.mosquitto import Mosquitto, free_port, program, wait_until
from tests.support.shared import ROOT
from tests.support.watching import YARD

SITE = "dispatch/v1/yard/"
USERS = ("daemon", "host", "operator", "devices", "FL1", "FL2", "AGV7")


class ShippedMosquitto(Mosquitto):
    """`port` is the daemon's listener, and `outer_port` the vehicles'."""

    def __init__(self, folder, acl_folder=ROOT / "deploy/mosquitto"):
        super().__init__(folder)
        self.outer_port = free_port()
        (folder / "passwords").write_text("".join(f"{user}:{user}-word\n" for user in USERS))
        subprocess.run([program("mosquitto_passwd"), "-U", folder / "passwords"], check=True)
        text = (ROOT / "deploy/mosquitto/mosquitto.conf").read_text()
        for shipped, here in {
            "/mosquitto/data": str(folder),
            "/mosquitto/config": str(acl_folder),
            "listener 1883": f"listener {self.outer_port} 127.0.0.1",
            "listener 1884": f"listener {self.port} 127.0.0.1",
        }.items():
            assert shipped in text
            text = text.replace(shipped, here)
        (folder / "mosquitto.conf").write_text(f"user {getpass.getuser()}\n{text}")

    def login(self, user, **options):
        return Client(self.outer_port, "yard", prepare=as_user(user), **options)


def as_user(user):
    return lambda client: client.username_pw_set(user, f"{user}-word")


def variables_of(user):
    return {"DISPATCHER_MQTT__USERNAME": user, "DISPATCHER_MQTT__PASSWORD": f"{user}-word"}


@pytest.fixture
def broker(tmp_path):
    with ShippedMosquitto(tmp_path / "broker") as running:
        yield running


def daemon_on(broker, folder):
    layout, variables = YARD / "layout.json", variables_of("daemon")
    return Daemon(folder, broker.url, layout, site="yard", settings="[vda5050]", env=variables)


def test_each_role_can_do_its_work_and_an_outage_loses_no_job(broker, tmp_path, monkeypatch):
    for name, value in variables_of("operator").items():
        monkeypatch.setenv(name, value)
    with daemon_on(broker, tmp_path) as daemon:
        with (
            broker.login("host") as host,
            LiveFleet(broker.outer_port, {"FL1": "A1"}, site="yard", prepare=as_user("FL1")),
        ):
            host.send("jobs/new", {"id": "J1", "pickup": "Dock 1", "dropoff": "Timber"})
            assert host.wait_for("jobs/J1/status", state="done")["vehicle"] == "FL1"
        status = dispatcher_json("status", "--broker", broker.url, "--site", "yard")
        assert status["jobs_taken"] == 1
        daemon.stop()

        with broker.login("host") as host:
            bodies = [{"id": f"away-{n}", "pickup": "Steel", "vehicle": "FL9"} for n in range(1500)]
            for sent in [host.send("jobs/new", body) for body in bodies]:
                sent.wait_for_publish(60)
        # A vehicle that was set up with the daemon's client id must not get, or clear, its session.
        with broker.login("FL2", client_id="dispatcher-yard"):
            pass
        broker.stop()
        broker.start()
        daemon.start()
        daemon.wait_for("job_queued", 1501)


def test_a_client_without_the_right_password_is_turned_away(broker):
    for port in (broker.port, broker.outer_port):
        for user, password in [(None, None), ("FL1", "FL2-word")]:
            answers = []
            client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, userdata=answers)
            client.on_connect = lambda _client, answers, _flags, code, _more: answers.append(code)
            client.username_pw_set(user, password)
            client.connect("127.0.0.1", port)
            while not answers and client.loop() == mqtt.MQTT_ERR_SUCCESS:
                pass
            assert [str(code) for code in answers] == ["Not authorized"]


def vda(serial, *names):
    return {f"{prefix}/maker/{serial}/{name}" for prefix in ("uagv/v2", "vda5050/v3") for name in names}


def native(*topics):
    return {SITE + topic for topic in topics}


def says(*vehicles):
    return {
        t
        for v in vehicles
        for t in native(f"vehicles/{v}/state") | vda(v, "state", "connection", "factsheet")
    }


def hears(*vehicles):
    return {
        t for v in vehicles for t in native(f"vehicles/{v}/assignment") | vda(v, "order", "instantActions")
    }


REQUESTS = native("jobs/new", "jobs/cancel", "jobs/resolve", "query")
REQUESTS |= native("jobs/update", "vehicles/FL1/command", "site/command")
ANSWERS = native("jobs/J1/status", "errors", "status", "replies/q", "replies/host", "devices/D/request")
OTHERS = native("claim", "cranes/QC1/state", "devices/D/state")
TOPICS = says(*USERS[1:]) | hears(*USERS[1:]) | REQUESTS | ANSWERS | OTHERS | {"dispatch/v1/other/jobs/new"}
MAY_WRITE = {
    "daemon": hears(*USERS[1:]) | ANSWERS | native("claim"),
    "devices": native("devices/D/state"),
    "host": native("jobs/new", "jobs/update", "jobs/cancel", "cranes/QC1/state"),
    "operator": REQUESTS,
    **{vehicle: says(vehicle) for vehicle in USERS[4:]},
}
MAY_READ = {
    "daemon": says(*USERS[1:]) | REQUESTS | OTHERS | native("status"),
    "devices": native("devices/D/request", "status"),
    "host": native("jobs/J1/status", "errors", "status", "replies/host"),
    "operator": TOPICS - says("operator") - hears("operator") - {"dispatch/v1/other/jobs/new"},
    **{vehicle: hears(vehicle) | native("status") for vehicle in USERS[4:]},
}


def test_each_user_reaches_exactly_its_own_topics(broker):
    clients, heard = {}, {user: set() for user in USERS}
    for user in USERS:
        client = clients[user] = broker.login(user)
        client.mqtt.on_message = lambda _c, _d, m, user=user: heard[user].add(
            (json.loads(m.payload), m.topic)
        )
        client.mqtt.subscribe("#", 1)
        client.send("nowhere", "the subscription is there once this is confirmed").wait_for_publish(60)
    try:
        for user, client in clients.items():
            for sent in [client.mqtt.publish(topic, json.dumps(user), 1) for topic in TOPICS]:
                sent.wait_for_publish(60)
        clients["daemon"].send("status", "the end")
        end = ("the end", SITE + "status")
        wait_until(lambda: all(end in each for each in heard.values()), "the last message")
    finally:
        for client in clients.values():
            client.mqtt.disconnect()
    written = {(user, topic) for user, topics in MAY_WRITE.items() for topic in topics}
    for user in USERS:
        assert heard[user] - {end} == {
            (writer, topic) for writer, topic in written if topic in MAY_READ[user]
        }
