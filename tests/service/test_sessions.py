"""The broker's session, and the site's journal, are the ones that they should be; or the daemon says so."""

import shutil

import paho.mqtt.client as mqtt
import pytest

from dispatcher.errors import InputError, ServiceError
from dispatcher.settings.loading import load_settings
from tests.support.commands import dispatcher_json
from tests.support.daemon import Client
from tests.support.mosquitto import Mosquitto, wait_until
from tests.support.watching import fetch, samples

JOB = {"id": "J", "pickup": "N1"}
ONE_ID_A_USER = "allow_anonymous true\nuse_username_as_clientid true"


def as_host(client):
    client.username_pw_set("host")


@pytest.mark.parametrize("version", ["3.1.1", "5"])
@pytest.mark.parametrize("config", ["allow_anonymous true", ONE_ID_A_USER], ids=["own ids", "one id a user"])
def test_queued_jobs_survive_the_claim_and_a_lost_session_is_reported(tmp_path, daemon_at, config, version):
    with Mosquitto(tmp_path / "broker", config) as broker:
        daemon = daemon_at(broker.url, mqtt={"username": "daemon", "version": version})
        with daemon:
            assert daemon.problems() == []
        with Client(broker.port, prepare=as_host) as host:
            host.send("jobs/new", JOB).wait_for_publish(60)
            with daemon:
                host.wait_for("jobs/J/status", state="queued")
                assert daemon.problems() == []
        broker.stop()
        (tmp_path / "broker" / "mosquitto.db").unlink()
        broker.start()
        with daemon:
            assert daemon.problems() == ["session_lost"]
            assert daemon.wait_for("session_lost")["level"] == "error"


def test_a_new_client_id_strands_the_old_session_and_the_log_names_both(broker, daemon_at):
    daemon_at(broker.url).start().stop()
    with daemon_at(broker.url, mqtt={"client_id": "other"}) as daemon:
        reason = daemon.wait_for("session_lost")["reason"]
        assert "'other'" in reason and "'dispatcher-test'" in reason


def test_a_problem_shows_in_the_log_in_readyz_and_in_the_metric_of_its_alert(broker, daemon_at):
    with daemon_at(broker.url, http="127.0.0.1:0") as daemon:
        url = daemon.daemon.http_url
        assert samples(fetch(url, "/metrics").body)["dispatcher_problem session_lost"] == 0
        paho = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, "dispatcher-test", reconnect_on_failure=False)
        paho.connect("127.0.0.1", broker.port)  # a tool with the daemon's id and a clean session
        daemon.wait_for("daemon_online", 2)
        paho.disconnect()
        assert daemon.wait_for("session_lost")["level"] == "error"
        answer = fetch(url, "/readyz")
        assert (answer.status, answer.json()["problems"]) == (503, ["session_lost"])
        assert samples(fetch(url, "/metrics").body)["dispatcher_problem session_lost"] == 1
        assert fetch(url, "/healthz").status == 200


def test_every_connection_has_a_client_id_derived_from_the_setting(tmp_path, daemon_at, monkeypatch):
    with (
        Mosquitto(tmp_path / "broker", "allow_anonymous true\nallow_zero_length_clientid false") as broker,
        daemon_at(broker.url, mqtt={"client_id": "hall7"}),
    ):
        monkeypatch.setenv("DISPATCHER_MQTT__CLIENT_ID", "hall7")
        assert dispatcher_json("status", "--broker", broker.url, "--site", "test")["jobs"] == []
    connected = [line for line in broker.log.read_text().splitlines() if "New client connected" in line]
    assert len(connected) == 3 and all(" as hall7" in line for line in connected)


def test_a_new_journal_takes_a_site_with_open_jobs_only_when_told_to(tmp_path, broker, daemon_at, client):
    with daemon_at(broker.url, "first") as first:
        assert first.wait_for("daemon_started")["data_dir"] == str(tmp_path / "first" / "data")
        client.send("jobs/new", JOB)
        client.wait_for("jobs/J/status", state="queued")
    for _ in range(2):  # the second time, its journal is no longer new
        with pytest.raises(ServiceError, match=r"first/data.*second/data.*open jobs \(1\).*--take-over"):
            daemon_at(broker.url, "second").start()
    with first:
        assert first.problems() == []
    with daemon_at(broker.url, "second", take_over=True) as second:
        assert second.problems() == ["journal_replaced"]
        assert second.wait_for("journal_replaced")["level"] == "error"
    with daemon_at(broker.url, "third") as third:
        assert third.wait_for("journal_replaced", 2)["level"] == "warning"


def test_open_jobs_are_noted_at_the_broker_without_a_clean_stop(broker, daemon_at, client):
    with daemon_at(broker.url):
        client.mqtt.subscribe(client.root + "claim")
        client.wait_for("claim", open_jobs=0)
        client.send("jobs/new", JOB)
        client.wait_for("claim", open_jobs=1)
        client.send("jobs/cancel", {"id": "J"})
        wait_until(lambda: client.on("claim")[-1]["open_jobs"] == 0, "the note to be renewed")


def test_an_older_copy_of_the_journal_is_reported(tmp_path, broker, daemon_at):
    daemon = daemon_at(broker.url)
    daemon.start().stop()
    shutil.copytree(tmp_path / "site", tmp_path / "backup")
    with daemon:
        daemon.submit("jobs/new", JOB)
    with daemon_at(broker.url, "backup") as restored:
        assert "older copy" in restored.wait_for("journal_replaced")["reason"]


def test_the_default_data_folder_is_also_found_beside_the_settings(tmp_path, monkeypatch):
    (tmp_path / "site" / "dispatcher-data").mkdir(parents=True)
    (config := tmp_path / "site" / "settings.toml").touch()
    monkeypatch.chdir(tmp_path)
    assert load_settings(config).data_dir == tmp_path / "site" / "dispatcher-data"
    (tmp_path / "dispatcher-data").mkdir()
    assert load_settings(config).data_dir.resolve() == tmp_path / "dispatcher-data"


def test_with_the_embedded_broker_a_new_journal_in_the_working_folder_is_a_warning(
    tmp_path, daemon_at, layout, monkeypatch
):
    daemon = daemon_at(None)
    daemon.settings = load_settings(None, layout=layout, http="off", mqtt={"embedded_port": 0})
    for folder in ("a", "a", "b"):
        (tmp_path / folder).mkdir(exist_ok=True)
        monkeypatch.chdir(tmp_path / folder)
        daemon.start().stop()
    warned_of = [line["data_dir"] for line in daemon.events("journal_created")]
    assert warned_of == [str(tmp_path / folder / "dispatcher-data") for folder in "ab"]


def test_a_stop_while_messages_pour_in_is_clean(broker, daemon_at, client):
    """`ThreadDaemon.stop` fails on any error in a callback, such as a write to a socket that has closed."""
    daemon = daemon_at(broker.url)
    for number in range(4):
        with daemon:
            for count in range(300):
                client.send("vehicles/V/state", {"status": "idle", "node": f"N{count % 11}"}, qos=0)
                if count % 30 == 0:
                    client.send("jobs/new", {"id": f"J{number}.{count}", "pickup": "N1"})
    assert [line for line in daemon.events() if line["level"] == "error"] == []
    with daemon:
        wait_until(lambda: len(daemon.events("job_queued")) == 40, "every job to be taken once")


def test_the_embedded_broker_refuses_mqtt_5_at_once(daemon_at):
    with pytest.raises(InputError, match="embedded broker speaks only"):
        daemon_at(None, mqtt={"version": "5"}).start()
