"""A driver's taps against the engine and its journal, on a clock that the test moves."""

import random

import pytest

from dispatcher.core.model.events import JobUpdated
from dispatcher.core.model.specs import JobSpec
from dispatcher.journal.verify import verify_export
from dispatcher.layout.model import Station
from dispatcher.web.driver import view_of
from dispatcher.web.driver_reports import Tap, reports_for
from dispatcher.web.responses import RefusedError
from tests.support.recorded import RecordedSite
from tests.support.street import loop

LAYOUT = loop(Station("Charger", ("N10",), "charger"))


class DrivenSite(RecordedSite):
    def tap(self, vehicle, action, job=None, **fields):
        tap, found = Tap(action=action, job=job, **fields), job and self.recorder.job(job)
        for report in reports_for(self.engine.fleet, vehicle, tap, found, self.now_s):
            self.apply(report)
        return self.view(vehicle)

    def view(self, vehicle):
        return view_of(self.engine.fleet, self.engine.fleet.vehicles[vehicle])

    def pass_time(self, seconds, awake=()):
        for _ in range(seconds // 10):
            for vehicle in awake:
                self.tap(vehicle, "poll")
            self.wait(10, every=10)

    def refusal(self, *tap, **fields):
        with pytest.raises(RefusedError) as refused:
            self.tap(*tap, **fields)
        return refused.value.status


@pytest.fixture
def site(tmp_path):
    """The job J is offered to A, which is 200 s from its pickup."""
    site = DrivenSite(tmp_path, LAYOUT)
    assert site.tap("A", "poll").step == "locate"
    site.tap("A", "locate", place="N1")
    site.submit("J", "Dock", "N5")
    assert (site.view("A").step, site.view("A").seconds_left) == ("offered", 20)
    yield site
    site.close()


def test_a_phone_may_sleep_through_a_job_and_a_restart_and_each_tap_may_come_twice(site):
    for action, step in (("accept", "accepted"), ("arrived", "started"), ("done", "idle")):
        assert site.tap("A", action, "J").step == site.tap("A", action, "J").step == step
        if step != "idle":
            site.pass_time(100)
            site.restart(LAYOUT)
            site.pass_time(100)
            assert site.view("A").step == step
    assert (site.owner("J"), site.view("A").node) == (("done", "A"), "N5")
    assert not site.notices("vehicle_lost") and not any(each.held for each in site.statuses("J"))


def test_an_accepted_job_is_not_redirected_to_a_nearer_vehicle(site):
    site.tap("A", "accept", "J")
    site.tap("B", "locate", place="Dock")
    site.pass_time(60, awake="B")
    assert site.owner("J") == ("assigned", "A")


@pytest.mark.parametrize("last", ["accept", "arrived"])
def test_a_driver_who_never_comes_back_is_noticed_and_the_load_goes_to_no_other(site, last):
    site.tap("B", "locate", place="N9")
    site.tap("A", "accept", "J")
    site.tap("A", last, "J")
    site.pass_time(1500, awake="B")
    assert site.notices("vehicle_stalled") and site.status("J").held and site.status("J").vehicle == "A"
    assert site.tap("A", "poll").step == {"accept": "recalled", "arrived": "started"}[last]
    site.tap("A", {"accept": "release", "arrived": "done"}[last], "J")
    assert site.engine.fleet.vehicles["A"].why_unavailable() is None


@pytest.mark.parametrize(("answer", "state"), [("release", "cancelled"), ("arrived", "started")])
def test_a_cancel_waits_until_the_driver_has_seen_it(site, answer, state):
    site.tap("A", "accept", "J")
    site.cancel("J")
    site.pass_time(60, awake="A")
    assert (site.view("A").step, site.status("J").state) == ("recalled", "assigned")
    site.tap("A", answer, "J")
    assert site.status("J").state == state


@pytest.mark.parametrize(("leave", "come_back"), [("away", "poll"), ("break", "resume")])
def test_a_dark_screen_or_a_break_gives_the_offer_back_at_once_with_no_rest_and_no_alert(
    site, leave, come_back
):
    site.tap("A", leave)
    assert site.status("J").state == "queued"
    site.pass_time(300)
    site.restart(LAYOUT)
    if leave == "break":
        assert site.tap("A", "away").step == site.tap("A", "poll").step == "break"
    assert site.tap("A", come_back).step == "offered"
    assert not site.notices("vehicle_lost") and not site.notices("vehicle_rested")


def test_work_done_offline_on_an_offer_that_ran_out_counts(site):
    site.pass_time(60)
    assert site.status("J").state == "queued" and site.notices("vehicle_lost")
    assert site.refusal("A", "accept", "J") == 409
    view = site.tap("A", "done", "J")
    assert (site.owner("J"), view.node, view.notice) == (("done", "A"), "N5", "rested")


@pytest.mark.parametrize("heard", ["poll", "accept", "arrived"])
def test_a_load_that_was_taken_offline_to_the_former_dropoff_is_held_and_not_done(site, heard):
    site.tap("A", heard, None if heard == "poll" else "J")
    site.apply(JobUpdated(site.now_s, JobSpec("J", "", "N7"), ("dropoff",)))
    for _ in range(2):
        view = site.tap("A", "done", "J", place="N5")
        assert (view.step, view.job.stops) == ("held", ("Dock", "N7"))
    assert site.status("J").held and "took the load to 'N5'" in site.status("J").reason
    assert site.tap("A", "arrived", "J").step == "started"
    site.tap("A", "done", "J", place="N7")
    assert site.owner("J") == ("done", "A")


def test_nor_is_it_done_if_its_offer_had_run_out(site):
    site.pass_time(60)
    site.apply(JobUpdated(site.now_s, JobSpec("J", "", "N7"), ("dropoff",)))
    view = site.tap("A", "done", "J", place="N5")
    assert (view.step, view.job.stops, site.owner("J")) == ("held", ("Dock", "N7"), ("started", "A"))


@pytest.mark.parametrize("offline_s", [0, 60])
@pytest.mark.parametrize("action", ["arrived", "done"])
def test_a_load_that_was_fetched_offline_from_the_former_pickup_is_held(site, action, offline_s):
    site.pass_time(offline_s)
    site.apply(JobUpdated(site.now_s, JobSpec("J", "N2"), ("pickup",)))
    for _ in range(2):
        view = site.tap("A", action, "J", stops=("Dock", "N5"))
        assert (view.step, view.job.stops) == ("held", ("N2", "N5"))
    assert site.status("J").held and "went to 'Dock' without having seen" in site.status("J").reason
    assert site.tap("A", "arrived", "J", stops=("N2", "N5")).step == "started"
    site.tap("A", "done", "J", stops=("N2", "N5"))
    assert site.owner("J") == ("done", "A")


def test_a_load_that_has_missed_a_stop_which_was_added_meanwhile_is_held(site):
    site.tap("A", "accept", "J")
    site.apply(JobUpdated(site.now_s, JobSpec("J", "", via=("N7",)), ("via",)))
    assert site.tap("A", "arrived", "J", stops=("Dock", "N5")).step == "started"
    assert site.tap("A", "done", "J", stops=("Dock", "N5")).step == "held"
    assert "the new stops on the way" in site.status("J").reason


def test_a_driver_cannot_touch_a_job_that_is_or_was_only_anothers(site):
    site.tap("B", "locate", place="N9")
    for action in ("accept", "arrived", "done"):
        assert site.refusal("B", action, "J") == site.refusal("B", action, "no such job") == 409
    site.tap("B", "cannot", "J")
    assert site.owner("J") == ("assigned", "A")
    site.tap("A", "cannot", "J", cause="blocked")
    site.pass_time(10, awake="AB")
    site.tap("B", "arrived", "J")
    assert (site.refusal("A", "done", "J"), site.owner("J")) == (409, ("started", "B"))


def test_a_load_that_is_missing_calls_a_person_and_does_not_rest_the_driver(site):
    site.tap("A", "accept", "J")
    view = site.tap("A", "cannot", "J", cause="no_load")
    assert (view.step, view.notice) == ("idle", None)
    assert site.engine.fleet.jobs["J"].needs_person and "the load is not there" in site.status("J").reason


def test_after_the_pickup_cannot_holds_the_job_until_the_operator_or_the_driver_carries_on(site):
    site.tap("A", "arrived", "J")
    site.tap("A", "cannot", "J", cause="vehicle")
    site.pass_time(30, awake="A")
    assert site.view("A").step == "held" and "the vehicle has a fault" in site.status("J").reason
    site.resolve("J", "resume", dropoff="N7")
    site.pass_time(60)
    view = site.tap("A", "poll")
    assert (view.step, view.job.stops, view.loaded_route[-1]) == ("started", ("Dock", "N7"), "N7")
    assert site.tap("A", "cannot", "J").step == "held" and site.refusal("A", "break") == 409
    assert site.tap("A", "arrived", "J").step == "started" and not site.status("J").held


def test_a_driver_is_sent_to_a_place_and_to_a_charger(site):
    site.cancel("J")
    site.command("A", "send", place="N2")
    assert (site.view("A").step, site.view("A").route) == ("sent", ("N1", "N2"))
    assert site.tap("A", "locate", place="N2").step == "idle"
    site.command("A", "charge")
    assert site.tap("A", "locate", place=site.view("A").place).step == "charging"
    site.tap("A", "away")
    site.pass_time(900)
    assert site.tap("A", "poll").step == "charging" and not site.notices("charger_failed")
    assert site.tap("A", "resume").step == "idle"
    assert site.engine.fleet.vehicles["A"].why_unavailable() is None


def test_no_page_speaks_for_a_vehicle_that_reports_itself_or_from_an_unknown_place(site):
    site.report("AGV", node="N9")
    assert (site.refusal("AGV", "poll"), site.refusal("B", "locate", place="Mars")) == (423, 422)


@pytest.mark.parametrize("seed", range(5))
def test_after_any_taps_and_commands_attentive_drivers_finish_every_job_once(site, seed):
    chance, jobs = random.Random(seed), ["J"]
    site.tap("B", "locate", place="N9")
    for _ in range(120):
        vehicle, job, kind = chance.choice("AB"), chance.choice(jobs[-3:]), chance.random()
        try:
            if kind < 0.1:
                jobs.append(f"J{len(jobs)}")
                site.submit(jobs[-1], "N2", "N4")
            elif kind < 0.2:
                chance.choice([site.cancel, lambda job: site.resolve(job, "resume")])(job)
            elif kind < 0.23:
                site.restart(LAYOUT)
            elif kind < 0.35:
                site.pass_time(chance.choice([10, 60]))
            elif kind < 0.5:
                site.tap(vehicle, chance.choice(["poll", "poll", "away", "break", "resume"]))
            else:
                site.tap(
                    vehicle, chance.choice(["accept", "accept", "arrived", "done", "cannot", "release"]), job
                )
        except RefusedError:
            pass
    next_taps = {"offered": "accept", "accepted": "arrived", "recalled": "release", "break": "resume"}
    for _ in range(200):
        for vehicle in "AB" if site.engine.fleet.jobs else "":
            view = site.tap(vehicle, "poll")
            if view.step != "idle":
                site.tap(vehicle, next_taps.get(view.step, "done"), view.job and view.job.id)
            site.pass_time(10)
    for job in jobs:
        ends = [each for each in site.statuses(job) if each.change in ("done", "cancelled", "failed")]
        assert [each.state for each in ends] in (["done"], ["cancelled"]), job
    verdict = verify_export(site.export(), print)
    assert (verdict.mismatches, verdict.decisions > 0) == (0, True), verdict.where
