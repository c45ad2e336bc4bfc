import csv
from collections import Counter

from dispatcher.journal.verify import verify_export
from tests.support.commands import dispatcher
from tests.support.daemon import Daemon
from tests.support.live_fleet import LiveFleet
from tests.support.mosquitto import wait_until
from tests.support.shared import shared_data


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_the_shipyards_first_500_jobs_are_each_done_exactly_once(tmp_path, broker):
    yard = shared_data("shipyard")
    vehicles, jobs = rows(yard / "fleet.csv"), rows(yard / "jobs.csv")[:500]
    # One thread hears for all 120 vehicles, so on a busy machine a recall takes over 2 s to reach its own.
    settings = "timeouts.handover_s = 15"
    daemon = Daemon(
        tmp_path, broker.url, yard / "layout.json", "--fleet", yard / "fleet.csv", settings=settings
    )
    nodes = {vehicle["id"]: vehicle["node"] for vehicle in vehicles}
    with daemon, LiveFleet(broker.port, nodes, drive_s=1.0, work_s=0.1) as fleet:
        daemon.wait_for("vehicle_joined", 120)
        for job in jobs:
            places = {"pickup": job["pickup"], "dropoff": job["dropoff"] or None}
            fleet.client.send("jobs/new", {"id": job["id"], **places, "weight_kg": float(job["weight_kg"])})
        wait_until(lambda: len(fleet.finished()) == 500, "500 jobs to be done", 120)
        daemon.stop()

    once = Counter(job["id"] for job in jobs)
    assert fleet.performed == once
    assert Counter(body["id"] for _, body in fleet.client.heard if body.get("state") == "done") == once
    capacity_kg = {vehicle["id"]: float(vehicle["capacity_kg"]) for vehicle in vehicles}
    assert all(job["weight_kg"] <= capacity_kg[name] for name, job in fleet.loads)
    assert not fleet.client.on("errors")

    export = tmp_path / "export.jsonl"
    export.write_text(dispatcher("export", "--data-dir", daemon.data_dir).stdout)
    verdict = verify_export(export, warn=print)
    assert (verdict.mismatches, verdict.where) == (0, None)
    assert verdict.decisions > 2500
