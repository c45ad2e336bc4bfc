import json

from dispatcher.core.model.events import JobSubmitted, VehicleReported
from dispatcher.core.model.specs import JobSpec
from dispatcher.service.overload import superseded
from tests.support.daemon import Daemon
from tests.support.mosquitto import wait_until


def job(name, **fields):
    return json.dumps({"id": name, "pickup": "N1", **fields}).encode()


# Each: the topic, the payload, a part of the reason, and the job that is rejected.
BAD = [
    ("jobs/new", b"{not json", "not valid JSON", None),
    ("jobs/new", b"\xff\xfe\x00", "not valid JSON", None),
    ("jobs/new", b"[]", "JSON object", None),
    ("jobs/new", b'{"id": "bare"}', "pickup: is missing", "bare"),
    ("jobs/new", job("big", note="x" * 2_000_000), "too large", "big"),
    ("jobs/new", job("deep")[:-1] + b', "x": ' + b"[" * 20_000 + b"]" * 20_000 + b"}", "too deeply", "deep"),
    ("jobs/new", job("nan", weight_kg=float("nan")), "finite", "nan"),
    ("jobs/new", job("huge")[:-1] + b', "weight_kg": 1e999}', "finite", "huge"),
    ("jobs/new", job("light", weight_kg=-1), "weight_kg", "light"),
    ("jobs/new", job("when", due="tomorrow"), "due: must be an ISO 8601 time", "when"),
    ("jobs/new", job("lost", dropoff="Mars"), "no place 'Mars'", "lost"),
    *[
        ("jobs/new", job(name), "id: must", None)
        for name in ("a/b", "#", "a+", "", "a\0", "a\n", "\uffff", "x" * 999)
    ],
    ("jobs/new", job("good", weight_kg="heavy"), "weight_kg", None),
    ("jobs/new", job("good", dropoff="N2"), "other content", None),
    ("jobs/cancel", b'{"id": "ghost"}', "no job 'ghost'", None),
    ("vehicles/V/state", b'{"status": "asleep"}', "status", None),
    ("vehicles/V/state", b'{"status": "idle", "x": 1}', "x and y", None),
    ("vehicles/V/state", b'{"status": "idle", "node": "N1", "speed_mps": -1}', "speed_mps", None),
    ("vehicles//state", b'{"status": "idle", "node": "N1"}', "must not be empty", None),
    ("cranes/QC/state", b"{}", "no crane 'QC'", None),
]


def test_each_bad_message_is_answered_changes_nothing_and_the_daemon_goes_on(daemon, client):
    client.send("jobs/new", job("good"))
    for count, (topic, payload, reason, _) in enumerate(BAD, 1):
        client.send(topic, payload)
        error = wait_until(
            lambda count=count: client.on("errors")[count - 1 :], f"the answer to {payload[:40]}"
        )[0]
        assert (error["topic"], reason in error["reason"]) == (client.root + topic, True), error
    client.send("vehicles/W/state", {"status": "idle", "node": "N9"})
    client.wait_for("jobs/good/status", state="assigned", vehicle="W")
    rejected = [body["id"] for _, body in client.heard if body.get("state") == "rejected"]
    assert rejected == [name for *_, name in BAD if name]
    assert not daemon.events("broker_lost")


def test_a_flood_of_bad_messages_gets_few_replies_and_few_log_lines(tmp_path, broker, layout, client):
    with Daemon(tmp_path, broker.url, layout, settings="limits.errors_per_s = 1") as daemon:
        for _ in range(2000):
            client.send("jobs/new", b"junk")
        client.send("jobs/new", job("good"))
        client.wait_for("jobs/good/status", state="queued")
        assert daemon.wait_for("errors_suppressed")["count"] > 0
        assert 10 <= len(client.on("errors")) < 100
        assert len(daemon.events("message_refused")) < 100


def test_a_flood_of_bad_messages_does_not_hide_a_lookalike_field(tmp_path, broker, layout, client):
    with Daemon(tmp_path, broker.url, layout, settings="limits.errors_per_s = 1") as daemon:
        for _ in range(50):
            client.send("jobs/new", b"junk")
        client.send("jobs/new", {"id": "J", "pickup": "N1", "weight": 5000, "Drop-Off": "N2"})
        client.send("jobs/new", {"id": "K", "pickup": "N1", "weight": 5000})
        client.wait_for("errors", field="Drop-Off")
        daemon.wait_for("errors_suppressed")
        warnings = [each for each in client.on("errors") if each["level"] == "warning"]
        for lines in (warnings, daemon.events("field_ignored")):
            assert [(each["field"], each["job"]) for each in lines] == [("weight", "J"), ("Drop-Off", "J")]


def test_a_retained_state_is_no_proof_of_life(tmp_path, broker, layout, client):
    client.send("vehicles/ghost/state", {"status": "idle", "node": "N1"}, retain=True).wait_for_publish(30)
    with Daemon(tmp_path, broker.url, layout):
        client.send("jobs/new", job("J"))
        client.wait_for("jobs/J/status", reason="no vehicle has reported yet")
        assert not client.on("vehicles/ghost/assignment")


def test_only_position_reports_collapse_and_to_the_newest():
    moving = VehicleReported(0, "V", "moving", "N1", job="J", clock_s=5)
    batch = [
        moving,
        moving._replace(vehicle="W"),
        JobSubmitted(0, JobSpec("K", "N1")),
        moving._replace(node="N2", clock_s=6),
        moving._replace(node="N3", clock_s=7),
        moving._replace(node="N0", clock_s=4),
        moving._replace(status="working"),
        moving._replace(status="idle", done="J"),
    ]
    assert superseded(batch) == {3}
