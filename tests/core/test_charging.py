"""Topping up, leaving early, the charge that a job takes, and chargers that fail."""

import pytest

from dispatcher.core.model.events import JobSubmitted, Tick
from dispatcher.core.model.specs import JobSpec
from dispatcher.layout.model import Layout, Station
from tests.support.street import StreetSite, street

C1, C2 = Station("C1", ("N1",), "charger"), Station("C2", ("N8",), "charger")


def site_with(*chargers, length=10, **settings):
    plain = street(length)
    return StreetSite(layout=Layout(plain.nodes, plain.edges, chargers), **settings)


def charger_of(site, vehicle):
    told = site.assignment(vehicle)
    return told.park if told and told.charge else None


def test_an_idle_vehicle_tops_up_leaves_when_work_comes_and_ends_when_it_is_charged():
    site = site_with(C1, C2)
    site.report("V", node="N0", battery_pct=25)
    site.report("full", node="N10", battery_pct=60)
    site.wait(1)
    assert (charger_of(site, "V"), charger_of(site, "full")) == ("C1", None)
    site.report("V", node="N1", battery_pct=30, charging=True)
    site.submit("J", "N2")
    assert site.told("V") == "J"
    site.report("V", node="N2", battery_pct=29, done="J")
    site.wait(1)
    site.report("V", node="N1", battery_pct=80, charging=True)
    assert charger_of(site, "V") is None


@pytest.mark.parametrize("why", ["disable", "pause", "off"])
def test_no_top_up_moves_a_vehicle_that_should_stay(why):
    site = site_with(C1, battery={"top_up_pct": 0} if why == "off" else {})
    site.report("V", node="N0", battery_pct=25)
    if why != "off":
        site.command("V", why)
    site.wait(3)
    assert charger_of(site, "V") is None


def test_a_low_vehicle_takes_the_charger_from_one_that_tops_up():
    site = site_with(C1)
    site.report("V", node="N1", battery_pct=40)
    site.wait(1)
    site.report("low", node="N5", battery_pct=20)
    assert (charger_of(site, "low"), charger_of(site, "V")) == ("C1", None)
    assert site.assignment("V").park not in (None, "C1")


@pytest.mark.parametrize("level_pct, priority, after_s", [(75, 9, 0), (75, 0, 120), (35, 9, None)])
def test_a_charging_vehicle_leaves_early_for_a_pressing_job(level_pct, priority, after_s):
    site = site_with(C1)
    site.report("V", node="N1", battery_pct=10)
    site.report("V", node="N1", battery_pct=level_pct, charging=True)
    site.submit("J", "N2", priority=priority)
    while site.told("V") is None and site.now_s < 300:
        site.wait(5, every=5)
    assert (site.now_s if site.told("V") else None) == after_s


def test_a_long_job_goes_to_a_vehicle_that_can_finish_it():
    site = site_with(length=30)
    site.report("near", node="N0", battery_pct=21)
    site.report("far", node="N9", battery_pct=70)
    site.submit("long", "N0", "N30")
    site.submit("short", "N0", "N2")
    assert (site.told("far"), site.told("near")) == ("long", "short")


def test_the_use_of_charge_is_learned_and_a_vehicle_charges_for_a_job_that_none_could_finish():
    site = site_with(C1, battery={"top_up_pct": 0})
    site.report("V", node="N0", battery_pct=79)
    site.submit("first", "N0", "N10")
    site.report("V", "working", "N0", job="first", battery_pct=79)
    site.report("V", "idle", "N10", done="first", battery_pct=34)
    site.submit("back", "N10", "N0")
    assert site.owner("back") == ("queued", None) and charger_of(site, "V") == "C1"
    site.report("V", node="N1", battery_pct=60, charging=True)
    site.report("V", node="N1", battery_pct=80, charging=True)
    assert site.told("V") == "back"


def test_a_frugal_vehicle_earns_longer_jobs():
    site = site_with(length=30)
    site.report("V", node="N0", battery_pct=23)
    site.submit("long", "N0", "N30")
    assert "enough charge" in site.status("long").reason
    site.submit("first", "N0", "N10")
    site.report("V", "idle", "N10", done="first", battery_pct=22)
    assert site.told("V") == "long"


@pytest.mark.parametrize("sign", [{"charge_failed": True}, {}, {"charging": True}])
def test_a_charger_that_does_not_charge_is_reported_and_the_vehicle_goes_to_another(sign):
    site = site_with(C1, C2)
    site.report("V", node="N0", battery_pct=15)
    site.report("V", node="N1", battery_pct=15, **sign)
    while charger_of(site, "V") != "C2" and site.now_s < 1400:
        site.wait(10, every=10)
    (warning,) = site.notices("charger_failed")
    assert charger_of(site, "V") == "C2" and "'C1'" in warning.reason


