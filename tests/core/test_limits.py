"""What an epoch may cost. The tests count searches and bytes, and leave the full sizes to the benchmarks."""

import random
import tracemalloc

import pytest

from dispatcher.core import fleet
from dispatcher.core.epoch import window
from dispatcher.core.model.events import SiteCommanded, Tick, VehicleReported
from dispatcher.core.model.specs import JobSpec, SequenceSlot
from dispatcher.core.terminal import sequences
from dispatcher.journal.verify import verify_export
from dispatcher.layout import roads
from dispatcher.layout.model import Edge, Layout, Station
from dispatcher.settings.engine import LimitSettings
from tests.support.large_site import CountingSite, SearchedNodes
from tests.support.random_events import RandomRun
from tests.support.recorded import RecordedSite
from tests.support.street import StreetSite, street

FAR = 49_999


@pytest.fixture
def searched(monkeypatch):
    return SearchedNodes(monkeypatch)


@pytest.fixture(scope="module")
def long_street():
    return street(FAR)


def far_stops(count, seed=0):
    return tuple(f"N{n}" for n in random.Random(seed).sample(range(FAR), count))


def test_a_job_with_1000_stops_on_50000_nodes_is_rejected_and_the_next_is_served(searched, long_street):
    site = CountingSite(long_street, searched)
    site.report("V", node="N0")
    site.submit("long", "N1", "N2", via=far_stops(1000))
    site.submit("good", "N1", "N2")
    assert site.status("long").state == "rejected"
    assert "1001 different legs, and the limit on this layout is 99" in site.status("long").reason
    assert site.owner("good") == ("assigned", "V")
    assert site.searches <= 5


def test_many_stops_are_served_where_they_take_few_searches(searched, long_street):
    site = CountingSite(long_street, searched)
    site.report("V", node="N0")
    site.submit("shuttle", "N1", "N1", via=("N5", "N9") * 500)
    assert len(site.assignment("V").loaded_route) == 4 * 999 + 4 + 8 + 1
    assert site.searches <= 10
    small = StreetSite()
    small.report("V", node="N0")
    small.submit("tour", "N1", "N2", via=tuple(f"N{n}" for n in random.Random(0).choices(range(11), k=1000)))
    assert small.owner("tour") == ("assigned", "V")


def test_a_stored_job_over_the_limit_is_held_after_a_restart_and_takes_no_search(tmp_path):
    site = RecordedSite(tmp_path)
    site.report("V", node="N0")
    site.submit("long", "N1", "N2", via=("N3", "N4", "N5"))
    site.settings = StreetSite(limits={"legs_per_job": 2}).settings
    site.restart()
    site.report("V", node="N0")
    site.submit("good", "N1")
    assert site.owner("good") == ("assigned", "V")
    assert site.status("long").state == "queued"
    assert "raise limits.legs_per_job" in site.status("long").reason
    site.close()


def test_jobs_with_many_stops_let_a_short_one_go_first(long_street):
    site = CountingSite(long_street)
    site.queue_vehicles(range(5))
    site.queue_jobs(
        JobSpec(f"J{n}", "N1", via=tuple(f"N{100 * n + i}" for i in range(2, 62))) for n in range(4)
    )
    site.queue_jobs([JobSpec("good", "N1", "N2")])
    site.epoch()
    assert site.assigned() == {"good", "J0", "J1"}
    site.settle()
    assert len(site.assigned()) == 5


def test_a_burst_and_a_closure_on_a_large_layout_take_a_few_searches_at_each_epoch(searched, long_street):
    site = CountingSite(long_street, searched).measure_landmarks()
    site.queue_vehicles(range(0, 300, 10))
    site.queue_jobs(JobSpec(f"J{n}", f"N{n}", f"N{n + 100}", weight_kg=n % 2) for n in range(50))
    most = 2 * site.router.searches_at_once
    assert max(site.settle()) <= most
    assert site.assigned() == {f"J{n}" for n in range(0, 50, 2)}

    site.queue(SiteCommanded(0, "close", edge=("N9000", "N9001")))
    site.queue_jobs([JobSpec("new", "N400", "N401")])
    assert site.epoch() <= most
    assert "new" in site.assigned()
    assert max(site.settle()) <= most
    assert len(site.assigned()) == 26


def test_a_closure_reroutes_the_nearest_vehicles_first_and_the_others_in_the_next_epochs(
    searched, long_street
):
    site = CountingSite(
        long_street.with_edges([*long_street.edges, Edge("N100", "N102", 500)]), searched
    ).measure_landmarks()
    site.queue_vehicles(range(30))
    site.queue_jobs(JobSpec(f"J{n}", f"N{n}", f"N{200 + n}", vehicle=f"V{n}") for n in range(30))
    site.settle()
    for n in range(0, 30, 2):
        site.report(f"V{n}", "working", f"N{n}", job=f"J{n}")
    site.settle()

    def rerouted():
        return [n for n in range(30) if "N101" not in site.assignment(f"V{n}").loaded_route]

    before = site.searches
    site.queue(SiteCommanded(0, "close", edge=("N100", "N101")))
    assert site.searches - before <= 2 * site.router.searches_at_once
    assert rerouted() == list(range(23, 30))
    assert max(site.settle()) <= 3 * site.router.searches_at_once
    assert rerouted() == list(range(30))


