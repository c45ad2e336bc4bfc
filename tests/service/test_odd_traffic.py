"""No legal traffic stops the daemon, costs it the connection, or holds up a good job behind it."""

import json
import random

import pytest

from dispatcher.files.layouts.formats import write_layout
from dispatcher.layout.model import Layout, Station
from tests.support.live_fleet import LiveFleet
from tests.support.street import street

NODES = 200
RACKS = [f"Warehouse North, high-bay store, aisle {n // 40:02}, rack {n % 40:02}, floor" for n in range(2000)]
LETTERS = ["ab", "aisle 07,", "창고 🚚ß", "$%{}\\\"' .*", "\u202e\u200b\ufeffé", "0123456789"]


@pytest.fixture
def layout(tmp_path):
    plain = street(NODES)
    racks = [Station(name, (f"N{number % NODES}",)) for number, name in enumerate(RACKS)]
    write_layout(Layout(plain.nodes, plain.edges, racks), tmp_path / "racks.json")
    return tmp_path / "racks.json"


class Traffic:
    """Draws messages that MQTT and JSON allow, and that no sensible host or vehicle would send."""

    def __init__(self, seed):
        self.draw, self.jobs = random.Random(seed), []
        self.vehicles = ["V", self.text(128), self.text(128)]

    def text(self, most):
        length = self.draw.choice([1, 8, most])
        return "x" + "".join(self.draw.choices(self.draw.choice(LETTERS), k=length - 1))

    def known_place(self):
        return self.draw.choice([self.draw.choice(RACKS), f"N{self.draw.randrange(NODES)}"])

    def place(self):
        misspelt = self.draw.choice(RACKS).replace("aisle", "aisel")
        return self.draw.choices([self.known_place(), misspelt, self.text(256), "island"], [9, 1, 1, 1])[0]

    def some_job(self):
        return self.draw.choice(self.jobs[-30:] or ["none"])

    def some_of(self, **fields):
        return {name: make() for name, make in fields.items() if self.draw.random() < 0.25}

    def job_fields(self):
        pick = self.draw.choice
        return self.some_of(
            dropoff=self.place,
            via=lambda: [self.place(), *self.draw.choices(["N0", "N1", "N4"], k=pick([0, 3, 999, 1000]))],
            weight_kg=lambda: pick([0, 1e-300, 1e9]),
            priority=lambda: pick([-(10**15), 0, 10**15]),
            due=lambda: pick(["0001-01-02T00:00:00Z", "1970-01-01T00:00:00", "9999-12-30T23:59:59+14:00"]),
            not_before=lambda: pick(["1969-12-31T00:00:00Z", "9999-12-30T00:00:00Z"]),
            after=lambda: [self.some_job() for _ in range(pick([1, 100]))],
            requires=lambda: [self.text(20) for _ in range(pick([0, 1, 500]))],
            vehicle=lambda: pick(self.vehicles),
            sequence=lambda: {"name": self.text(256), "index": pick([-(10**15), 0, 10**15])},
            description=lambda: self.text(5000),
            action_parameters=lambda: {self.text(256): pick(["[1]" * 500, 10**30, [[[None]]]])},
            **{self.text(1000): lambda: self.text(1000)},
        )  # fmt: skip

    def new_job(self):
        self.jobs.append(f"{len(self.jobs)}{self.text(120)}")
        return "jobs/new", {"id": self.jobs[-1], "pickup": self.place(), **self.job_fields()}

    def state(self):
        pick = self.draw.choice
        fields = self.some_of(
            job=self.some_job, done=self.some_job, failed=self.some_job, declined=self.some_job,
            refused=self.some_job, blocked=lambda: [self.place(), self.place()],
            reason=lambda: self.text(5000),
            speed_mps=lambda: pick([0, 0.01, 1000]), battery_pct=lambda: pick([-10, 0, 110]),
            remaining_s=lambda: pick([-1e9, 1e9]), capacity_kg=lambda: pick([0, 1e9]),
        )  # fmt: skip
        where = pick(
            [{"node": f"N{self.draw.randrange(NODES)}"}, {"node": self.place()}, {"x": 1e9, "y": -1e9}]
        )
        status = pick(["idle", "idle", "moving", "working", "unavailable"])
        return f"vehicles/{pick(self.vehicles)}/state", {"status": status, **where, **fields}

    def command(self):
        pick = self.draw.choice
        vehicle = f"vehicles/{pick(self.vehicles)}/command"
        return pick([
            ("jobs/update", {"id": self.some_job(), **self.job_fields()}),
            ("jobs/cancel", {"id": self.some_job(), "reason": self.text(5000)}),
            ("jobs/resolve", {"id": self.some_job(), "action": pick(["resume", "done", "requeue", "fail"])}),
            (vehicle, {"action": pick(["disable", "enable", "pause", "resume", "charge", "remove"])}),
            (vehicle, {"action": "send", "place": self.place(), "reply_id": self.text(128)}),
            ("site/command", {"action": pick(["close", "open"]), "place": self.place()}),
            ("query", {"id": self.text(128), "places": [self.place() for _ in range(pick([0, 200]))]}),
            ("query", {"id": self.text(128), **self.some_of(job=self.some_job)}),
        ])  # fmt: skip

    def vda_state(self):
        pick = self.draw.choice
        address = pick(["maker/AGV", "maker/AGV", f"{self.text(1000)}/{self.text(200)}", "m" * 65_513 + "/A"])
        state = {
            "version": pick(["2.0.0", "2.1.0", self.text(100)]), "orderId": pick(["", self.text(5000)]),
            "orderUpdateId": pick([0, 2**40]), "lastNodeId": pick(["N1", self.place()]),
            "lastNodeSequenceId": 0, "nodeStates": [], "edgeStates": [], "actionStates": [], "driving": False,
            "errors": [{"errorType": self.text(20), "errorLevel": "WARNING"}] * pick([0, 300]),
            "operatingMode": "AUTOMATIC", "batteryState": {"batteryCharge": 90, "charging": False},
            "safetyState": {"eStop": "NONE", "fieldViolation": False},
        }  # fmt: skip
        return f"uagv/v2/{address}/state", state

    def batch(self):
        makers = self.draw.choices(
            [self.new_job, self.state, self.command, self.vda_state], [3, 3, 3, 1], k=40
        )
        messages = [make() for make in makers]
        return messages + [self.draw.choice(messages)] * self.draw.choice([0, 50])


