"""When a record shows a vehicle to be out of service. Vehicles are stated to drive at 1 m/s."""

import math

import pytest

from dispatcher.core.model.specs import VehicleSpec
from dispatcher.simulation.logs.export import read_recording
from dispatcher.simulation.worlds.world import run_workload
from tests.support.recorded import RecordedSite
from tests.support.shared import ROOT
from tests.support.street import loop, street


@pytest.fixture
def site(tmp_path):
    """W stays in service, and a job that nobody can lift marks the start."""
    site = RecordedSite(tmp_path, loop())
    site.report("V", node="N0")
    site.report("W", node="island")
    site.submit("heavy", "N1", weight_kg=9000)
    site.wait(10, every=10)
    yield site
    site.close()


def recorded(site, **span):
    return read_recording(site.export(**span), pytest.fail)


def outages(site, **span):
    return [each[1:] for each in recorded(site, **span).workload.outages if each.vehicle == "V"]


def test_switched_off_and_back_at_another_place(site):
    site.wait(100, silent=["V"], every=10)
    site.report("V", node="N7")
    assert outages(site) == [(10, 110, "silent", "N7")]


def test_a_driver_whose_phone_sleeps_during_a_job_is_in_service(site):
    site.report("V", has_driver=True)
    site.submit("J", "N0")
    site.report("V", "working", job="J", has_driver=True)
    site.report("X", node="N9")
    site.wait(100, silent=["V", "X"], every=10)
    site.report("V", done="J", has_driver=True)
    workload = recorded(site).workload
    assert (outages(site), workload.jobs[1].handling_s) == ([], 100)
    assert workload.calibration.with_drivers == {"V"}


def test_a_fault_under_load_counts_for_the_vehicle_and_not_as_handling(site):
    site.submit("J", "N0")
    site.report("V", "working", "N0", job="J")
    site.report("V", "unavailable", "N0", job="J")
    site.wait(900, every=30)
    site.report("V", node="N0", done="J")
    assert outages(site) == [(10, 910, "unavailable", None)]
    assert recorded(site).workload.jobs[1].handling_s is None


def test_charging_an_ignored_offer_and_removal(site):
    site.report("V", node="N0", battery_pct=15, charging=True)
    site.wait(30, every=30)
    site.report("V", node="N0", battery_pct=85)
    site.wait(10, every=10)
    site.submit("J", "N1")
    site.wait(30, every=10)
    site.cancel("J")
    site.wait(70, every=10)
    site.command("V", "remove")
    assert [each[:3] for each in outages(site)] == [
        (10, 40, "charging"),
        (50, 140, "declining"),
        (150, math.inf, "absent"),
    ]


def test_no_job_is_given_out_while_the_daemon_is_down(site):
    site.now_s = 600
    site.restart()
    site.now_s = 605
    site.report("V", node="N0")
    assert outages(site) == [(0, 605, "daemon down", None)]


def test_a_job_that_began_before_the_export_keeps_its_vehicle_busy(site):
    site.submit("early", "N0", "N5")
    site.report("V", "working", "N0", job="early")
    site.wait(30, every=30)
    site.submit("next", "N6")
    site.wait(480, every=30)
    site.report("V", node="N5", done="early")
    site.now_s += 100
    site.report("V", "working", "N6", job="next")
    day = recorded(site, since_s=20)
    assert run_workload(day.workload, day.policy).wait_s.tolist() == day.outcome.wait_s.tolist() == [580]


def test_a_detour_round_a_closure_is_not_taken_for_handling(site):
    site.report("V", node="N4")
    site.command_site("close", edge=("N4", "N5"))
    site.submit("J", "N4", "N6")
    site.report("V", "working", "N4", job="J")
    site.now_s += 320
    site.report("V", node="N6", done="J")
    assert recorded(site).workload.jobs[1].handling_s == 20


def test_the_wait_of_a_job_counts_from_its_release(site):
    site.submit("first", "N0")
    site.submit("second", "N0", after=("first",))
    site.submit("booked", "N0", not_before=5000.0)
    site.update("booked", not_before=70.0)
    for job in ("first", "second", "booked"):
        site.report("V", "working", "N0", job=job)
        site.now_s += 40
        site.report("V", node="N0", done=job)
    engine_waits_s = [site.status(job).wait_s for job in ("first", "second", "booked")]
    assert recorded(site).outcome.wait_s.tolist() == engine_waits_s == [0, 0, 20]


def test_a_restart_with_other_files_begins_a_period(site):
    site.now_s, site.listed = 20, [VehicleSpec("V", speed_mps=4)]
    site.restart(street(20))
    site.report("V", node="N0")
    site.submit("far", "N20")
    day = recorded(site)
    assert [(each.time_s, each.fleet[0].speed_mps) for each in day.workload.periods] == [(0, None), (20, 4)]
    assert run_workload(day.workload, day.policy).wait_s.tolist() == [500]


def test_an_export_of_version_1_gives_what_happened():
    export = ROOT / "tests/journal/version_1/export.jsonl.gz"
    day = read_recording(export, pytest.fail)
    assert (day.policy, day.outcome.done, day.outcome.cancelled) == ("hungarian-im", 1, 1)
    assert day.outcome.wait_s.tolist() == [0, 0, 0]
    assert run_workload(day.workload, day.policy).jobs == day.outcome.jobs
