from dataclasses import replace

import numpy as np
import pytest

from dispatcher.core.estimates.handling import ConfiguredHandling
from dispatcher.core.model.specs import JobSpec, LoggedJob, SequenceSlot, VehicleSpec
from dispatcher.layout.model import Layout
from dispatcher.settings.engine import EngineSettings, HandlingSettings
from dispatcher.simulation.scenarios.registry import load_scenario
from dispatcher.simulation.worlds.workload import Workload
from dispatcher.simulation.worlds.world import run_workload
from tests.support.street import StreetSite, street


@pytest.fixture
def site():
    return StreetSite(policy="balanced")


def test_it_is_the_default():
    assert EngineSettings().policy == "balanced"


@pytest.mark.parametrize(("small_at", "owner"), [("N0", "small"), ("N10", "large")])
def test_a_light_job_spares_the_large_vehicle_unless_that_is_far_nearer(site, small_at, owner):
    site.report("large", node="N1", capacity_kg=10_000)
    site.report("small", node=small_at, capacity_kg=5000)
    site.submit("light", "N7" if owner == "small" else "N2", weight_kg=1000)
    assert site.owner("light") == ("assigned", owner)


def test_a_job_does_not_flip_between_two_nearly_equal_vehicles(site):
    site.report("A", node="N0")
    site.submit("J", "N10")
    for turn in range(6):
        site.report("A", "moving", f"N{turn % 2}", job="J")
        site.report("B", node=f"N{1 - turn % 2}")
        site.wait(31)
    assert {status.vehicle for status in site.statuses("J")} == {None, "A"}


def test_a_far_better_vehicle_still_takes_the_job_over(site):
    site.report("A", node="N0")
    site.submit("J", "N10")
    site.report("B", node="N10")
    assert site.owner("J") == ("assigned", "B")


@pytest.mark.parametrize("urgency", [{"priority": 1}, {"due": 500}])
def test_an_urgent_job_goes_before_a_nearer_one(site, urgency):
    site.submit("near", "N2")
    site.submit("urgent", "N4", **urgency)
    site.report("A", node="N0")
    assert site.told("A") == "urgent"


@pytest.mark.parametrize("vehicles", [1, 3])
@pytest.mark.parametrize("far_jobs", [1, 5])
@pytest.mark.parametrize("load", [1.0, 1.3])
def test_far_jobs_are_served_while_near_ones_keep_coming(vehicles, far_jobs, load):
    """The far ones are 200 s away, and the near ones come for 6,000 s."""
    every_s = 100 / vehicles / load
    jobs = [LoggedJob(every_s * n, JobSpec(f"J{n}", "N0"), 100) for n in range(int(6000 / every_s))]
    jobs += [LoggedJob(110.5, JobSpec(f"far{n}", "N10"), 100) for n in range(far_jobs)]
    fleet = [VehicleSpec(f"V{n}", "N0", speed_mps=5) for n in range(vehicles)]
    outcome = run_workload(Workload(street(), EngineSettings(), fleet, jobs), "balanced")
    waits_s = outcome.wait_s[abs(outcome.ready_s - 110.5) < 1e-6]
    assert len(waits_s) == far_jobs
    assert waits_s.max() < (1500 if (far_jobs, load) == (1, 1.0) else 4000)


def test_equally_good_vehicles_take_turns():
    jobs = [LoggedJob(1000 * n, JobSpec(f"J{n}", "N1"), 100) for n in range(12)]
    fleet = [VehicleSpec(f"V{n}", "N1") for n in range(4)]
    shares = run_workload(Workload(street(), EngineSettings(), fleet, jobs), "balanced").utilisation
    assert list(shares.values()) == pytest.approx([shares["V0"]] * 4)


def test_a_job_waits_for_a_vehicle_at_work_only_if_the_fleet_is_busy():
    def owner(spare_vehicles):
        site = StreetSite(policy="balanced")
        site.report("busy", node="N5")
        site.submit("first", "N5")
        site.report("busy", "working", "N5", job="first", remaining_s=170)
        site.report("idle", node="N4")
        for number in range(spare_vehicles):
            site.report(f"spare{number}", node="N0")
        site.submit("J", "N5")
        return site.owner("J")[1]

    assert (owner(0), owner(8)) == (None, "idle")


def test_of_two_jobs_at_one_pickup_the_shorter_goes_first(site):
    site.submit("long", "N1", "N10")
    site.submit("short", "N1", "N2")
    site.report("A", node="N0")
    assert site.told("A") == "short"


def test_jobs_of_sequences_go_by_their_age_and_not_their_length(site):
    site.submit("long", "N1", "N10", sequence=SequenceSlot("Q1", 0))
    site.wait(10)
    site.submit("short", "N1", "N2", sequence=SequenceSlot("Q2", 0))
    site.report("A", node="N0")
    assert site.told("A") == "long"


def test_the_vehicle_near_the_usual_pickup_is_kept_for_it(site):
    for number in range(32):
        site.submit(f"J{number}", "N0" if number % 4 else "N1")
        site.cancel(f"J{number}")
    site.report("A", node="N1")
    site.report("B", node="N9")
    site.submit("J", "N5")
    assert site.owner("J") == ("assigned", "B")


def test_handling_times_far_shorter_than_configured_are_learned():
    learned = ConfiguredHandling(HandlingSettings()).on_spot.with_observations(
        np.linspace(60, 120, 200).tolist()
    )
    assert learned.remaining_s(np.array([0.0, 100])) == pytest.approx([90, 10], abs=2)


def scaled(workload, factor):
    layout = workload.layout
    edges = [replace(edge, length_m=edge.length_m * factor) for edge in layout.edges]
    jobs = [LoggedJob(job.time_s * factor, job.spec, job.handling_s * factor) for job in workload.jobs]
    return replace(workload, layout=Layout(layout.nodes, edges, layout.stations.values()), jobs=jobs)


@pytest.mark.parametrize("factor", [1, 0.1])
def test_it_drives_less_and_turns_fewer_drivers_than_the_papers_rule_at_any_scale(factor):
    keys = {"days": 1, "periods": [{"from_h": 8, "to_h": 11, "factor": 0.65}]}
    workload = scaled(load_scenario("shipyard", EngineSettings(), overrides=keys).workload(54, 0), factor)
    ours, paper = (run_workload(workload, policy) for policy in ("balanced", "hungarian-imw"))
    assert ours.empty_m < 0.95 * paper.empty_m
    assert ours.redirects < paper.redirects / 2
    assert ours.wait_s.mean() < 1.1 * paper.wait_s.mean()
