"""People steer jobs and vehicles. The street's nodes are 100 m apart, and vehicles drive at 1 m/s."""

import pytest

from dispatcher.core.model.specs import VehicleSpec
from dispatcher.journal.verify import verify_export
from dispatcher.layout.model import Station
from tests.support.recorded import RecordedSite
from tests.support.street import StreetSite, loop


def carrying(site, dropoff="N9", **fields):
    site.report("V", node="N0")
    site.submit("J", "N1", dropoff, **fields)
    site.report("V", "working", "N1", job="J")
    return site


def committed(site):
    site.report("V", node="N0", commits=True)
    site.submit("J", "N1", "N9")
    site.report("V", "moving", "N1", job="J", committed=True, commits=True)
    return site


def test_a_status_says_when_it_was_decided_and_when_the_job_will_reach_its_next_step():
    site = StreetSite(handling={"setup": {"kind": "uniform", "low_s": 60, "high_s": 60}})
    site.now_s = 7
    site.report("V", node="N0")
    site.submit("J", "N2", "N5")
    assert (site.status("J").time_s, site.status("J").eta_s) == (7, 200)
    site.now_s = 210
    site.report("V", "working", "N2", job="J")
    assert site.status("J").eta_s == pytest.approx(300 + 60, abs=1)
    site.report("V", "unavailable", "N3", job="J")
    assert (site.status("J").held, site.status("J").eta_s) == (True, None)


def test_a_changed_pickup_takes_the_job_to_the_vehicle_that_is_now_nearest():
    site = StreetSite()
    site.report("A", node="N0")
    site.report("B", node="N10")
    site.submit("J", "N1", "N5")
    site.update("J", by="Kim", pickup="N9")
    assert (site.owner("J"), site.told("A"), site.assignment("B").job.pickup) == (
        ("assigned", "B"),
        None,
        "N9",
    )
    assert [(each.job, each.by) for each in site.notices("command_obeyed")] == [("J", "Kim")]


def test_a_job_that_is_sent_again_after_a_change_is_no_other_job():
    site = carrying(StreetSite())
    site.update("J", dropoff="N5")
    site.submit("J", "N1", "N9")
    assert not site.complaints() and site.assignment("V").job.dropoff == "N5"


@pytest.mark.parametrize(
    "change, cause",
    [
        ({"pickup": "N2"}, "pickup can no longer change"),
        ({"dropoff": None}, "needs a dropoff"),
        ({"dropoff": "Dok"}, "did you mean 'Dock'"),
        ({"dropoff": "island"}, "no open way"),
        ({"dropoff": "N5", "priority": 3}, "priority can no longer change"),
    ],
)
def test_a_started_job_keeps_all_that_cannot_change(change, cause):
    site = carrying(StreetSite())
    before = site.assignment("V")
    site.update("J", **change)
    assert cause in site.complaints()[0] and site.assignment("V") == before


def test_a_new_route_under_load_leaves_out_the_stops_that_lie_behind():
    site = carrying(StreetSite(), "N0", via=("N3", "N1", "N6"))
    for node in ("N2", "N3", "N2"):
        site.report("V", "working", node, job="J")
    site.update("J", via=("N4",))
    assert "must begin with those" in site.complaints()[0]
    site.update("J", dropoff="N7")
    told = site.assignment("V")
    assert (told.loaded, told.stops_passed) == (True, 1)
    assert told.loaded_route == ("N2", "N1", "N2", "N3", "N4", "N5", "N6", "N7")


@pytest.mark.parametrize("picks", [False, True])
def test_the_pickup_of_a_committed_job_changes_only_once_its_vehicle_has_let_go(picks):
    site = committed(StreetSite())
    site.update("J", pickup="N4")
    assert site.told("V") is None and site.owner("J") == ("assigned", "V")
    site.report("V", "working" if picks else "idle", "N1", job="J" if picks else None, commits=True)
    assert site.assignment("V").job.pickup == ("N1" if picks else "N4")
    assert ("too late" in site.status("J").reason) == picks


def test_a_job_that_is_done_before_its_change_took_effect_says_so():
    site = committed(StreetSite())
    site.update("J", pickup="N4")
    site.report("V", "idle", "N9", done="J", commits=True)
    assert site.status("J").state == "done"
    assert site.status("J").reason == "finished by V, so the change came too late"


def test_a_held_job_is_resumed_to_another_dropoff_and_a_stale_failure_does_not_hold_it_again():
    site = carrying(StreetSite())
    site.report("V", "working", "N9", job="J", failed="J")
    site.resolve("J", "resume", dropoff="N7", by="Kim")
    told = site.assignment("V")
    assert (told.job.dropoff, told.loaded_route, told.resumes) == ("N7", ("N9", "N8", "N7"), 1)
    site.wait(3)
    assert not site.status("J").held and "Kim" in site.status("J").reason
    site.report("V", "working", "N8", job="J")
    site.report("V", "idle", "N7", done="J")
    assert site.owner("J") == ("done", "V")