def assert_a_good_job_is_done(port, client, name):
    """A new vehicle joins for it, at a place that no odd message closes."""
    client.send("jobs/new", {"id": name, "pickup": f"N{NODES}", "vehicle": name, "priority": 10**15})
    client.wait_for(f"jobs/{name}/status")
    with LiveFleet(port, {name: f"N{NODES}"}):
        client.wait_for(f"jobs/{name}/status", state="done")


@pytest.mark.parametrize(("seed", "version"), [(1, "3.1.1"), (2, "5")])
def test_a_good_job_is_answered_after_each_batch_of_odd_traffic(broker, daemon_at, client, seed, version):
    traffic, daemon = Traffic(seed), daemon_at(broker.url, mqtt={"version": version}, vda5050={})
    for start in range(2):  # the second start reads what the first has journalled
        with daemon:
            for number in range(4):
                for topic, body in traffic.batch():
                    root = "" if topic.startswith("uagv/") else client.root
                    client.mqtt.publish(root + topic, json.dumps(body, ensure_ascii=False), 1)
                assert_a_good_job_is_done(broker.port, client, f"good {start}.{number}")
            assert daemon.problems() == []
    assert [name for name in traffic.jobs if not client.on(f"jobs/{name}/status")] == []
    assert [line for line in daemon.events() if line["level"] == "error"] == []


def test_a_backlog_for_misspelt_places_is_rejected_and_a_good_job_behind_it_is_served(
    broker, daemon_at, client
):
    daemon = daemon_at(broker.url)
    daemon.start().stop()
    for number, rack in enumerate(RACKS[:200]):
        client.send("jobs/new", {"id": f"J{number}", "pickup": rack.replace("aisle", "aisel")})
    for rack in RACKS[:50]:
        client.send("site/command", {"action": "close", "place": rack.replace("rack", "rakc")})
    client.send("jobs/new", {"id": "good", "pickup": RACKS[7]}).wait_for_publish(60)
    with daemon, LiveFleet(broker.port, {"V": "N0"}):
        client.wait_for("jobs/good/status", state="done")
    statuses = [status for number in range(200) for status in client.on(f"jobs/J{number}/status")]
    assert [status["state"] for status in statuses] == ["rejected"] * 200
    assert "did you mean" in statuses[0]["reason"]
    assert not daemon.events("broker_lost")


def test_a_job_cannot_be_given_too_many_stops_by_an_update_either(broker, daemon_at):
    with daemon_at(broker.url, limits={"legs_per_job": 10}) as daemon:
        daemon.submit("jobs/new", {"id": "J", "pickup": "N1"})
        outcome = daemon.submit("jobs/update", {"id": "J", "via": RACKS[:1000]})
        assert "limits.legs_per_job" in outcome.complaints[0]
