import pytest

from tests.support.recorded import RecordedSite


@pytest.fixture
def site(tmp_path):
    """J has just been redirected from A to B."""
    site = RecordedSite(tmp_path, policy="hungarian-im")
    site.report("A", node="N0")
    site.submit("J", "N5")
    site.report("A", "moving", "N1", job="J")
    site.report("B", node="N5")
    assert site.owner("J") == ("assigned", "B")
    assert (site.told("A"), site.told("B")) == (None, None)
    return site


def test_the_next_vehicle_is_told_once_the_former_has_let_go(site):
    site.report("A", "moving", "N2", job="J")
    assert site.told("B") is None
    site.report("A", "idle", "N2")
    assert (site.told("B"), site.assignment("B").route) == ("J", ("N5",))


def test_the_next_vehicle_is_told_after_a_time_if_the_former_does_not_answer(site):
    site.wait(2)
    assert site.told("B") == "J"


@pytest.mark.parametrize(
    ("report", "state"), [({"status": "working", "job": "J"}, "started"), ({"done": "J"}, "done")]
)
def test_what_the_former_did_while_the_daemon_was_down_is_not_done_again(site, report, state):
    site.now_s += 600
    site.restart()
    site.wait(10, silent=["A"])
    site.report("A", node="N5", **report)
    site.wait(10)
    assert site.owner("J") == (state, "A")
    assert site.assignment("B") is None


def test_two_vehicles_can_swap_jobs(tmp_path):
    site = RecordedSite(tmp_path, policy="hungarian-im")
    site.report("A", node="N0")
    site.report("B", node="N10")
    site.submit("west", "N1")
    site.submit("east", "N9")
    site.report("A", "moving", "N10", job="west")
    site.report("B", "moving", "N0", job="east")
    site.report("C", node="island")
    assert (site.told("A"), site.told("B")) == (None, None)
    site.report("A", node="N10")
    site.report("B", node="N0")
    assert (site.told("A"), site.told("B")) == ("east", "west")


def test_a_vehicle_that_has_not_shown_that_it_heard_the_offer_may_still_act_on_it(tmp_path):
    site = RecordedSite(tmp_path, policy="hungarian-im")
    site.report("A", node="N0")
    site.submit("J", "N5")
    site.report("B", node="N5")
    site.report("A", "working", "N0", job="an older job")
    assert site.told("B") is None


def test_the_former_gets_its_new_job_only_once_it_has_let_go_of_the_old(tmp_path):
    site = RecordedSite(tmp_path, policy="hungarian-im")
    site.report("A", node="N0")
    site.submit("old", "N9")
    site.report("A", "moving", "N1", job="old")
    site.submit("new", "N1")
    assert (site.owner("new"), site.told("A")) == (("assigned", "A"), None)
    site.restart()
    site.report("A", "idle", "N1")
    assert site.told("A") == "new"


def test_what_was_learned_survives_a_restart(site):
    site.report("A", "working", "N5", job="J")
    site.now_s += 40
    site.report("A", "idle", "N5", done="J")
    site.restart()
    assert site.engine.fleet.site.history.on_spot.counted_s == (40,)
