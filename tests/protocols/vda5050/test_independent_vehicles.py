"""Unmodified vehicles of the npm package vda-5050-lib, through Mosquitto and the real daemon."""

import json
import random
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from dispatcher.files.layouts.formats import read_layout
from dispatcher.journal.verify import verify_export
from tests.protocols.vda5050.hall import EXAMPLE, actions_of
from tests.protocols.vda5050.host import Host, redirected_orders
from tests.protocols.vda5050.traffic_hall import STATIONS, TWO_WAY, TWO_WAY_FILE
from tests.support.commands import dispatcher
from tests.support.daemon import Daemon
from tests.support.mosquitto import wait_until
from tests.support.npm import node_with_packages
from tests.support.shared import shared_data

VEHICLES = Path(__file__).parent / "vehicles"


@pytest.fixture(scope="module")
def node():
    return node_with_packages(VEHICLES)


@contextmanager
def vehicles(node, broker, layout, starts, map_id="local"):
    """`starts` gives each serial number its node and battery level. Yields what sets their pace."""
    listed = [
        {"serial": serial, "node": each.id, "x": each.x, "y": each.y, "mapId": map_id, "battery": battery_pct}
        for serial, (start, battery_pct) in starts.items()
        for each in layout.nodes
        if each.id == start
    ]
    command = [node, VEHICLES / "drive.js", broker.url, json.dumps(listed)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, text=True) as process:
        try:
            yield lambda time_lapse: print(time_lapse, file=process.stdin, flush=True)
            assert process.poll() is None
        finally:
            process.kill()


def test_thirty_jobs_with_a_redirect_a_cancel_and_a_restart(node, broker, tmp_path):
    shared_data("vda5050-schemas")
    plant = shared_data("opentcs/Demo-01.v7.0.0.xml")
    layout, rng = read_layout(plant), random.Random(6)
    stations = {station.id: station.nodes[0] for station in layout.stations_of("work")}
    starts = {f"agv{number}": (f"Point-{point:04}", 100) for number, point in enumerate((2, 4, 6, 10), 1)}
    jobs = {"far": ("Working station 02", "Goods out 01"), "near": ("Goods in south 01", "Storage 01")}
    daemon = Daemon(tmp_path, broker.url, plant, "--policy", "hungarian-im", settings="[vda5050]")
    with daemon, Host(broker.port) as host, vehicles(node, broker, layout, starts) as set_time_lapse:
        daemon.wait_for("vehicle_joined", len(starts))
        host.open_every_door()

        # The vehicles crawl for now, so that no load on the machine lets them arrive first.
        host.submit("far", *jobs["far"], vehicle="agv1")
        host.until_vehicle("agv1", lambda state: state["driving"])
        host.submit("near", *jobs["near"], vehicle="agv1")
        redirect = wait_until(lambda: redirected_orders(host.vda("order", "agv1")), "a new horizon")[0]
        echo = host.until_vehicle("agv1", lambda state: state["orderUpdateId"] == redirect["orderUpdateId"])
        assert echo["driving"] and echo["orderId"] == redirect["orderId"]

        host.submit("unwanted", "Point-0011", "Storage 02", vehicle="agv2")
        assert host.until_vehicle("agv2", lambda state: state["driving"])["orderId"]
        assert [action["actionType"] for action in actions_of(host.vda("order", "agv2")[0])] == ["pick"]
        host.send("jobs/cancel", {"id": "unwanted"})
        host.until_state("unwanted", "cancelled")
        assert not host.vda("state", "agv2")[-1]["nodeStates"]

        set_time_lapse(100)
        for number in range(28):
            jobs[f"j{number}"] = tuple(rng.sample(sorted(stations), 2))
            host.submit(f"j{number}", *jobs[f"j{number}"])
        daemon.wait_for("job_done", 8)
        daemon.kill()
        assert len(daemon.events("job_done")) < 30
        daemon.start()
        for job in jobs:
            host.until_state(job, "done")
        daemon.stop()

    host.check_messages()
    assert len(jobs) == 30 and host.on("devices/Fire door 01/request")[-1]["requested"] is False
    assert daemon.events("traffic_uncontrolled") and host.nodes_held_twice()
    assert host.handled() == {
        job: [("pick", stations[a]), ("drop", stations[b])] for job, (a, b) in jobs.items()
    }
    assert not daemon.events("order_failed") and not daemon.events("job_held")
    export = tmp_path / "export.jsonl"
    export.write_text(dispatcher("export", "--data-dir", daemon.data_dir).stdout)
    assert verify_export(export, print).mismatches == 0


