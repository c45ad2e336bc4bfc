"""Closed aisles and places. The loop's bypass runs from N4 by B to N6."""

import pytest

from dispatcher.core.model.specs import VehicleSpec
from dispatcher.journal.verify import verify_export
from tests.support.recorded import RecordedSite
from tests.support.street import StreetSite, loop

BYPASS = ("N3", "N4", "B", "N6", "N7")


def under_way(site):
    """`loaded` carries from N2 to N7, and `empty` drives to N7. Both are at N3."""
    for name, pickup, dropoff in (("loaded", "N2", "N7"), ("empty", "N7", "N8")):
        site.report(name, node="N2")
        site.submit(f"{name} job", pickup, dropoff, vehicle=name)
    site.report("loaded", "working", "N3", job="loaded job")
    site.report("empty", "moving", "N3", job="empty job")
    return site


@pytest.mark.parametrize("what", [{"edge": ("N4", "N5")}, {"edge": ("N6", "N5")}, {"place": "N5"}])
def test_vehicles_on_their_way_go_round_a_closure_loaded_ones_too(what):
    site = under_way(StreetSite(layout=loop()))
    site.command_site("close", **what)
    assert site.assignment("loaded").loaded_route == site.assignment("empty").route == BYPASS
    assert site.owner("empty job") == ("assigned", "empty")


@pytest.mark.parametrize("what", [{"edge": ("N6", "N7")}, {"place": "N7"}])
def test_jobs_that_are_cut_off_say_so_and_carry_on_when_the_way_is_open(what):
    site = under_way(StreetSite(layout=loop()))
    site.command_site("close", **what)
    site.wait(5)
    for job in ("loaded job", "empty job"):
        assert site.status(job).reason.startswith("cut off") and "'N7'" in site.status(job).reason
    assert site.status("loaded job").held and site.assignment("loaded").paused
    assert site.told("empty") is None and len(site.notices("job_cut_off")) == 2
    site.command_site("open", **what)
    told = site.assignment("loaded")
    assert (told.paused, told.loaded_route[-1], site.status("loaded job").held) == (False, "N7", False)
    assert site.told("empty") == "empty job"


def test_a_load_that_is_cut_off_can_go_elsewhere():
    site = under_way(StreetSite(layout=loop()))
    site.command_site("close", place="N7")
    site.resolve("loaded job", "resume", dropoff="N1")
    told = site.assignment("loaded")
    assert (told.paused, told.loaded_route) == (False, ("N3", "N2", "N1"))


def test_a_closed_station_takes_no_job_but_does_not_block_its_road():
    site = StreetSite()
    site.report("V", node="N0")
    site.command_site("close", place="Dock")
    site.submit("there", "Dock")
    site.submit("beyond", "N5")
    assert site.told("V") == "beyond" and "'Dock' is closed" in site.status("there").reason


def test_an_aisle_that_a_vehicle_reports_blocked_is_closed_for_a_while_and_all_go_round():
    site = under_way(StreetSite(layout=loop(), timeouts={"closure_s": 30}))
    site.report("loaded", "working", "N5", job="loaded job", blocked=("N4", "N5"))
    assert site.assignment("loaded").loaded_route == BYPASS[1:] and site.assignment("empty").route == BYPASS
    site.wait(45)
    assert site.engine.fleet.site.closures and len(site.notices("aisle_blocked")) == 1
    site.report("loaded", "working", "B", job="loaded job")
    site.wait(30)
    assert not site.engine.fleet.site.closures and site.notices("closure_ended")


def test_a_blocked_report_does_not_shorten_a_persons_closure():
    site = StreetSite(layout=loop(), timeouts={"closure_s": 5})
    site.command_site("close", edge=("N4", "N5"))
    site.report("V", node="N4", blocked=("N4", "N5"))
    site.report("V", node="N4")
    site.wait(10)
    assert site.engine.fleet.site.closures


@pytest.mark.parametrize(
    "what, cause",
    [
        ({"edge": ("N1", "N3")}, "no edge between 'N1' and 'N3'"),
        ({"edge": ("N1", "Dock")}, "no node 'Dock'"),
        ({"place": "Dok"}, "did you mean 'Dock'"),
        ({}, "either an edge or a place"),
    ],
)
def test_only_what_the_layout_has_can_be_closed(what, cause):
    (complaint,) = StreetSite().command_site("close", **what)
    assert cause in complaint.reason


@pytest.mark.parametrize("how", ["restart", "reload"])
def test_a_road_that_is_removed_under_a_load_gives_a_new_route(tmp_path, how):
    site = under_way(RecordedSite(tmp_path, loop()))
    getattr(site, how)(loop(without=[("N5", "N6")]))
    assert site.assignment("loaded").loaded_route == BYPASS
    site.report("empty", "moving", "N3", job="empty job")
    assert site.assignment("empty").route == BYPASS
    assert verify_export(site.export(), print).where is None


def test_a_reload_leaves_alone_what_still_fits_and_takes_the_new_fleet(tmp_path):
    site = under_way(RecordedSite(tmp_path, loop()))
    site.report("spare", node="N0")
    site.submit("heavy", "N0", weight_kg=900)
    site.command_site("close", edge=("N4", "B"))
    before = [site.assignment(name) for name in ("loaded", "empty")]
    site.reload(loop(without=[("N4", "B")]), [VehicleSpec("spare", capacity_kg=1000)])
    assert [site.assignment(name) for name in ("loaded", "empty")] == before
    assert site.told("spare") == "heavy" and not site.engine.fleet.site.closures
    assert verify_export(site.export(), print).where is None


@pytest.mark.parametrize("fault", ["silent", "unavailable"])
def test_a_way_that_opens_ends_no_hold_that_has_another_cause(fault):
    site = under_way(StreetSite(layout=loop()))
    site.command_site("close", place="N7")
    if fault == "unavailable":
        site.report("loaded", "unavailable", "N3", job="loaded job")
    site.wait(60, silent=["loaded"] if fault == "silent" else [], every=10)
    site.command_site("open", place="N7")
    assert site.status("loaded job").held and f"is {fault}" in site.status("loaded job").reason
    site.report("loaded", "working", "N3", job="loaded job")
    assert not site.status("loaded job").held and not site.assignment("loaded").paused
