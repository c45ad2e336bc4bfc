from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.padded_matching import padded_matching
from dispatcher.policies.matching import cheapest_matching
from tests.support.street import StreetSite

sizes, seeds = st.integers(0, 5), st.integers(0, 2**32)


def brute_force(cost, allowed):
    """The size and cost of the cheapest among the largest matchings."""
    if cost.shape[0] > cost.shape[1]:
        cost, allowed = cost.T, allowed.T
    matchings = (
        [cost[pair] for pair in enumerate(columns) if allowed[pair]]
        for columns in permutations(range(cost.shape[1]), cost.shape[0])
    )
    return min(((len(costs), sum(costs)) for costs in matchings), key=lambda each: (-each[0], each[1]))


def score(cost, allowed, matching):
    rows, columns = matching
    assert allowed[rows, columns].all()
    assert len(set(rows)) == len(set(columns)) == len(rows)
    return len(rows), cost[rows, columns].sum()


@settings(max_examples=300)
@given(sizes, sizes, seeds)
def test_the_fast_matching_equals_the_papers_padded_form_and_brute_force(jobs, vehicles, seed):
    random = np.random.default_rng(seed)
    cost = random.integers(0, 50, (jobs, vehicles)).astype(float)
    weight, capacity = random.choice([5, 8, 10], jobs), random.choice([5, 8, 10], vehicles)
    allowed = weight[:, None] <= capacity
    best = brute_force(cost, allowed)
    assert score(cost, allowed, cheapest_matching(cost.copy(), allowed)) == best
    assert score(cost, allowed, padded_matching(cost, weight, capacity)) == best


@settings(max_examples=300)
@given(sizes, sizes, seeds)
def test_it_is_the_cheapest_of_the_largest_for_any_pattern_of_forbidden_pairs(jobs, vehicles, seed):
    random = np.random.default_rng(seed)
    allowed = random.random((jobs, vehicles)) < random.random()
    cost = np.where(allowed, random.integers(-50, 50, allowed.shape), random.choice([np.inf, -99.0]))
    assert score(cost, allowed, cheapest_matching(cost.copy(), allowed)) == brute_force(cost, allowed)


@pytest.mark.parametrize(
    ("policy", "owners"),
    [
        ("fifo", ["A", "B"]),
        ("hungarian-i", ["A", "B"]),
        ("hungarian-im", ["B", "A"]),
        ("hungarian-imw", ["B", "A"]),
    ],
)
def test_only_the_wider_scopes_redirect_a_moving_vehicle(policy, owners):
    site = StreetSite(policy=policy)
    site.report("A", node="N3")
    site.report("B", node="N8")
    site.submit("first", "N5")
    site.submit("second", "N0")
    assert [site.status(job).vehicle for job in ("first", "second")] == owners


@pytest.mark.parametrize(("policy", "owner"), [("hungarian-im", "far"), ("hungarian-imw", None)])
def test_only_imw_lets_a_job_wait_for_a_vehicle_that_finishes_near_it(policy, owner):
    site = StreetSite(policy=policy)
    site.submit("under way", "N1", "N0")
    site.report("busy", "working", "N1", job="under way")
    site.report("far", node="N10")
    site.submit("J", "N0")
    assert site.status("J").vehicle == owner


def test_an_overdue_vehicle_holds_no_job_for_ever():
    site = StreetSite(policy="hungarian-imw")
    site.submit("under way", "N1", "N0")
    site.report("stuck", "working", "N1", job="under way")
    site.report("far", node="N5")
    site.submit("J", "N0")
    site.wait(820)
    assert "far" in [status.vehicle for status in site.statuses("J")]


def test_on_a_tie_a_vehicle_keeps_its_job():
    site = StreetSite(policy="hungarian-imw")
    site.report("B", node="N6")
    site.submit("J", "N5")
    site.report("A", node="N4")
    assert site.told("B") == "J"


@pytest.mark.parametrize(("policy", "job"), [("fifo", "old"), ("nearest", "near")])
def test_with_more_jobs_than_vehicles_fifo_takes_the_oldest_and_nearest_the_nearest(policy, job):
    site = StreetSite(policy=policy)
    site.submit("old", "N9")
    site.submit("near", "N1")
    site.report("V", node="N0")
    assert site.told("V") == job
