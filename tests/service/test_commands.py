import pytest

from tests.support.commands import dispatcher, dispatcher_json
from tests.support.daemon import Client, Daemon
from tests.support.live_fleet import LiveFleet
from tests.support.mosquitto import wait_until
from tests.support.recorded import RecordedSite


def test_an_operator_submits_inspects_cancels_requeues_and_fails_jobs(broker, daemon, client):
    site = ("--broker", broker.url, "--site", "test")
    dispatcher("submit", "--id", "near", "--pickup", "N0", *site)
    (answer,) = dispatcher_json("submit", "--id", "[b]urgent", "--pickup", "N9", "--priority", 2, *site)[
        "jobs"
    ]
    assert answer["state"] == "queued"
    assert "no place 'Mars'" in dispatcher("submit", "--pickup", "Mars", *site, expect=2).stderr

    client.send("vehicles/V/state", {"status": "idle", "node": "N0"})
    client.wait_for("jobs/[b]urgent/status", state="assigned")
    client.send("vehicles/V/state", {"status": "working", "node": "N9", "job": "[b]urgent"})
    client.wait_for("jobs/[b]urgent/status", state="started")
    assert "[b]urgent" in dispatcher("status", *site).stdout
    assert "too late" in dispatcher("cancel", "[b]urgent", "near", *site, expect=2).stderr
    client.wait_for("jobs/near/status", state="cancelled")

    assert "V is at work" in dispatcher("requeue", "[b]urgent", *site, expect=2).stderr
    assert dispatcher_json("requeue", "[b]urgent", "--vehicle", "V", *site)["jobs"][0]["state"] == "queued"
    assert dispatcher_json("fail", "[b]urgent", *site)["jobs"][0]["state"] == "failed"
    story = dispatcher_json("explain", "[b]urgent", *site)["story"]
    assert list(dict.fromkeys(line["state"] for line in story)) == ["queued", "assigned", "started", "failed"]
    assert "no job 'ghost'" in dispatcher("explain", "ghost", *site, expect=2).stderr
    assert all({"job", "vehicle", "epoch"} <= line.keys() for line in daemon.events())


def test_a_command_says_so_when_no_daemon_answers(broker):
    result = dispatcher("status", "--broker", broker.url, "--site", "empty", "--timeout", 0.2, expect=1)
    assert "no daemon of the site 'empty' answered" in result.stderr


def test_without_a_broker_the_daemon_starts_its_own(tmp_path, layout):
    with Daemon(tmp_path, None, layout, settings="mqtt.embedded_port = 0") as daemon:
        port = int(daemon.wait_for("daemon_online")["broker"].rpartition(":")[2])
        with LiveFleet(port, {"V": "N0"}) as fleet, Client(port) as host:
            for number in range(5):
                host.send("jobs/new", {"id": f"J{number}", "pickup": "Dock"})
            wait_until(lambda: len(fleet.finished()) == 5, "the jobs to be done")
            daemon.stop()
        assert [line for line in daemon.events() if line["level"] != "info"] == []


def test_tables_without_ids_can_be_submitted_one_after_another(tmp_path, broker, daemon):
    (tmp_path / "jobs.csv").write_text("pickup\nN1\n")
    arguments = ("submit", tmp_path / "jobs.csv", "--broker", broker.url, "--site", "test")
    assert len({dispatcher_json(*arguments)["jobs"][0]["id"] for _ in range(2)}) == 2


@pytest.mark.parametrize(
    ("job", "cause"), [("", "must not be empty"), ("a\udcff", "is not UTF-8")], ids=["empty", "bytes"]
)
def test_an_id_that_no_job_can_have_is_refused_at_once(tmp_path, job, cause):
    assert cause in dispatcher("explain", job, "--data-dir", tmp_path, expect=2).stderr


def test_a_name_that_the_terminal_cannot_show_is_escaped(tmp_path, monkeypatch):
    site = RecordedSite(tmp_path)
    site.submit("작업", "N1")
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    assert "\\uc791" in dispatcher("status", "--data-dir", site.path).stdout
