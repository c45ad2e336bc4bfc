from tests.support.commands import dispatcher_json
from tests.support.daemon import Daemon
from tests.support.live_fleet import LiveFleet
from tests.support.mosquitto import wait_until
from tests.support.watching import YARD

CONFIG = ("--config", YARD / "settings.toml")


def test_the_yard_checks_without_a_warning():
    assert dispatcher_json("check", *CONFIG, "--jobs", YARD / "jobs.csv")["warnings"] == []


def test_its_morning_replays_to_the_last_job():
    [result] = dispatcher_json("replay", YARD / "jobs.csv", *CONFIG)["results"]
    assert result["done"] == result["jobs"] == 120


def test_its_jobs_can_be_submitted_to_a_daemon_with_its_settings(tmp_path, broker):
    with (
        Daemon(tmp_path, broker.url, YARD / "layout.json", *CONFIG, site="yard"),
        LiveFleet(broker.port, {"FL3": "F1", "FL5": "D4"}, drive_s=0, work_s=0, site="yard") as fleet,
    ):
        dispatcher_json("submit", YARD / "jobs.csv", *CONFIG, "--broker", broker.url)
        wait_until(lambda: len(fleet.finished()) == 120, "every job to be done")
    assert {name for name, job in fleet.loads if job.get("requires")} == {"FL3"}
    assert {name for name, job in fleet.loads if job["weight_kg"] > 2500} == {"FL5"}