def test_a_resumed_job_is_held_again_if_its_vehicle_does_not_carry_on():
    site = carrying(StreetSite())
    site.report("V", "unavailable", "N4", job="J")
    site.resolve("J", "resume")
    site.wait(25)
    assert site.status("J").held and len(site.notices("vehicle_lost_under_load")) == 2


def test_a_person_finishes_a_held_job_or_queues_it_again_where_the_load_is():
    done, again = carrying(StreetSite()), carrying(StreetSite())
    for site in (done, again):
        site.report("W", node="N10")
        site.report("V", "unavailable", "N4", job="J")
    done.resolve("J", "done")
    assert (done.owner("J"), done.told("V")) == (("done", "V"), None)
    again.resolve("J", "requeue", pickup="N4")
    assert (again.owner("J"), again.assignment("W").job.stops) == (("assigned", "W"), ("N4", "N9"))


def test_a_disabled_vehicle_finishes_its_job_and_gets_no_other_until_it_is_enabled():
    site = StreetSite()
    site.report("V", node="N0")
    site.submit("J", "N1")
    site.command("V", "disable")
    site.submit("K", "N2")
    site.report("V", "working", "N1", job="J")
    site.report("V", "idle", "N1", done="J")
    assert (site.owner("J"), site.owner("K")) == (("done", "V"), ("queued", None))
    assert "disabled" in site.status("K").reason
    site.command("V", "enable")
    assert site.told("V") == "K"


def test_a_paused_vehicle_gives_up_an_unstarted_job_but_keeps_a_load():
    site = carrying(StreetSite())
    site.report("A", node="N10")
    site.report("B", node="N5")
    site.submit("K", "N10")
    for name in "VA":
        site.command(name, "pause")
    assert [(site.told(name), site.assignment(name).paused) for name in "VAB"] == [
        ("J", True),
        (None, True),
        ("K", False),
    ]


def test_a_paused_fleet_keeps_its_jobs_and_no_time_out_runs():
    site = carrying(StreetSite())
    site.report("A", node="N10")
    site.submit("K", "N9")
    site.command("V", "pause")
    site.command_site("pause")
    site.report("late", node="N5")
    site.submit("L", "N5")
    site.wait(1500)
    assert [site.owner(job) for job in "JKL"] == [("started", "V"), ("assigned", "A"), ("queued", None)]
    assert site.assignment("late").paused and not site.notices("vehicle_stalled")
    site.command("A", "resume")
    assert "resume the site" in site.complaints()[0]
    site.command_site("resume")
    site.wait(5)
    assert [site.assignment(name).paused for name in ("V", "A", "late")] == [True, False, False]
    assert (site.told("A"), site.told("late")) == ("K", "L")


def test_a_vehicle_that_is_sent_somewhere_first_delivers_and_takes_no_job_until_it_is_there():
    site = carrying(StreetSite(), "N2")
    site.command("V", "send", place="N6")
    site.submit("K", "N2")
    assert site.told("V") == "J"
    site.report("V", "idle", "N2", done="J")
    assert (site.assignment("V").park, site.owner("K")) == ("N6", ("queued", None))
    site.report("V", "moving", "N4")
    site.report("V", "idle", "N6")
    assert site.told("V") == "K"


@pytest.mark.parametrize("is_loaded", [False, True])
def test_a_vehicle_that_is_sent_to_where_it_stands_has_arrived_without_another_report(is_loaded):
    site = StreetSite()
    if is_loaded:
        carrying(site, "N2").command("V", "send", place="N2")
        site.report("V", "idle", "N2", done="J")
    else:
        site.report("V", node="N2")
        site.command("V", "send", place="N2")
    site.submit("K", "N3")
    assert site.told("V") == "K"


def test_a_vehicle_is_removed_only_without_a_load_and_its_seq_rises_when_it_returns():
    site = carrying(StreetSite())
    site.command("V", "remove")
    assert "may have the load" in site.complaints()[0]
    site.resolve("J", "done")
    last = site.command("V", "remove")[0]
    assert last.removed and "V" not in site.engine.fleet.vehicles
    site.report("V", node="N0")
    site.submit("K", "N1")
    assert site.assignment("V").seq > last.seq


@pytest.mark.parametrize("is_removed", [True, False])
def test_a_job_that_waits_for_vehicles_that_have_left_says_so(is_removed):
    site = StreetSite(timeouts={"forget_vehicle_s": 60})
    site.report("V", node="N0")
    if is_removed:
        site.command("V", "remove")
    else:
        site.wait(100, silent=["V"])
    site.submit("J", "N1")
    site.submit("K", "N1", vehicle="V")
    assert site.status("J").reason == "every vehicle that has reported was removed or forgotten"
    assert site.status("K").reason.endswith("which has not reported, or was removed or forgotten")


