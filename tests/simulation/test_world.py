import random

import pytest

from dispatcher.core.model.events import CancelRequested
from dispatcher.core.model.specs import JobSpec, LoggedJob, VehicleSpec
from dispatcher.layout.model import Edge, Layout, Station
from dispatcher.policies.registry import POLICIES
from dispatcher.settings.engine import EngineSettings
from dispatcher.simulation.worlds.workload import Workload, resized
from dispatcher.simulation.worlds.world import run_workload
from tests.support.street import street


def job(time_s, name, pickup, dropoff=None, handling_s=10, **fields):
    return LoggedJob(time_s, JobSpec(name, pickup, dropoff, **fields), handling_s)


def run(jobs, policy="fifo", at=("N0",), cancels=(), layout=None, **settings):
    """Vehicles drive at 2 m/s empty and 1 m/s loaded."""
    fleet = [VehicleSpec(f"V{number}", node, 1000, 2, 1) for number, node in enumerate(at)]
    workload = Workload(layout or street(), EngineSettings(**settings), fleet, jobs, cancels)
    return run_workload(workload, policy)


def test_a_job_takes_its_drive_its_handling_and_its_loaded_drive_by_way_of_its_stops():
    outcome = run([job(0, "A", "N2", "N3", handling_s=30, via=("N5",)), job(1, "B", "N4")])
    assert outcome.wait_s.tolist() == pytest.approx([100, 100 + 30 + 500 + 50 - 1])
    assert (outcome.jobs, outcome.done, outcome.empty_m) == (2, 2, 300)
    assert outcome.empty_trips == {("N0", "N2"): 1, ("N3", "N4"): 1}


def test_a_redirect_takes_effect_at_the_next_node_and_the_abandoned_leg_counts():
    outcome = run([job(0, "far", "N10"), job(60, "near", "N1")], "hungarian-im")
    assert outcome.wait_s[0] == pytest.approx(40 + 50)
    assert outcome.empty_trips == {("N0", "N2"): 1, ("N2", "N1"): 1, ("N1", "N10"): 1}
    assert (outcome.redirects, outcome.empty_m) == (1, 1200)


def test_a_wait_runs_from_not_before_however_far_off_that_is():
    outcome = run([job(0, "A", "N1", not_before=3e8)])
    assert (outcome.ready_s.tolist(), outcome.wait_s.tolist()) == ([3e8], [50])


def test_a_cancelled_job_stops_its_vehicle_and_is_no_redirect():
    outcome = run([job(0, "A", "N10")], cancels=[CancelRequested(60, "A")])
    assert (outcome.done, outcome.cancelled, outcome.redirects, outcome.empty_m) == (0, 1, 0, 200)


def test_a_run_ends_and_says_why_when_jobs_can_never_be_done():
    outcome = run([job(0, "A", "island"), job(0, "B", "N1", weight_kg=9000), job(9e7, "C", "N1")], "balanced")
    assert (outcome.jobs, outcome.done) == (3, 1)
    assert ["reach" in reason or "9000 kg" in reason for reason in outcome.left_over] == [True, True]


def test_a_speed_limit_slows_the_drive_but_adds_no_metres():
    layout = Layout(street().nodes, [Edge("N0", "N1", 100, max_speed_mps=0.5)])
    outcome = run([job(0, "A", "N1")], layout=layout)
    assert (outcome.wait_s[0], outcome.empty_m) == (200, 100)


def test_an_idle_vehicle_obeys_park():
    layout = Layout(street().nodes, street().edges, [Station("P", ("N5",), "parking")])
    outcome = run([job(0, "A", "N0"), job(5000, "B", "N6")], layout=layout, parking={"after_idle_s": 60})
    assert outcome.wait_s.tolist() == [0, 50]


def test_utilisation_leaves_out_the_night():
    jobs = [job(0, "A", "N0", handling_s=100), job(300, "B", "N0", handling_s=100)]
    outcome = run([*jobs, job(86_400, "C", "N0", handling_s=100)], at=("N0", "N9"))
    assert outcome.utilisation == {"V0": pytest.approx(300 / 500), "V1": 0}


def test_missing_handling_times_come_from_the_log_or_else_from_the_settings():
    jobs = [job(0, "A", "N1", "N2", 77), job(0, "B", "N1", "N2", None), job(0, "C", "N1", None, None)]
    times_s = Workload(street(), EngineSettings(), (), jobs).handling_times_s(seed=1)
    assert times_s["B"] == 77
    assert 660 <= times_s["C"] <= 1380


@pytest.mark.parametrize("size", [3, 6, 30, 33])
def test_a_resized_fleet_keeps_its_mix(size):
    fleet = resized([VehicleSpec(f"V{n}", capacity_kg=n // 4) for n in range(12)], size)
    assert len({spec.id for spec in fleet}) == size
    assert [sum(spec.capacity_kg == kind for spec in fleet) for kind in range(3)] == [size // 3] * 3


@pytest.mark.parametrize("policy", POLICIES)
def test_every_policy_finishes_any_log_and_does_so_repeatably(policy):
    draw, places = random.Random(3), [f"N{i}" for i in range(11)]
    jobs = [
        job(
            60 * n, f"J{n}", draw.choice(places), draw.choice([None, *places]), draw.choice([0, 5, 300]),
            priority=draw.choice([0, 0, 2]), vehicle=draw.choice([None] * 8 + ["V1"]),
            due=draw.choice([None, 60 * n + 400]), not_before=draw.choice([None, 60 * n + 900]),
        )
        for n in range(60)
    ]  # fmt: skip
    first, second = (run(jobs, policy, at=places[::2]) for _ in range(2))
    assert first.done == len(first.wait_s) == 60
    assert first.wait_s.tolist() == second.wait_s.tolist()
    assert first.empty_m == 100 * sum(first.empty_roads.values())


@pytest.mark.parametrize("kept", [1, 2, 4096])
def test_drives_that_recur_count_each_time(monkeypatch, kept):
    monkeypatch.setattr("dispatcher.simulation.worlds.outcome._MOST_DRIVES_KEPT", kept)
    outcome = run([job(1000 * n, f"J{n}", "N2", "N1" if n == 2 else "N0") for n in range(5)])
    assert outcome.empty_trips == {("N0", "N2"): 4, ("N1", "N2"): 1}
    assert outcome.empty_roads == {("N0", "N1"): 4, ("N1", "N2"): 5}
