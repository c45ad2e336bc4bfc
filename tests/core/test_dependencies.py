"""Jobs that wait for others."""

from itertools import permutations

import pytest

from dispatcher.core.model.specs import SequenceSlot
from dispatcher.journal.verify import verify_export
from tests.support.recorded import RecordedSite
from tests.support.street import StreetSite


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


@pytest.mark.parametrize("arrivals", [*permutations(["early", "between", "late"]), ("early", "late")])
def test_a_cycle_that_leads_through_a_sequence_is_refused_whichever_job_closes_it(arrivals):
    site = StreetSite()
    fields = {
        "early": {"sequence": SequenceSlot("S", 1), "after": ("between" if len(arrivals) == 3 else "late",)},
        "between": {"after": ("late",)},
        "late": {"sequence": SequenceSlot("S", 2)},
    }
    site.submit("last", "N1", sequence=SequenceSlot("S", 3), after=("early",))
    for job in arrivals:
        site.submit(job, "N1", **fields[job])
    (complaint,) = site.complaints()
    assert site.status(arrivals[-1]).state == "rejected" and "the sequence" in complaint
