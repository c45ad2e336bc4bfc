"""What people see of traffic control in a running daemon."""

import json
import time

from dispatcher.cli.conditions import traffic_notes, vehicle_condition, vehicle_reason
from dispatcher.files.layouts.formats import write_layout
from dispatcher.monitoring.metrics import Metrics
from dispatcher.service.inquiry import ask_daemon, ask_journal
from dispatcher.simulation.live.vda5050_vehicle import Vda5050Vehicle
from tests.protocols.vda5050 import schemas
from tests.protocols.vda5050.host import Host
from tests.protocols.vda5050.traffic_hall import lane
from tests.support.daemon import ThreadDaemon
from tests.support.mosquitto import wait_until


def test_a_blocked_vehicle_is_named_with_what_it_holds_and_its_wait_is_counted(broker, tmp_path, logbook):
    logbook.configure(level="debug")
    layout = lane()
    write_layout(layout, tmp_path / "layout.json")
    settings = {"vda5050": {}, "traffic": {"blocked_s": 0.5}}
    daemon = ThreadDaemon(logbook, tmp_path, broker.url, tmp_path / "layout.json", **settings)
    agv, broken = (Vda5050Vehicle(s, layout.nodes[n], 4.0, 0.5) for s, n in (("A", 0), ("B", 1)))
    with daemon, Host(broker.port) as host:

        def tell(vehicle, **changes):
            host.mqtt.publish(vehicle.topic + "state", json.dumps(vehicle.state(time.time()) | changes))

        def drive_until(condition):
            def step():
                for order in host.vda("order", "A")[len(taken) :]:
                    taken.append(order)
                    agv.take_order(order)
                agv.advance(0.5)
                if agv.has_news:
                    tell(agv)
                return condition()

            return wait_until(step, "the vehicle")

        async def scrape():
            return Metrics(daemon.daemon.monitor, daemon.settings, time.time).text().decode()

        taken = []
        tell(broken, operatingMode="MANUAL")
        host.submit("j", "a0", "a3")
        drive_until(lambda: any(state["loads"] for state in host.vda("state", "A")))
        blocked = daemon.wait_for("traffic_blocked")
        assert (blocked["level"], blocked["vehicle"]) == ("warning", "A") and "B at a1" in blocked["reason"]
        wait_until(lambda: ask_daemon(daemon.settings, "j", 30)["traffic"]["waits_for"], "its wait")
        wait_until(lambda: 'traffic_vehicles{state="blocked"} 1' in daemon.call(scrape()), "the gauge")
        for answer in (ask_daemon(daemon.settings, "j", 30), ask_journal(daemon.settings.data_dir, "j")):
            holds, waits = traffic_notes("A", answer["traffic"])
            assert holds == "A holds a0" and waits.endswith("it waits at a0 for B")
        first, second = ask_daemon(daemon.settings, None, 30)["vehicles"]
        assert (vehicle_condition(first), vehicle_reason(first)) == ("blocked", "it waits at a0 for B")
        assert second["traffic"]["holds"] == ["a1"] and "MANUAL" in vehicle_reason(second)

        daemon.submit("vehicles/B/command", {"action": "remove"})
        assert drive_until(lambda: daemon.events("job_done"))[0]["traffic_wait_s"] >= 0.5
        assert daemon.events("traffic_cleared") and daemon.events("traffic_wait")[-1]["job"] == "j"
        metrics = daemon.call(scrape())
        assert "traffic_wait_seconds_total 0.0\n" not in metrics
        assert 'traffic_vehicles{state="blocked"} 0' in metrics
    host.check_messages()
    if schemas.FOLDER.exists():
        for state in host.vda("state"):
            schemas.validator("2.1.0", "state").validate(state)