@pytest.mark.parametrize(
    "vehicle, action, place, cause",
    [
        ("W", "pause", None, "no vehicle 'W'"),
        ("V", "send", None, "needs one"),
        ("V", "send", "island", "no open way"),
        ("V", "charge", None, "no charger"),
    ],
)
def test_a_command_that_cannot_be_obeyed_says_why(vehicle, action, place, cause):
    site = StreetSite()
    site.report("V", node="N0")
    (complaint,) = site.command(vehicle, action, place=place)
    assert cause in complaint.reason


def test_commands_are_journalled_with_who_and_why_and_kept_over_a_restart(tmp_path):
    site = RecordedSite(tmp_path, loop())
    site.report("V", node="N0")
    site.report("W", node="N0")
    site.command("V", "disable", by="Kim", reason="a new wheel")
    site.command("V", "disable", by="Lee")
    site.command_site("close", edge=("N5", "N4"))
    site.restart(loop())
    site.report("V", node="N3")
    site.report("W", node="N0")
    site.submit("J", "N6")
    assert site.told("V") is None and "B" in site.assignment("W").route
    export = site.export()
    assert '"by":"Kim","reason":"a new wheel"' in export.read_text() and '"by":"Lee"' in export.read_text()
    assert verify_export(export, print).where is None


def test_three_loads_for_a_station_with_three_nodes_go_to_three_nodes():
    site = StreetSite(layout=loop(Station("Wall", ("N7", "N8", "N9"))))
    for name in "ABC":
        site.report(name, node="N0")
        site.submit(f"for {name}", "N1", "Wall", vehicle=name)
    assert sorted(site.assignment(name).loaded_route[-1] for name in "ABC") == ["N7", "N8", "N9"]
    site.report("A", "idle", "N7", done="for A")
    site.submit("next", "N1", "Wall")
    assert site.assignment("A").loaded_route[-1] == "N7"


def test_a_vehicle_without_positioning_is_where_its_work_has_taken_it():
    site = StreetSite()
    site.report("V", node="N0")
    site.submit("J", "N1", "N9")
    site.report("V", "working", job="J")
    assert site.engine.fleet.vehicles["V"].node == "N1"
    site.report("V", "idle", done="J")
    site.submit("K", "N10")
    assert site.assignment("V").route == ("N9", "N10")


def test_a_job_whose_content_is_refused_moves_on_without_resting_anyone_and_then_waits_for_a_person():
    site = StreetSite()
    site.report("A", node="N0")
    site.report("B", node="N5")
    site.submit("J", "N1")
    site.report("A", node="N0", refused="J", reason="no racks")
    assert site.told("B") == "J"
    site.report("B", node="N5", refused="J", reason="no racks")
    assert "no racks" in site.status("J").reason and len(site.notices("job_refused_by_all")) == 1
    site.submit("K", "N0")
    assert site.told("A") == "K" and not site.notices("vehicle_rested")
    site.update("J", action_parameters={"stationType": "floor"})
    assert site.told("B") == "J"


def test_a_cancel_holds_when_the_recalled_vehicle_starts_another_job():
    site = committed(StreetSite())
    site.submit("K", "N2")
    site.cancel("J")
    site.report("V", "working", "N2", job="K", commits=True)
    assert (site.owner("J"), site.owner("K")) == (("cancelled", None), ("started", "V"))


@pytest.mark.parametrize("recall", ["cancel", "update"])
def test_a_restart_sends_no_vehicle_back_to_the_pickup_that_failed_under_load_after_a_recall(
    tmp_path, recall
):
    site = committed(RecordedSite(tmp_path))
    site.cancel("J") if recall == "cancel" else site.update("J", after=("other",))
    site.report("V", "unavailable", "N1", job="J", failed="J", commits=True)
    before = site.assignment("V")
    site.restart()
    assert site.status("J").held and site.assignment("V") == before
    site.report("W", node="N5")
    site.resolve("J", "requeue")
    assert site.told("W") == "J"


@pytest.mark.parametrize(
    ("closed", "opened"),
    [("N4", {"place": "Bay"}), ("Bay", {"place": "N4"}), ("N4", {"edge": ("N3", "N4")})],
)
def test_opening_what_is_closed_under_another_name_says_so(closed, opened):
    site = StreetSite(layout=loop(Station("Bay", ("N4",))))
    site.command_site("close", place=closed)
    site.command_site("open", **opened)
    assert site.complaints()[-1].endswith(f"the place '{closed}' is what is closed")
    site.command_site("close", **opened)
    site.command_site("open", **opened)
    assert site.notices("command_obeyed")[-1].reason.endswith(f"while the place '{closed}' stays closed")
    for _ in range(2):
        site.command_site("open", place=closed)
    assert (len(site.complaints()), site.engine.fleet.site.closures) == (1, ())


def test_a_listed_vehicle_that_has_not_reported_is_not_taken_for_a_misspelt_one():
    site = StreetSite(listed=[VehicleSpec("FL3")])
    site.report("FL2", node="N0")
    site.command("FL3", "disable")
    assert site.complaints() == [
        "'FL3' is in the fleet file, but takes commands only once it has joined with a report"
    ]