@pytest.mark.parametrize(("kind", "battery_pct"), [("parking", None), ("charger", 5)])
def test_vehicles_find_places_among_thousands_a_few_at_each_tick(searched, long_street, kind, battery_pct):
    places = [Station(f"P{n}", (f"N{100 + n}",), kind) for n in range(2000)]
    site = CountingSite(
        Layout(long_street.nodes, long_street.edges, places), searched, parking={"after_idle_s": 0}
    ).measure_landmarks()
    site.queue_vehicles(range(12), battery_pct=battery_pct)
    for second in range(3):
        before = site.searches
        site.queue(Tick(second))
        assert site.searches - before <= site.router.searches_at_once
    assert {site.assignment(f"V{n}").park for n in range(12)} == {f"P{n}" for n in range(12)}
    assert not site.notices("vehicle_without_charger")


def test_a_long_queue_hears_its_new_reason_over_several_epochs(monkeypatch):
    monkeypatch.setattr(fleet, "MOST_SAID_AT_ONCE", 10)
    site = CountingSite(street())
    site.queue_jobs(JobSpec(f"J{n}", "N1") for n in range(35))
    assert len(site.engine.run_epoch(0, site.policy)) == 10
    site.settle()
    assert {job.reason for job in site.engine.fleet.jobs.values()} == {"no vehicle has reported yet"}


def test_the_memory_of_an_epoch_follows_the_window_and_not_the_queue(monkeypatch):
    monkeypatch.setattr(window, "MOST_PAIRS", 20_000)
    site = CountingSite(street(500))
    site.queue_vehicles(range(500))
    site.queue_jobs(JobSpec(f"J{n}", f"N{n % 20}") for n in range(2000))
    site.epoch()
    tracemalloc.start()
    try:
        site.epoch()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 4 * 500 * 2000  # a single matrix of all pairs, where an epoch needs a dozen
    site.settle()
    assert len(site.assigned()) == 500


def test_a_tenth_of_the_default_limits_fits_into_a_tenth_of_a_gigabyte(monkeypatch):
    """That is half of the documented memory. The rest is for the interpreter, the layout and distances."""
    limits = LimitSettings()
    monkeypatch.setattr(window, "MOST_PAIRS", window.MOST_PAIRS // 10)
    site = CountingSite(street(100))
    tracemalloc.start()
    try:
        site.queue(
            *(VehicleReported(0, f"V{n}", "idle", f"N{n % 100}") for n in range(limits.vehicles // 10))
        )
        site.queue_jobs(JobSpec(f"J{n}", f"N{n % 97}", priority=n % 2) for n in range(limits.open_jobs // 10))
        site.epoch()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(site.assigned()) == 800
    assert peak < 1000e6 / 10


@pytest.mark.parametrize("policy", ["balanced", "fifo", "hungarian-imw"])
@pytest.mark.parametrize("obstacle", [{"weight_kg": 9}, {"requires": ("fork",)}, {"dropoff": "island"}])
def test_no_job_starves_behind_more_urgent_ones_that_nobody_can_serve(monkeypatch, policy, obstacle):
    monkeypatch.setattr(window, "MOST_PAIRS", 12)
    site = CountingSite(street(), policy=policy)
    hopeless = [JobSpec(f"X{n}", "N1", priority=5, **obstacle) for n in range(60)]
    site.queue_jobs([*hopeless[:30], JobSpec("good", "N2"), *hopeless[30:]])
    site.settle()
    assert all(job.reason == "no vehicle has reported yet" for job in site.engine.fleet.jobs.values())
    site.queue_vehicles([0])
    epochs = 1 if "dropoff" not in obstacle else 60
    for _ in range(epochs):
        site.epoch()
    assert site.assigned() == {"good"}


def test_an_urgent_job_enters_a_full_window_at_once(monkeypatch):
    monkeypatch.setattr(window, "MOST_PAIRS", 12)
    site = CountingSite(street())
    site.queue_jobs(JobSpec(f"J{n}", "N1", priority=int(n == 30)) for n in range(60))
    site.settle()
    site.queue_vehicles([0])
    site.epoch()
    assert site.assigned() == {"J30"}


@pytest.mark.parametrize("policy", ["balanced", "dss"])
def test_a_tight_window_loses_no_job_and_replays_from_any_snapshot(tmp_path, monkeypatch, policy):
    monkeypatch.setattr(window, "MOST_PAIRS", 1)
    monkeypatch.setattr(roads, "LARGE_LAYOUT_NODES", 1)
    monkeypatch.setattr(roads, "_NODES_SEARCHED_AT_ONCE", 1)
    site = RecordedSite(tmp_path, policy=policy, journal={"snapshot_s": 300})
    run = RandomRun(policy)
    run.go_on(site, 400)
    assert "done" in run.seen.states.values()
    assert site.engine.fleet.site.window_since > 1
    assert verify_export(site.export(), print).where is None
    assert verify_export(site.export(since_s=site.now_s / 2), print).where is None
    site.close()


def test_a_thousand_requirements_are_matched_and_named_briefly():
    names = tuple(f"tool {n}" for n in range(1000))
    site = StreetSite()
    site.report("near", node="N1", capabilities=names[1:])
    site.submit("J", "N1", requires=names)
    assert site.status("J").reason.endswith("tool 19 and 980 more")
    site.report("far", node="N9", capabilities=names)
    assert site.owner("J") == ("assigned", "far")


def test_pairing_the_heads_of_many_sequences_does_not_go_through_all_of_them_for_each(monkeypatch):
    site, sorts = CountingSite(street(100)), []
    in_order = sequences.in_order
    monkeypatch.setattr(sequences, "in_order", lambda jobs: sorts.append(1) or in_order(jobs))
    site.queue_vehicles(range(100))
    site.queue_jobs(JobSpec(f"J{n}", "N1", sequence=SequenceSlot(f"S{n % 100}", n)) for n in range(300))
    site.epoch()
    site.queue(Tick(1))
    assert len(site.assigned()) == 100
    assert len(sorts) < 10 * 100
