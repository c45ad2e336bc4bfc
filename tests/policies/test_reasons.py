import pytest

from tests.support.street import StreetSite


@pytest.mark.parametrize("policy", ["balanced", "hungarian-imw", "nearest", "dss"])
def test_a_reason_says_how_soon_and_names_the_runner_up(policy):
    site = StreetSite(policy=policy)
    for name, node in (("A", "N1"), ("B", "N5"), ("C", "N10")):
        site.report(name, node=node)
    site.submit("J", "N2")
    assert site.status("J").reason.startswith("A is 100 s away; ")
    assert site.status("J").reason.endswith("; the runner-up, B, would need 300 s")


def test_a_runner_up_at_work_is_given_with_the_rest_of_its_work():
    site = StreetSite(policy="balanced")
    site.report("B", node="N2")
    site.submit("first", "N2")
    site.report("B", "working", "N2", job="first", remaining_s=900)
    site.report("A", node="N1")
    site.submit("J", "N2")
    assert site.status("J").reason.endswith("the runner-up, B, would need 900 s with its present job")


def test_a_vehicle_that_cannot_lift_the_job_is_no_runner_up():
    site = StreetSite(policy="balanced")
    site.report("A", node="N9", capacity_kg=1000)
    site.report("B", node="N2", capacity_kg=10)
    site.submit("J", "N2", weight_kg=500)
    assert site.status("J").reason.endswith("no other vehicle can take the job")
