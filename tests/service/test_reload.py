import json
import signal
import socket

from dispatcher.files.layouts.formats import write_layout
from dispatcher.journal.verify import verify_export
from tests.support.commands import dispatcher
from tests.support.daemon import Daemon
from tests.support.mosquitto import free_port, wait_until
from tests.support.street import street
from tests.support.watching import fetch

RELOAD = {"action": "reload"}


def test_sighup_reloads_and_the_watchdog_is_fed(tmp_path, broker, layout, client):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0dispatcher-test-{broker.port}")
        systemd.settimeout(60)
        with Daemon(
            tmp_path, broker.url, layout, env={"NOTIFY_SOCKET": f"@dispatcher-test-{broker.port}"}
        ) as daemon:
            assert [systemd.recv(100) for _ in range(2)] == [b"READY=1\nWATCHDOG=1"] * 2
            client.send("vehicles/V/state", {"status": "idle", "node": "N0"})
            daemon.wait_for("vehicle_joined")
            layout.write_text("{")
            daemon.process.send_signal(signal.SIGHUP)
            assert "nothing was reloaded" in daemon.wait_for("message_refused")["reason"]
            write_layout(street(20), layout)
            daemon.process.send_signal(signal.SIGHUP)
            assert daemon.wait_for("command_obeyed")["by"] == "SIGHUP"
            client.send("vehicles/V/state", {"status": "idle", "node": "N0"})
            client.send("jobs/new", {"id": "J", "pickup": "N20"})
            client.wait_for("jobs/J/status", state="assigned")
            daemon.stop()
    (tmp_path / "export.jsonl").write_text(dispatcher("export", "--data-dir", daemon.data_dir).stdout)
    assert verify_export(tmp_path / "export.jsonl", print).where is None


def test_a_bad_file_changes_nothing_and_is_answered_with_its_error(
    tmp_path, broker, daemon_at, layout, client
):
    (fleet := tmp_path / "fleet.csv").write_text("id,capacity_kg\nV,1000\n")
    with daemon_at(broker.url, fleet=fleet) as daemon:
        client.mqtt.subscribe(client.root + "replies/+")
        write_layout(street(20), layout)
        fleet.write_text("id,capacity_kg\nV,heavy\n")
        client.send("site/command", RELOAD | {"reply_id": "bad"})
        assert "fleet.csv" in client.wait_for("replies/bad", ok=False)["error"]
        assert "nothing was reloaded" in client.wait_for("errors")["reason"]
        assert daemon.submit("jobs/new", {"id": "J", "pickup": "N20"}).statuses[0].state == "rejected"

        fleet.write_text("id,capacity_kg\nV,3000\n")
        client.send("site/command", RELOAD | {"reply_id": "good"})
        client.wait_for("replies/good", ok=True)
        client.send("vehicles/V/state", {"status": "idle", "node": "N0"})
        client.send("jobs/new", {"id": "J", "pickup": "N20", "weight_kg": 2000})
        client.wait_for("jobs/J/status", state="assigned", vehicle="V")


def test_a_caller_gets_the_outcome_of_a_reload_while_the_broker_is_away(daemon_at, layout):
    daemon = daemon_at(f"mqtt://127.0.0.1:{free_port()}").start(wait=False)
    try:
        daemon.wait_for("daemon_started")
        layout.write_text("{")
        assert layout.name in daemon.submit("site/command", RELOAD).complaints[0]
        write_layout(street(20), layout)
        assert daemon.submit("site/command", RELOAD).answer()["ok"]
        assert daemon.submit("jobs/new", {"id": "J", "pickup": "N20"}).statuses[0].state == "queued"
        write_layout(street(10), layout)
        (warning,) = daemon.submit("site/command", RELOAD).warnings
        assert warning.startswith("the open job 'J' names 'N20', which the layout no longer has")
    finally:
        daemon.stop()


def test_a_reload_over_http_answers_with_its_outcome(broker, daemon_at, layout):
    def post(topic, body):
        headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
        return fetch(daemon.daemon.http_url, f"/api/{topic}", "POST", json.dumps(body), **headers)

    token = "a-token-for-operators"
    with daemon_at(broker.url, http="127.0.0.1:0", web={"operator_token": token}) as daemon:
        layout.unlink()
        refusal = post("site/command", RELOAD)
        assert (refusal.status, layout.name in refusal.json()["error"]) == (409, True)
        assert post("jobs/new", {"id": "old place", "pickup": "N10"}).json()["ok"]
        write_layout(street(20), layout)
        assert post("site/command", RELOAD).status == 200
        assert post("jobs/new", {"id": "new place", "pickup": "N20"}).json()["ok"]


def test_a_vda_vehicle_is_remembered_over_a_reload_and_routed_on_the_new_layout(
    broker, daemon_at, layout, client
):
    def report(**fields):
        state = {
            "version": "2.0.0", "orderId": "", "orderUpdateId": 0, "lastNodeId": "N0",
            "nodeStates": [], "edgeStates": [], "actionStates": [], "driving": False, "errors": [],
            "operatingMode": "AUTOMATIC", "batteryState": {"batteryCharge": 90, "charging": False},
            "lastNodeSequenceId": 0, "safetyState": {"eStop": "NONE", "fieldViolation": False},
        }  # fmt: skip
        client.mqtt.publish("uagv/v2/maker/A/state", json.dumps(state | fields), 1)

    with daemon_at(broker.url, vda5050={}) as daemon:
        client.mqtt.subscribe("uagv/#")
        report()
        daemon.wait_for("vehicle_joined")
        asked = wait_until(lambda: client.on("uagv/v2/maker/A/instantActions"), "a factsheet request")[-1]
        write_layout(street(20), layout)
        assert daemon.submit("site/command", RELOAD).answer()["ok"]
        client.wait_for("uagv/v2/maker/A/instantActions", headerId=asked["headerId"] + 1)
        report()
        client.send("jobs/new", {"id": "J", "pickup": "N20"})
        assert client.wait_for("uagv/v2/maker/A/order")["nodes"][-1]["nodeId"] == "N20"
