import pytest

from dispatcher.core.model.events import ClockStepped, Resumed
from tests.support.street import StreetSite


@pytest.fixture
def site():
    """A is on its way to J, and B stands far off."""
    site = StreetSite(policy="hungarian-imw")
    site.report("A", node="N0")
    site.report("B", node="N9")
    site.submit("J", "N1", "N2")
    assert site.told("A") == "J"
    return site


def test_an_assignment_not_taken_up_goes_to_another_and_is_not_offered_back(site):
    site.wait(20)
    assert site.told("A") == "J"
    site.wait(1)
    assert (site.told("A"), site.told("B")) == (None, "J")
    site.report("B", "moving", "N9", job="J")
    site.wait(300)
    assert site.told("B") == "J"
    assert len(site.notices("vehicle_rested")) == 1


def test_a_declined_job_goes_to_another_at_once(site):
    site.report("A", node="N0", declined="J")
    assert site.owner("J") == ("assigned", "B")


def test_the_only_vehicle_is_offered_a_job_that_it_ignores_ever_more_rarely():
    site = StreetSite()
    site.report("A", node="N0")
    site.submit("J", "N1")
    site.wait(600)
    assert [notice.reason.split()[-2] for notice in site.notices("vehicle_rested")] == [
        "60",
        "120",
        "240",
        "480",
    ]


def test_a_vehicle_silent_before_the_pickup_loses_its_job_and_its_assignment(site):
    site.report("A", "moving", "N1", job="J")
    site.wait(46, silent=["A"])
    assert (site.told("A"), site.told("B")) == (None, "J")


@pytest.mark.parametrize(
    "trouble", ["silent", "unavailable", "failed", "rebooted", "idle", "setting off again"]
)
def test_a_job_stays_with_a_vehicle_that_has_trouble_under_load_until_a_person_requeues_it(site, trouble):
    site.report("A", "working", "N1", job="J")
    if trouble == "unavailable":
        site.report("A", "unavailable", "N1", job="J")
    elif trouble == "failed":
        site.report("A", "working", "N1", job="J", failed="J")
    elif trouble == "rebooted":
        site.report("A", "idle", "N1")
    elif trouble != "silent":
        site.report("A", "idle" if trouble == "idle" else "moving", "N1", job="J")
    site.wait(100, silent=["A"] if trouble == "silent" else [])
    assert site.owner("J") == ("started", "A")
    assert [notice.job for notice in site.notices("vehicle_lost_under_load")] == ["J"]
    site.resolve("J", "requeue")
    site.report("A", "working", "N1", job="J")
    assert site.owner("J") == ("assigned", "B")


def test_a_person_can_fail_a_held_job(site):
    site.report("A", "working", "N1", job="J")
    site.wait(50, silent=["A"])
    site.resolve("J", "fail")
    assert (site.status("J").state, site.told("A")) == ("failed", None)


def test_a_held_job_carries_on_when_its_vehicle_does(site):
    site.report("A", "working", "N1", job="J")
    site.wait(50, silent=["A"])
    site.report("A", "working", "N2", job="J")
    site.report("A", "idle", "N2", done="J")
    assert [status.change for status in site.statuses("J")[-3:]] == ["held", "resumed", "done"]


def test_a_vehicle_that_forgets_a_job_before_the_pickup_is_offered_it_again(site):
    site.report("A", "moving", "N1", job="J")
    seq = site.assignment("A").seq
    site.report("A", "idle", "N0")
    assert (site.told("A"), site.assignment("A").seq) == ("J", seq + 1)


def test_a_vehicle_that_starts_its_old_job_across_a_redirect_keeps_it():
    site = StreetSite(policy="hungarian-im")
    site.report("A", node="N4")
    site.report("B", node="N9")
    site.submit("old", "N6")
    site.submit("new", "N3", weight_kg=0, vehicle="A")
    assert (site.told("A"), site.told("B")) == ("new", "old")
    site.report("A", "working", "N6", job="old")
    assert (site.told("A"), site.told("B")) == ("old", None)
    assert site.owner("new") == ("queued", None)
    site.report("B", "working", "N6", job="old")
    site.report("B", "idle", "N6", done="old")
    assert site.owner("old") == ("started", "A")
    site.report("A", "idle", "N6")
    assert site.owner("old") == ("done", "B")


def test_late_and_repeated_reports_run_no_state_backward(site):
    site.report("A", "working", "N1", job="J")
    site.report("A", "moving", "N1", job="J")
    site.report("A", "idle", "N2", done="J")
    site.submit("K", "N2")
    site.report("A", "working", "N1", job="J")
    site.report("A", "idle", "N2", done="J")
    assert [status.state for status in site.statuses("J")] == [
        "queued",
        "assigned",
        "started",
        "started",
        "done",
    ]
    assert [status.state for status in site.statuses("K")] == ["queued", "assigned"]