def test_six_vehicles_share_a_two_way_hall_and_the_daemon_is_killed_twice(node, broker, tmp_path):
    rng = random.Random(15)
    jobs = {f"j{number}": rng.sample(sorted(STATIONS), 2) for number in range(30)}
    starts = {f"agv{number}": (f"P{number:02}", 100) for number in range(1, 7)}
    # The vehicles run in time lapse, and traffic control is told the speed that results.
    settings = "[vda5050]\n[traffic]\nbase_s = 0\n[vehicles]\nspeed_mps = 40"
    daemon = Daemon(tmp_path, broker.url, TWO_WAY_FILE, settings=settings)
    with daemon, Host(broker.port) as host, vehicles(node, broker, TWO_WAY, starts) as set_time_lapse:
        daemon.wait_for("vehicle_joined", len(starts))
        set_time_lapse(40)
        for job, (pickup, dropoff) in jobs.items():
            host.submit(job, pickup, dropoff)
        for count in (6, 16):
            daemon.wait_for("job_done", count)
            daemon.kill()
            assert len(daemon.events("job_done")) < 30
            daemon.start()
        for job in jobs:
            host.until_state(job, "done")
        daemon.stop()

    assert host.nodes_held_twice() == []
    assert host.handled() == {
        job: [("pick", STATIONS[a]), ("drop", STATIONS[b])] for job, (a, b) in jobs.items()
    }
    assert {event["vehicle"] for event in daemon.events("job_done")} == set(starts)
    assert any(event["traffic_wait_s"] for event in daemon.events("job_done"))
    assert not daemon.events("order_failed") and not daemon.events("job_held")
    export = tmp_path / "export.jsonl"
    export.write_text(dispatcher("export", "--data-dir", daemon.data_dir).stdout)
    assert verify_export(export, print).mismatches == 0


def test_in_the_example_hall_a_low_vehicle_charges_works_refuses_a_rack_and_parks(node, broker, tmp_path):
    layout, settings = read_layout(EXAMPLE / "layout.json"), (EXAMPLE / "settings.toml").read_text()
    impatient = {"DISPATCHER_PARKING__AFTER_IDLE_S": "0", "DISPATCHER_BATTERY__RESUME_PCT": "30"}
    daemon = Daemon(tmp_path, broker.url, EXAMPLE / "layout.json", settings=settings, env=impatient)
    with (
        daemon,
        Host(broker.port) as host,
        vehicles(node, broker, layout, {"agv": ("S0", 10)}, "hall") as pace,
    ):
        daemon.wait_for("vehicle_joined")
        host.submit("j", "goods-in", "rack-a", weight_kg=900)
        host.submit("rack", "goods-in", "rack-a", action_parameters={"stationType": "rack"})
        pace(60)
        host.until_state("j", "done")
        daemon.wait_for("job_refused_by_all")
        host.until_vehicle("agv", lambda state: state["lastNodeId"].startswith("P"))
    host.check_messages()
    charging = [state for state in host.vda("state") if state["batteryState"]["charging"]]
    assert {state["lastNodeId"] for state in charging} == {"C1"}
    assert host.handled() == {"j": [("pick", "S0"), ("drop", "N4")]}
    assert [event["job"] for event in daemon.events("order_failed")] == ["rack"]
    assert not daemon.events("vehicle_rested")
