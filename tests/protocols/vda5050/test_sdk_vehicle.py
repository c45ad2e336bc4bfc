"""The simulated vehicle of PyPI's vda5050-sdk (version 2.1), through Mosquitto and the real daemon."""

import asyncio
import json
import threading
from contextlib import contextmanager
from types import SimpleNamespace

from vda5050.adapters.mqtt.transport import AiomqttTransport
from vda5050.client.agv.executor import OrderExecutor
from vda5050.config import VehicleConfig
from vda5050.testing.fake_agv import FakeAgv

from tests.protocols.vda5050.hall import EXAMPLE, LAYOUT, actions_of
from tests.protocols.vda5050.host import Host, redirected_orders
from tests.support.daemon import Daemon
from tests.support.mosquitto import wait_until


@contextmanager
def sdk_vehicle(broker, serial, start):
    """Yields an event. While it is clear, the vehicle accepts an order but does not set off."""
    may_drive, node, loop = (
        threading.Event(),
        LAYOUT.nodes[LAYOUT.node_index[start]],
        asyncio.new_event_loop(),
    )
    agv = FakeAgv(
        VehicleConfig(manufacturer="sdk", serial_number=serial, validate_messages=True),
        SimpleNamespace(attach=lambda _: AiomqttTransport(broker.url)),  # in place of its in-memory broker
        auto_execute=False,
        initial_node_id=start,
        start_x=node.x,
        start_y=node.y,
        start_map_id="hall",
    )

    @agv.client.on_order
    async def drive(order):
        await asyncio.to_thread(may_drive.wait)
        await OrderExecutor(agv.client.publisher, node_delay=0.01, action_delay=0.01).run(order)

    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    try:
        asyncio.run_coroutine_threadsafe(agv.start(), loop).result(60)
        yield may_drive
    finally:
        may_drive.set()
        try:
            asyncio.run_coroutine_threadsafe(agv.stop(), loop).result(60)
        finally:
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            loop.close()


def hall_with_a_door(folder):
    layout = json.loads((EXAMPLE / "layout.json").read_text()) | {"version": 2}
    next(edge for edge in layout["edges"] if edge.get("id") == "cross-aisle")["device"] = "door"
    (folder / "layout.json").write_text(json.dumps(layout))
    return folder / "layout.json"


def test_jobs_with_a_redirect_a_door_cancels_and_a_pause(broker, tmp_path):
    daemon = Daemon(
        tmp_path, broker.url, hall_with_a_door(tmp_path), "--policy", "hungarian-im", settings="[vda5050]"
    )
    with daemon, Host(broker.port) as host, sdk_vehicle(broker, "agv", "S0") as may_drive:

        def submit_and_hold_still(job, pickup, dropoff):
            may_drive.clear()
            before = host.vda("state")[-1]["orderId"]
            host.submit(job, pickup, dropoff)
            host.until_vehicle("agv", lambda state: state["orderId"] != before)

        daemon.wait_for("vehicle_joined")
        host.until_vehicle("agv", bool)

        # A nearer job takes the place of one whose pick is not released.
        submit_and_hold_still("far", "goods-out", "rack-a")
        host.submit("near", "N2", "rack-b")
        host.until_state("near", "assigned")
        host.send("jobs/cancel", {"id": "far"})
        host.until_state("far", "cancelled")
        may_drive.set()
        request = host.wait_for("devices/door/request", requested=True)
        host.until_vehicle("agv", lambda state: state["lastNodeId"] == "S3")
        assert redirected_orders(host.vda("order")) and "near" not in host.handled()
        host.send("devices/door/state", {"ready": True, "request_id": request["request_id"]})
        host.until_state("near", "done")
        assert not host.on("devices/door/request")[-1]["requested"]

        # It still lists the actions of the dropped horizon, and takes no order until they are cancelled.
        host.submit("next", "S1", "S2")
        host.until_state("next", "done")

        # It hears a cancel only after driving its base, so this one comes too late.
        submit_and_hold_still("late", "S4", "rack-a")
        assert [action["actionType"] for action in actions_of(host.vda("order")[-1])] == ["pick"]
        host.send("jobs/cancel", {"id": "late"})
        daemon.wait_for("job_cancelling")
        may_drive.set()
        host.until_state("late", "done")

        for action, is_paused in (("pause", True), ("resume", False)):
            host.send("vehicles/agv/command", {"action": action})
            host.until_vehicle("agv", lambda state: state.get("paused") is is_paused)  # noqa: B023

        # Before its first order it never runs the actions of the node on which it stands.
        with sdk_vehicle(broker, "new", "S5") as may_drive_too:
            may_drive_too.set()
            daemon.wait_for("vehicle_joined", 2)
            assert not daemon.events("order_failed")
            host.submit("unpicked", "wrapper", "S6", vehicle="new")
            assert "its pick as WAITING" in daemon.wait_for("job_held")["reason"]
            wait_until(lambda: "unpicked" in host.handled(), "the drop")
        daemon.stop()

    host.check_messages()
    assert {order["version"] for order in host.vda("order")} == {"2.1.0"}
    assert host.handled() == {
        "near": [("pick", "N2"), ("drop", "N1")],
        "next": [("pick", "S1"), ("drop", "S2")],
        "late": [("pick", "S4"), ("drop", "N4")],
        "unpicked": [("drop", "S6")],
    }
