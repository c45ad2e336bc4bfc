"""A vehicle that reports, but gets nowhere. An edge of the street takes 100 s."""

import pytest

from dispatcher.journal.verify import verify_export
from tests.support.recorded import RecordedSite
from tests.support.street import StreetSite


def stalls(site):
    return [notice.vehicle for notice in site.notices("vehicle_stalled")]


def test_a_job_moves_on_from_a_vehicle_that_stands_just_short_of_the_pickup(tmp_path):
    site = RecordedSite(tmp_path, vehicles={"speed_mps": 8})
    site.report("V", node="N0")
    site.report("W", node="N10")
    site.submit("J", "N1")
    site.report("V", "moving", "N0", job="J")
    site.wait(90, every=5)
    assert not stalls(site)
    site.wait(20, every=5)
    assert stalls(site) == ["V"] and (site.told("V"), site.told("W")) == (None, "J")
    site.report("V", node="N0")
    site.submit("K", "N0")
    assert site.told("V") is None
    site.report("V", node="N1")
    assert site.told("V") is not None
    assert verify_export(site.export(), print).where is None


def test_a_loaded_vehicle_that_stands_keeps_its_load_and_no_job_waits_for_it():
    site = StreetSite(policy="hungarian-imw")
    site.report("V", node="N0")
    site.report("W", node="N10")
    site.submit("J", "N0", "N2")
    site.report("V", "working", "N1", job="J")
    site.submit("K", "N2")
    assert site.owner("K") == ("queued", None)
    site.wait(285, every=5)
    assert stalls(site) == ["V"] and (site.owner("J"), site.told("W")) == (("started", "V"), "K")
    assert "no progress" in site.status("J").reason and site.engine.fleet.jobs["J"].needs_person
    site.report("V", "working", "N2", job="J")
    assert not site.engine.fleet.jobs["J"].needs_person


def test_a_committed_job_moves_only_once_the_stalled_vehicle_has_let_go():
    site = StreetSite()
    site.report("V", node="N0", commits=True)
    site.report("W", node="N10")
    site.submit("J", "N1")
    site.report("V", "moving", "N1", x=90.0, y=0.0, job="J", committed=True, commits=True)
    site.wait(300, every=5)
    assert (stalls(site), site.told("V"), site.told("W")) == (["V"], None, None)
    site.report("V", "idle", "N1", x=90.0, y=0.0, commits=True)
    assert site.told("W") == "J"


@pytest.mark.parametrize(
    "job, fields, settings, quiet_s",
    [
        (("N0",), {}, {}, 1400),
        (("N0", "N1"), {}, {"handling": {"setup": {"kind": "uniform", "low_s": 900, "high_s": 1500}}}, 1500),
        (("N0", "N1"), {"remaining_s": 2000.0}, {}, 2000),
        (("N0", "N10"), {}, {}, 1180),
    ],
    ids=["on the spot", "configured", "announced", "a long drive without positions"],
)
def test_slow_work_is_no_false_alarm_but_does_not_hide_a_stall_for_ever(job, fields, settings, quiet_s):
    site = StreetSite(**settings)
    site.report("V", node="N0")
    site.submit("J", *job)
    site.report("V", "working", "N0", job="J", **fields)
    site.wait(quiet_s, every=20)
    assert not stalls(site)
    site.wait(2 * quiet_s, every=20)
    assert stalls(site) == ["V"]


def test_a_vehicle_that_creeps_on_never_stalls_and_one_that_only_jitters_does():
    site = StreetSite()
    for name in ("creeps", "jitters"):
        site.report(name, node="N0")
        site.submit(f"for {name}", "N9", vehicle=name)
    for step in range(40):
        site.report("creeps", "moving", x=step * 0.2, y=0.0, job="for creeps")
        site.report("jitters", "moving", x=step % 2 * 0.1, y=0.0, job="for jitters")
        site.wait(20, every=20)
    assert stalls(site) == ["jitters"]


@pytest.mark.parametrize("action, fields", [("enable", {}), ("send", {"place": "N9"})])
def test_a_command_that_ends_a_stall_ends_the_alert_of_its_job(action, fields):
    site = StreetSite()
    site.report("V", node="N0")
    site.submit("J", "N0", "N3")
    site.report("V", "working", "N1", job="J")
    site.wait(300, every=20)
    assert site.engine.fleet.jobs["J"].needs_person
    site.command("V", action, **fields)
    site.report("V", "working", "N2", job="J")
    assert not site.engine.fleet.jobs["J"].needs_person


def test_slow_work_that_is_announced_after_it_has_begun_is_no_false_alarm():
    site = StreetSite()
    site.report("V", node="N0")
    site.submit("J", "N0", "N1")
    site.report("V", "working", "N0", job="J")
    site.wait(60, every=20)
    site.report("V", "working", "N0", job="J", remaining_s=2000.0)
    site.wait(2000, every=50)
    assert not stalls(site)
    site.wait(2200, every=50)
    assert stalls(site) == ["V"]


def test_a_seldom_used_place_that_is_known_to_be_slow_is_no_false_alarm():
    site = StreetSite()
    state = site.engine.fleet.site
    for number in range(200):
        handling_s, pickup = (1500, "N0") if number % 40 == 0 else (100 + number % 7, "N2")
        state.history = state.history.with_handling(handling_s, (pickup, "N1"), on_spot=False)
    site.report("V", node="N0")
    site.submit("J", "N0", "N1")
    site.report("V", "working", "N0", job="J")
    site.wait(1600, every=50)
    assert not stalls(site)
    site.wait(3200, every=50)
    assert stalls(site) == ["V"]


@pytest.mark.parametrize("announced_s, work_s", [(60, 600), (600, 300), (60, 3000)])
def test_work_that_is_announced_late_and_counted_down_gets_its_time(tmp_path, announced_s, work_s):
    site = RecordedSite(tmp_path)
    site.report("V", node="N0")
    site.submit("J", "N0", "N1")
    site.report("V", "working", "N0", job="J")
    site.wait(announced_s, every=20)
    for remaining_s in range(work_s, -1, -20):
        site.report("V", "working", "N0", job="J", remaining_s=float(remaining_s))
        site.wait(20, every=20)
    assert not stalls(site)
    site.wait(1000, every=20)
    assert stalls(site) == ["V"]
    assert verify_export(site.export(), print).where is None
    site.close()


def test_a_vehicle_that_reports_only_its_stops_has_time_for_the_drive_after_a_via_stop():
    site = StreetSite()
    site.report("V", node="N0")
    site.submit("J", "N0", "N10", via=("N1",))
    site.report("V", "working", "N1", job="J")
    site.wait(1080, every=20)
    assert not stalls(site)
    site.wait(1200, every=20)
    assert stalls(site) == ["V"]
