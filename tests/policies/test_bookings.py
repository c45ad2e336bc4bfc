import pytest

from dispatcher.core.model.specs import JobSpec, LoggedJob, VehicleSpec
from dispatcher.layout.model import Layout, Station
from dispatcher.settings.engine import EngineSettings
from dispatcher.simulation.worlds.workload import Workload
from dispatcher.simulation.worlds.world import run_workload
from tests.support.street import StreetSite, street


def park(site, vehicle):
    return site.assignment(vehicle) and site.assignment(vehicle).park


@pytest.mark.parametrize(("is_booked", "owner"), [(False, "B"), (True, "A")])
def test_an_open_job_leaves_the_vehicle_that_a_booking_needs(is_booked, owner):
    site = StreetSite(policy="balanced")
    site.report("A", node="N1")
    site.report("B", node="N6")
    if is_booked:
        site.submit("booked", "N8", not_before=60)
    site.submit("open", "N4")
    assert site.owner("open") == ("assigned", owner)
    assert ("B, would need 200 s and is needed for booked" in site.status("open").reason) == is_booked


def test_a_booking_never_makes_an_open_job_wait_for_a_vehicle_that_is_far_worse():
    site = StreetSite(policy="balanced", layout=street(40))
    site.report("near", node="N1")
    site.report("far", node="N40")
    site.submit("booked", "N1", not_before=850, vehicle="near")
    site.submit("open", "N1", "N2")
    assert site.owner("open") == ("assigned", "near")


@pytest.mark.parametrize(("policy", "place"), [("balanced", None), ("anticipate", "N3")])
def test_only_anticipate_sends_a_vehicle_early_and_only_when_it_is_time(policy, place):
    site = StreetSite(policy=policy)
    site.report("A", node="N0")
    site.submit("J", "N3", not_before=500)
    site.wait(150, every=10)
    assert park(site, "A") is None
    site.wait(40, every=10)
    assert (park(site, "A"), site.owner("J")) == (place, ("queued", None))


def test_where_there_are_parking_places_it_waits_at_the_nearest_free_one():
    stations = [Station(f"P{n}", (f"N{n}",), "parking") for n in (1, 5, 6)]
    site = StreetSite(policy="anticipate", layout=Layout(street().nodes, street().edges, stations))
    site.report("A", node="N0", capacity_kg=1000)
    site.report("small", node="N6", capacity_kg=10)
    site.submit("J", "N7", not_before=600, weight_kg=500)
    site.wait(60, every=10)
    assert park(site, "A") == "P5"
    assert not site.notices("pairing_refused")


@pytest.mark.parametrize(
    ("ahead_s", "change", "is_trusted"),
    [
        (800, None, False),
        (800, {"pickup": "N2"}, False),
        (800, {"not_before": 50_000}, False),
        (800, {"not_before": 850}, True),
        (50_000, None, True),
    ],
)
def test_no_vehicle_sets_off_for_a_host_that_breaks_its_bookings(ahead_s, change, is_trusted):
    site = StreetSite(policy="anticipate")
    for number in range(20):
        site.submit(f"J{number}", "N0", not_before=ahead_s)
        site.update(f"J{number}", **change) if change else site.cancel(f"J{number}")
    site.submit("next", "N1", not_before=100)
    site.report("A", node="N0")
    assert (park(site, "A") == "N1") == is_trusted


@pytest.mark.parametrize(("booked_at", "place"), [("N0", "N1"), ("N2", None)])
def test_trust_returns_only_as_bookings_are_kept(booked_at, place):
    site = StreetSite(policy="anticipate")
    for number in range(30):
        site.submit(f"void{number}", "N0", not_before=100)
        site.cancel(f"void{number}")
    for number in range(15):
        site.submit(f"J{number}", booked_at, not_before=site.now_s + 1)
        site.update(f"J{number}", pickup="N0")
        site.now_s += 1
        site.report("A", "working", "N0", job=f"J{number}")
        site.report("A", node="N0", done=f"J{number}")
    site.submit("next", "N1", not_before=site.now_s + 100)
    assert park(site, "A") == place


def test_a_replay_with_notice_counts_waits_from_the_logged_times():
    jobs = [LoggedJob(5000 * n, JobSpec(f"J{n}", f"N{3 * n}"), 10) for n in range(4)]
    workload = Workload(street(), EngineSettings(), [VehicleSpec("V", "N0", speed_mps=1)], jobs)
    for policy, wait_s in (("balanced", 300), ("anticipate", 0)):
        outcome = run_workload(workload.with_notice(600), policy)
        assert outcome.ready_s.tolist() == [job.time_s for job in jobs]
        assert (outcome.wait_s[1:].tolist(), outcome.empty_m) == ([wait_s] * 3, 900)
