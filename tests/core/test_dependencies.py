"""Jobs that wait for others."""

import pytest

from dispatcher.journal.verify import verify_export
from tests.support.recorded import RecordedSite


@pytest.fixture
def site(tmp_path):
    site = RecordedSite(tmp_path)
    site.report("A", node="N0")
    site.report("B", node="N5")
    yield site
    assert verify_export(site.export(), print).where is None
    site.close()


def test_a_second_leg_waits_for_the_first_even_if_it_arrives_sooner_and_over_a_restart(site):
    site.submit("second", "N5", "N9", after=("first",))
    assert "has not arrived" in site.status("second").reason
    site.submit("first", "N0", "N5")
    site.restart()
    site.report("B", node="N5")
    site.report("A", "working", "N0", job="first")
    assert site.owner("second") == ("queued", None)
    site.now_s = 40
    site.report("A", "idle", "N5", done="first")
    vehicle = site.status("second").vehicle
    site.report(vehicle, "working", "N5", job="second")
    assert site.status("second").wait_s == 0


def test_a_job_does_not_wait_for_one_that_was_done_long_ago(site):
    site.submit("first", "N0")
    site.report("A", node="N0", done="first")
    site.restart()
    site.report("B", node="N5")
    site.submit("second", "N5", after=("first",))
    assert site.told("B") == "second"


@pytest.mark.parametrize("ends_first", [False, True])
def test_a_failed_job_that_another_waits_for_is_reported_and_a_person_frees_that_one(site, ends_first):
    site.submit("first", "N0")
    steps = [lambda: site.submit("second", "N5", after=("first",)), lambda: site.resolve("first", "fail")]
    for step in reversed(steps) if ends_first else steps:
        step()
    site.wait(40)
    assert "ended as failed" in site.status("second").reason and len(site.notices("job_blocked")) == 1
    site.update("second", after=())
    assert site.told("B") == "second"


def test_the_job_or_the_change_that_would_close_a_cycle_is_refused(site):
    site.submit("a", "N1", after=("b",))
    site.submit("b", "N1", after=("c",))
    site.submit("c", "N1", after=("a",))
    site.submit("self", "N1", after=("self",))
    site.update("b", after=("a",))
    assert [site.status(job).state for job in ("c", "self")] == ["rejected", "rejected"]
    assert [reason.partition("cycle: ")[2] for reason in site.complaints()] == [
        "'c' after 'a' after 'b' after 'c'",
        "'self' after 'self'",
        "'b' after 'a' after 'b'",
    ]
