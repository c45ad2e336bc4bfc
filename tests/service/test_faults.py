import resource
import signal
import sys

import pytest

from tests.support.daemon import Daemon
from tests.support.kills import kill_under_load
from tests.support.live_fleet import LiveFleet
from tests.support.mosquitto import wait_until
from tests.support.proxy import Proxy

NODES = {"A": "N0", "B": "N10"}


def send_jobs(fleet, prefix, count=15):
    for number in range(count):
        sent = fleet.client.send("jobs/new", {"id": f"{prefix}{number}", "pickup": f"N{number % 11}"})
    sent.wait_for_publish(30)


def assert_all_done_once(fleet, count):
    wait_until(lambda: len(fleet.finished()) == count, f"{count} jobs to be done")
    assert list(fleet.performed.values()) == [1] * count


def test_kills_at_random_moments_lose_no_job_and_double_none(tmp_path, broker):
    outcome = kill_under_load(tmp_path, broker, kills=5, jobs=300, seed=1)
    assert outcome == {"lost": [], "performed_twice": [], "done_by_two": [], "mismatch": None}


def test_jobs_survive_a_restart_of_the_broker(broker, daemon):
    with LiveFleet(broker.port, NODES, client_id="fleet") as fleet:
        send_jobs(fleet, "before")
        broker.stop()
        daemon.wait_for("broker_lost")
        broker.start()
        wait_until(fleet.client.mqtt.is_connected, "the fleet to reconnect")
        send_jobs(fleet, "after")
        assert_all_done_once(fleet, 30)


@pytest.mark.parametrize("fault", ["cut", "freeze"])
def test_jobs_survive_a_connection_that_is_cut_or_frozen(tmp_path, broker, layout, fault):
    with (
        Proxy(broker.port) as proxy,
        Daemon(tmp_path, proxy.url, layout, settings="mqtt.keepalive_s = 2") as daemon,
        LiveFleet(broker.port, NODES) as fleet,
    ):
        send_jobs(fleet, "before")
        wait_until(fleet.finished, "work to begin")
        getattr(proxy, fault)()
        send_jobs(fleet, "during")
        assert_all_done_once(fleet, 30)
        assert daemon.events("broker_lost")


def test_a_daemon_waits_for_a_broker_that_is_not_there_yet_and_can_be_stopped_meanwhile(
    tmp_path, broker, layout
):
    broker.stop()
    daemon = Daemon(tmp_path, broker.url, layout)
    try:
        daemon.start(wait=False).wait_for("broker_lost")
        daemon.stop()
        daemon.start(wait=False).wait_for("broker_lost", 2)
        broker.start()
        assert daemon.wait_for("daemon_online")["broker"] == broker.url
    finally:
        daemon.kill()


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_with_a_full_disk_the_daemon_stops_accepting_says_so_and_recovers(broker, daemon):
    with LiveFleet(broker.port, NODES) as fleet:
        send_jobs(fleet, "before")
        assert_all_done_once(fleet, 15)
        room = daemon.log.stat().st_size + 20_000
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
        send_jobs(fleet, "during")
        daemon.wait_for("journal_unavailable")
        fleet.client.wait_for("status", state="offline", reason="its journal cannot be written")
        assert not [topic for topic, _ in fleet.client.heard if "during" in topic]
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        daemon.wait_for("journal_recovered")
        assert_all_done_once(fleet, 30)


SETTABLE_CLOCK = """
import pathlib, sys, time
real, offset = time.time, pathlib.Path(sys.argv.pop(1))
time.time = lambda: real() + float(offset.read_text() or 0)
from dispatcher.cli.app import main
main()
"""


def test_a_jump_of_the_wall_clock_loses_no_vehicle_and_no_job(tmp_path, broker, layout):
    offset = tmp_path / "offset"
    offset.write_text("0")
    daemon = Daemon(tmp_path, broker.url, layout)
    daemon.command[1:3] = ["-c", SETTABLE_CLOCK, offset]
    with daemon, LiveFleet(broker.port, NODES) as fleet:
        for count, offset_s in enumerate((86_400, -86_400), 1):
            send_jobs(fleet, f"at {offset_s} ")
            (tmp_path / "next").write_text(str(offset_s))
            (tmp_path / "next").replace(offset)
            assert daemon.wait_for("clock_stepped", count)["step_s"] == pytest.approx(
                offset_s * count, abs=60
            )
        assert_all_done_once(fleet, 30)
        assert not daemon.events("vehicle_lost") + daemon.events("job_waiting_long")


def test_a_standby_takes_over_the_folder_and_any_other_second_daemon_is_refused(
    tmp_path, broker, layout, daemon
):
    same_folder = Daemon(tmp_path, broker.url, layout, name="same")
    same_broker = Daemon(tmp_path / "other", broker.url, layout, settings='mqtt.client_id = "other"')
    standby = Daemon(tmp_path, broker.url, layout, "--standby", name="standby")
    seconds = [each.start(wait=False) for each in (same_folder, same_broker, standby)]
    try:
        for second, text in (
            (same_folder, "using this folder"),
            (same_broker, "dispatching the site 'test'"),
        ):
            assert second.process.wait(60) == 1
            assert f"another daemon is {text}" in second.log.read_text()
        standby.wait_for("standby")
        assert not daemon.events("broker_lost")
        with LiveFleet(broker.port, NODES) as fleet:
            send_jobs(fleet, "J", 30)
            wait_until(fleet.finished, "work to begin")
            daemon.kill()
            assert_all_done_once(fleet, 30)
    finally:
        for second in seconds:
            second.kill()


def test_of_two_daemons_that_start_at_once_one_goes_on(tmp_path, broker, layout):
    pair = [Daemon(tmp_path / name, broker.url, layout).start(wait=False) for name in "ab"]
    try:
        ended = wait_until(
            lambda: [each for each in pair if each.process.poll() is not None], "one to give way"
        )
        (survivor,) = set(pair) - set(ended)
        survivor.wait_for("daemon_online")
    finally:
        for each in pair:
            each.kill()


def test_the_last_will_says_offline_and_a_restart_says_all_again(daemon, client):
    client.send("vehicles/V/state", {"status": "idle", "node": "N0"})
    client.send("jobs/new", {"id": "J", "pickup": "N1"})
    client.wait_for("jobs/J/status", state="assigned")
    daemon.process.send_signal(signal.SIGKILL)
    client.wait_for("status", state="offline")
    assignment = client.on("vehicles/V/assignment")[-1]
    client.heard.clear()
    daemon.start()
    client.wait_for("jobs/J/status", state="assigned", vehicle="V")
    assert client.on("vehicles/V/assignment") == [assignment]
    daemon.stop()
    client.wait_for("status", state="offline", reason="it was stopped")