@pytest.mark.parametrize("offset_s", [-5 * 3600, 5 * 3600])
def test_a_vehicles_clock_orders_only_its_own_reports(site, offset_s):
    site.report("A", "working", "N1", job="J", clock_s=offset_s + 10)
    site.report("A", "idle", "N0", clock_s=offset_s + 9)
    assert site.status("J").change == "started"
    site.report("A", "working", "N2", job="J", clock_s=offset_s - 3600)
    assert site.engine.fleet.vehicles["A"].node == "N2"


def test_a_clock_set_back_a_little_is_followed_after_a_few_reports(site):
    site.report("B", node="N9", clock_s=1000)
    for second in range(4):
        site.report("B", node="N8", clock_s=900 + second)
    assert site.engine.fleet.vehicles["B"].node == "N8"


def test_a_done_left_over_from_an_older_job_with_the_same_id_finishes_nothing():
    site = StreetSite()
    site.report("A", node="N0", done="J")
    site.submit("J", "N1")
    site.report("A", "moving", "N1", job="J", done="J")
    site.report("A", "working", "N1", job="J", done="J")
    assert site.status("J").state == "started"
    site.report("A", "idle", "N1", done="J")
    assert site.status("J").state == "done"


def test_costs_follow_a_position_that_jumps(site):
    site.report("A", "moving", "N10", job="J")
    site.report("B", x=140.0, y=3.0)
    site.wait(30)
    assert site.assignment("B").route == ("N1",)


@pytest.mark.parametrize("position", [{"x": 500.0, "y": 200.0}, {"node": "nowhere"}])
def test_a_vehicle_off_the_map_gets_no_job_and_the_job_says_why(position):
    site = StreetSite()
    site.report("A", **position)
    site.submit("J", "N1")
    assert site.status("J").state == "queued"
    assert "off the map" in site.status("J").reason


def test_a_low_vehicle_gets_no_job_until_it_has_charged():
    site = StreetSite()
    site.report("A", node="N0", battery_pct=19)
    site.submit("J", "N1")
    assert "battery is low" in site.status("J").reason
    site.report("A", node="N0", battery_pct=79, charging=True)
    assert site.told("A") is None
    site.report("A", node="N0", battery_pct=80, charging=True)
    assert site.told("A") == "J"


@pytest.mark.parametrize("policy", ["hungarian-imw", StreetSite().settings.policy])
def test_a_job_does_not_flip_between_two_nearly_equal_vehicles(policy):
    site = StreetSite(policy=policy)
    site.report("B", node="N6")
    site.submit("J", "N5")
    site.report("B", "moving", "N6", job="J")
    for turn in range(6):
        site.report("A", node="N4", speed_mps=1.002 if turn % 2 else 0.998)
        site.wait(31)
    assert [status.vehicle for status in site.statuses("J")] == [None, "B"]


def test_after_an_hour_away_vehicles_get_time_to_report(site):
    site.report("A", "moving", "N1", job="J")
    site.now_s += 3600
    site.apply(Resumed(site.now_s))
    site.submit("K", "N9")
    site.wait(44, silent=["A", "B"])
    assert (site.told("A"), site.told("B")) == ("J", None)
    site.wait(2, silent=["A"])
    assert [notice.vehicle for notice in site.notices("vehicle_lost")] == ["A"]


@pytest.mark.parametrize("step_s", [-86_400, 86_400])
def test_a_jump_of_the_clock_loses_no_vehicle_and_stretches_no_wait(site, step_s):
    site.now_s += step_s
    site.apply(ClockStepped(site.now_s, step_s))
    site.wait(10, silent=["A", "B"])
    site.report("A", "working", "N1", job="J")
    assert site.status("J").wait_s == 10
    assert not site.notices("vehicle_lost")


def test_a_long_wait_raises_one_alert_and_a_long_lost_vehicle_is_forgotten():
    site = StreetSite(timeouts={"long_wait_s": 50, "forget_vehicle_s": 60})
    site.report("A", node="island")
    site.submit("J", "N1")
    site.wait(100, silent=["A"])
    assert len(site.notices("job_waiting_long")) == 1
    assert not site.engine.fleet.vehicles


def test_idle_with_the_jobs_id_does_not_take_it_up(site):
    site.report("A", "idle", "N0", job="J")
    site.wait(21)
    assert site.told("B") == "J"


@pytest.mark.parametrize(
    "report", [{"status": "working"}, {"status": "unavailable", "job": "J", "phase": "carrying"}]
)
def test_a_job_counts_as_started_when_the_report_shows_it_in_another_way(site, report):
    site.report("A", node="N1", **report)
    assert site.owner("J") == ("started", "A")


def test_a_requeue_that_comes_twice_leaves_the_job_with_its_new_vehicle(site):
    site.report("A", "working", "N1", job="J")
    site.report("A", "unavailable", "N1", job="J")
    site.resolve("J", "requeue")
    site.report("B", "working", "N1", job="J")
    site.resolve("J", "requeue")
    assert site.owner("J") == ("started", "B")
