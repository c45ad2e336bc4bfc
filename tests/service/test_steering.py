"""Commands by subcommand and by MQTT, against the real daemon. The subcommands run in this process."""

import json

import pytest
from typer.testing import CliRunner

from dispatcher.cli.app import build_app
from dispatcher.errors import InputError, ServiceError
from tests.support.daemon import Client, Daemon
from tests.support.mosquitto import Mosquitto, wait_until
from tests.support.street import street_file


class Site:
    def __init__(self, broker, daemon, client):
        self.broker, self.daemon, self.client = broker, daemon, client

    def run(self, *words, site="test", timeout=60):
        flags = ("--broker", self.broker.url, "--site", site, "--timeout", timeout, "--json")
        result = CliRunner().invoke(
            build_app(words[:1]), list(map(str, words + flags)), catch_exceptions=False
        )
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)

    def job(self, *words):
        return self.run(*words)["jobs"][0]

    def report(self, vehicle, status, node, **fields):
        self.client.send(f"vehicles/{vehicle}/state", {"status": status, "node": node, **fields})

    def vehicle(self, name):
        return next((each for each in self.run("status")["vehicles"] if each["id"] == name), None)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("steering")
    settings = "[timeouts]\nsilence_s = 3600\naccept_s = 3600"
    with (
        Mosquitto(folder / "broker") as broker,
        Daemon(folder, broker.url, street_file(folder), settings=settings) as daemon,
        Client(broker.port) as client,
    ):
        yield Site(broker, daemon, client)


def test_a_job_is_changed_cut_off_redirected_and_finished(site):
    client, assignment = site.client, "vehicles/V/assignment"
    site.job(
        "submit", "--id", "J", "--pickup", "dock", "--dropoff", "n8", "--vehicle", "V", "--due", "2040-01-01"
    )
    site.job(
        "update",
        "J",
        "--priority",
        9,
        "--clear",
        "due",
        "--not-before",
        "2020-01-01 09:00",
        "--timezone",
        "+09:00",
    )
    assert site.run("explain", "J")["job"] == {
        "id": "J", "pickup": "Dock", "dropoff": "N8", "priority": 9, "vehicle": "V",
        "not_before": "2020-01-01T00:00:00Z",
    }  # fmt: skip
    site.report("V", "idle", "N0")
    assigned = client.wait_for("jobs/J/status", state="assigned")
    assert assigned["eta_s"] > 0 and assigned["time"].endswith("Z") and not assigned["held"]
    site.report("V", "working", "N3", job="J")
    client.wait_for("jobs/J/status", state="started")
    with pytest.raises(InputError, match="has started"):
        site.job("update", "J", "--pickup", "N1")

    site.run("site", "close", "--edge", "N6", "N7", "--duration", "2h", "--by", "Kim", "--reason", "oil")
    client.wait_for("jobs/J/status", held=True)
    client.wait_for(assignment, paused=True, loaded=True, loaded_route=[])
    (closure,) = site.run("status")["closures"]
    assert (closure["edge"], closure["by"], closure["reason"]) == (["N6", "N7"], "Kim", "oil") and closure[
        "until"
    ]
    assert not site.job("resume", "J", "--dropoff", "N5")["held"]
    client.wait_for(assignment, paused=False, loaded=True, loaded_route=["N3", "N4", "N5"])
    assert site.job("done", "J", "--by", "Kim")["reason"] == "marked as done by Kim"
    site.run("site", "open", "--edge", "N7", "N6")
    assert site.run("status")["closures"] == []


def test_a_vehicle_is_disabled_sent_paused_and_removed(site):
    site.report("W", "idle", "N0")
    wait_until(lambda: site.vehicle("W"), "W to join")
    site.run("vehicle", "disable", "W")
    site.run("vehicle", "send", "W", "--place", "Dock")
    site.client.wait_for("vehicles/W/assignment", park="Dock")
    site.run("site", "pause")
    site.client.wait_for("vehicles/W/assignment", paused=True)
    assert [site.vehicle("W")[flag] for flag in ("disabled", "paused", "destination")] == [True, True, "Dock"]
    site.run("site", "resume")
    with pytest.raises(InputError, match="ghost: there is no vehicle"):
        site.run("vehicle", "remove", "ghost", "W")
    site.client.wait_for("vehicles/W/assignment", removed=True)
    assert site.vehicle("W") is None


def test_submit_shows_the_first_decision(site, monkeypatch):
    monkeypatch.setattr("dispatcher.cli.submit._FIRST_DECISION_WITHIN_S", 60)
    site.report("small", "idle", "N0", capacity_kg=1000)
    wait_until(lambda: site.vehicle("small"), "the vehicle to join")
    assert "capacity" in site.job("submit", "--id", "heavy", "--pickup", "N1", "--weight-kg", 5000)["reason"]
    assert (
        site.job("cancel", "heavy", "--by", "Kim", "--reason", "typo")["reason"] == "cancelled by Kim: typo"
    )


def test_submit_reads_a_time_in_the_given_zone(site):
    site.job(
        "submit",
        "--id",
        "later",
        "--pickup",
        "N1",
        "--not-before",
        "2040-01-01 14:00",
        "--timezone",
        "Asia/Seoul",
    )
    assert site.run("explain", "later")["job"]["not_before"] == "2040-01-01T05:00:00Z"
    site.job("cancel", "later")


def test_what_cannot_be_obeyed_is_answered_on_errors_and_to_the_subcommand(site):
    site.client.send("site/command", {"action": "close", "edge": ["N0", "N9"]})
    assert site.client.wait_for("errors", reason="the layout has no edge between 'N0' and 'N9'")
    for words, cause in [
        (("site", "close", "--place", "Mars"), "no place 'Mars'"),
        (("site", "close", "--place", "N1", "--duration", "soon"), "--duration"),
        (("vehicle", "dance", "V"), "'disable'"),
        (("done", "ghost"), "no job 'ghost'"),
        (("update", "J"), "at least one field"),
        (("update", "J", "--clear", "dew"), "did you mean 'due'"),
    ]:
        with pytest.raises(InputError, match=cause):
            site.run(*words)


def test_no_command_is_left_at_the_broker_for_a_daemon_that_is_down(site):
    with pytest.raises(ServiceError, match="nothing was sent"):
        site.run("site", "pause", site="down", timeout=0.2)


def test_a_lookalike_field_is_named_once_for_each_spelling_and_the_job_is_taken(site):
    fields = [{"weightKg": 5000}, {"weightKg": 5000}, {"drop_off": "N2"}, {"sap": 1}, {"WEIGHT_KG": 1}]
    for number, field in enumerate(fields):
        site.client.send("jobs/new", {"id": f"odd{number}", "pickup": "N1", "vehicle": "none", **field})
        site.client.wait_for(f"jobs/odd{number}/status", state="queued")
    site.daemon.wait_for("field_ignored", 3)
    warnings = [each for each in site.client.on("errors") if each["level"] == "warning"]
    named = [("weightKg", "odd0"), ("drop_off", "odd2"), ("WEIGHT_KG", "odd4")]
    for lines in (warnings, site.daemon.events("field_ignored")):
        assert [(each["field"], each["job"]) for each in lines] == named
        assert "work on the spot" in lines[1]["reason"]