def test_a_slow_charger_is_no_false_alarm():
    site = site_with(C1, C2)
    for minute in range(0, 180, 10):
        site.report("V", node="N1", battery_pct=15 + minute // 10, charging=True)
        site.wait(600, every=30)
    assert charger_of(site, "V") == "C1" and not site.notices("charger_failed")


def test_the_only_charger_is_tried_again_after_a_while():
    site = site_with(C1, timeouts={"closure_s": 60})
    site.report("V", node="N1", battery_pct=15)
    site.report("V", node="N1", battery_pct=15, charge_failed=True)
    site.wait(50, every=10)
    assert charger_of(site, "V") is None and site.notices("vehicle_without_charger")
    site.wait(20, every=10)
    assert charger_of(site, "V") == "C1"


def test_a_vehicle_that_was_towed_off_the_only_charger_is_named_and_remove_frees_it():
    site = site_with(C1)
    site.report("towed", node="N1", battery_pct=10, charging=True)
    site.wait(50, silent=["towed"], every=10)
    site.report("V", node="N5", battery_pct=12)
    site.wait(30, silent=["towed"], every=10)
    (warning,) = site.notices("vehicle_without_charger")
    assert warning.vehicle == "V" and "towed holds one" in warning.reason
    site.command("towed", "remove")
    assert charger_of(site, "V") == "C1"


@pytest.mark.parametrize("level_pct, ends_pct", [(60, 80), (90, 100)])
def test_a_vehicle_that_is_sent_to_charge_takes_no_job_until_it_is_charged(level_pct, ends_pct):
    site = site_with(C1)
    site.report("V", node="N0", battery_pct=level_pct)
    site.command("V", "charge")
    site.submit("J", "N2", priority=9)
    site.report("V", node="N1", battery_pct=ends_pct - 1, charging=True)
    assert charger_of(site, "V") == "C1"
    site.report("V", node="N1", battery_pct=ends_pct, charging=True)
    assert site.told("V") == "J"


@pytest.mark.parametrize("why", ["closed", "fails", "pressing"])
def test_a_job_that_no_charge_covers_does_not_keep_the_vehicle_from_the_others(why):
    site = site_with(C1, battery={"use_pct_per_km": 100})
    site.report("V", node="N1", battery_pct=60)
    if why == "closed":
        site.command_site("close", place="C1")
    site.submit("long", "N1", "N10")
    assert charger_of(site, "V") == (None if why == "closed" else "C1")
    site.report("V", node="N1", battery_pct=60, charge_failed=why == "fails", charging=why == "pressing")
    site.submit("short", "N1", "N2", priority=9 if why == "pressing" else 0)
    site.wait(2)
    assert site.told("V") == "short"


@pytest.mark.parametrize("kept_by", [None, "disable", "pause", "fault"])
def test_a_vehicle_charges_for_a_job_unless_another_will_return_charged(kept_by):
    site = site_with(C1, C2, battery={"use_pct_per_km": 100, "top_up_pct": 0})
    site.report("low", "unavailable" if kept_by == "fault" else "idle", "N8", battery_pct=10)
    if kept_by in ("disable", "pause"):
        site.command("low", kept_by)
    site.report("V", node="N1", battery_pct=60)
    site.submit("long", "N1", "N10")
    site.wait(2)
    assert charger_of(site, "V") == ("C1" if kept_by else None)


@pytest.mark.parametrize("timer_is_due", [False, True])
@pytest.mark.parametrize("job_arrives", [False, True])
def test_a_top_up_waits_for_a_new_jobs_epoch_but_not_for_the_timers(timer_is_due, job_arrives):
    """The journal does not hold the tick at which the timer fell due."""
    site = site_with(C1)
    site.report("V", node="N0", battery_pct=25)
    if timer_is_due:
        site.engine.fleet.want_epoch("timer")
    if job_arrives:
        site.engine.apply(JobSubmitted(site.now_s, JobSpec("J", "N2")))
    site.engine.apply(Tick(site.now_s + 1))
    assert site.engine.fleet.vehicles["V"].sent_to_charge is not job_arrives


@pytest.mark.parametrize("other_is_sent_first", [False, True])
def test_a_vehicle_that_is_plugged_in_at_another_charger_holds_that_one(other_is_sent_first):
    site = site_with(C1, C2)
    site.report("V", node="N4", battery_pct=15)
    assert charger_of(site, "V") == "C1"
    if other_is_sent_first:
        site.report("other", node="N10", battery_pct=18)
    site.report("V", node="N8", battery_pct=14, charging=True)
    site.wait(1)
    site.report("other", node="N10", battery_pct=18)
    site.wait(1)
    assert (charger_of(site, "V"), charger_of(site, "other")) == ("C2", "C1")


def test_a_vehicle_that_stays_plugged_in_at_a_failed_charger_does_not_discredit_the_next():
    site = site_with(C1, C2)
    site.report("V", node="N1", battery_pct=15, charging=True)
    site.wait(3000, every=20)
    assert [notice.reason[:4] for notice in site.notices("charger_failed")] == ["'C1'"]
    assert [notice.vehicle for notice in site.notices("vehicle_stalled")] == ["V"]
