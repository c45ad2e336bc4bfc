import time

import pytest

from dispatcher.core.model.events import JobSubmitted, Tick, VehicleReported
from dispatcher.core.model.specs import JobSpec
from dispatcher.monitoring.metrics import Metrics
from dispatcher.monitoring.monitor import EpochReport, Monitor
from dispatcher.policies.registry import make_policy
from dispatcher.settings.site import Settings
from tests.support.watching import samples


class Site:
    """Tells the monitor what the engine does, in the daemon's order."""

    def __init__(self, engine):
        self.engine, self.monitor = engine, Monitor(engine, summary_s=1e-9)

    def apply(self, *events, policy="hungarian-im"):
        engine, monitor = self.engine, self.monitor
        for event in events:
            monitor.decided(engine.fleet.site.epoch, engine.apply(event))
            if engine.wants_epoch:
                view, _ = engine.begin_epoch(event.time_s)
                plan = make_policy(policy, engine.fleet.settings).decide(view)
                size = len(view.jobs.ids), len(view.vehicles.ids), len(plan.pairings)
                monitor.epoch_ended(EpochReport(view.epoch, view.trigger, policy, *size, 0.002, {}))
                if decisions := engine.end_epoch(event.time_s, view, plan):
                    monitor.decided(view.epoch, decisions)

    def metrics(self, now_s):
        return samples(Metrics(self.monitor, Settings(), lambda: now_s).text())


@pytest.fixture
def site(engine, logbook):
    return Site(engine)


JOB = JobSubmitted(0, JobSpec("J1", "Dock 1", "Timber"))
ONE_JOB = (
    JOB,
    VehicleReported(10, "V1", "idle", "A1"),
    VehicleReported(11, "V2", "idle", "F4"),
    VehicleReported(30, "V1", "working", "dock-1", job="J1"),
    VehicleReported(40, "V1", "idle", "timber-bay", done="J1"),
)


def test_a_jobs_whole_story_is_found_by_its_id(site, logbook):
    site.apply(*ONE_JOB)
    story = [line for line in logbook.lines() if line["job"] == "J1"]
    steps = [line["event"].removeprefix("job_") for line in story]
    assert steps == ["queued", "waiting", "assigned", "started", "done"]
    assert all(line["reason"] for line in story)
    assert (story[0]["pickup"], story[-1]["vehicle"], story[-1]["wait_s"]) == ("Dock 1", "V1", 30)


@pytest.mark.parametrize(("level", "epochs"), [("info", [2]), ("debug", [1, 2, 3, 4])])
def test_by_default_only_an_epoch_that_gives_a_job_out_is_logged(site, logbook, level, epochs):
    logbook.configure(level=level)
    site.apply(*ONE_JOB)
    site.monitor.tick(50)
    lines = {line["epoch"]: line for line in logbook.lines("epoch")}
    assert list(lines) == epochs
    assert (
        lines[2].items() >= {"trigger": "vehicle_joined", "jobs": 1, "vehicles": 1, "solve_s": 0.002}.items()
    )


def test_a_vehicle_that_flaps_with_a_job_in_reach_does_not_flood(site, logbook):
    site.apply(JOB, *(VehicleReported(n, "V1", ("idle", "unavailable")[n % 2], "A1") for n in range(1000)))
    assert len(logbook.lines()) < 150
    assert site.metrics(1000)["dispatcher_job_changes_total requeued"] == 500


def test_rejected_jobs_are_each_logged_until_they_flood(site, logbook):
    site.apply(*(JobSubmitted(0, JobSpec(f"J{n}", f"Dock {n + 10}")) for n in range(1500)))
    lines = logbook.lines("job_rejected")
    assert [line["job"] for line in lines[:1000]] == [f"J{n}" for n in range(1000)]
    assert len(lines) < 1200 and "Dock 10" in lines[0]["reason"]


def test_a_vehicle_lost_under_load_and_a_long_wait_are_alerts(site, logbook):
    site.apply(*ONE_JOB[:4], JobSubmitted(31, JobSpec("heavy", "Steel", weight_kg=9e3)), Tick(2000))
    alerts = {(line["event"], line["job"]) for line in logbook.lines() if line["level"] == "warning"}
    assert alerts >= {("vehicle_lost_under_load", "J1"), ("job_waiting_long", "heavy")}
    metrics = site.metrics(2000)
    assert metrics["dispatcher_jobs_held"] == metrics["dispatcher_jobs_overdue"] == 1
    assert metrics["dispatcher_vehicles lost"] == 2
    assert metrics["dispatcher_oldest_wait_seconds"] == 1969


def test_a_summary_counts_its_own_period(site, logbook):
    site.apply(*ONE_JOB)
    site.monitor.tick(50)
    site.monitor.tick(60)
    first, second = logbook.lines("fleet_summary")
    assert (first["arrived"], first["done"], first["epochs"], first["wait_mean_s"]) == (1, 1, 4, 30)
    assert (second["arrived"], second["done"], second["vehicles"]["idle"]) == (0, 0, 2)


def test_metrics_count_waits_and_fallbacks_and_name_no_job_or_vehicle(site):
    site.apply(*ONE_JOB, policy="fifo")
    metrics = site.metrics(50)
    assert metrics["dispatcher_job_wait_seconds_sum"] == 30
    assert metrics["dispatcher_fallbacks_total"] == metrics["dispatcher_epoch_solve_seconds_count"] == 4
    assert not [name for name in metrics if "J1" in name or "V1" in name]


def test_the_daemon_is_alive_only_while_it_ticks(site, monkeypatch):
    later = time.monotonic() + 60
    monkeypatch.setattr(time, "monotonic", lambda: later)
    assert not site.monitor.is_alive
    site.monitor.tick(0)
    assert site.monitor.is_alive
