"""The five policies, on a street with and without cranes."""

import json
from dataclasses import replace

import pytest

from dispatcher.core.model.specs import SequenceSlot
from dispatcher.policies.registry import make_policy
from tests.support.street import StreetSite, street

FIVE = ["dss", "dds", "edf", "lwf", "random"]
QUAY = {"pick": 20, "delay": {"kind": "normal", "mean_s": 60, "sd_s": 15}}
SHORT_WORK = {"setup": {"kind": "uniform", "low_s": 10, "high_s": 30}}


def add(site, name, count, pickup, dropoff, **fields):
    for index in range(1, count + 1):
        site.submit(f"{name}{index}", pickup, dropoff, sequence=SequenceSlot(name, index), **fields)


def view_when_free(site, vehicle, node):
    """The epoch that a vehicle's first report calls for, not yet decided."""
    site.apply = site.engine.apply
    site.report(vehicle, node=node)
    return site.engine.begin_epoch(site.now_s, site.policy.lookahead)[0]


@pytest.mark.parametrize("policy", FIVE)
def test_jobs_that_no_vehicle_can_do_wait_with_a_reason_and_hold_up_no_other(policy):
    site = StreetSite(policy=policy)
    add(site, "far", 2, "island", "N1")
    add(site, "heavy", 2, "N1", "N2", weight_kg=900)
    site.submit("stranded", "N1", "island")
    assert site.status("far1").reason == "no vehicle has reported yet"
    add(site, "x", 1, "N1", "N2")
    add(site, "y", 1, "N1", None)
    site.submit("y2", "N1", "island", sequence=SequenceSlot("y", 2))
    site.submit("plain", "N4")
    for name in "ABCD":
        site.report(name, node="N0", capacity_kg=100)
    assert {site.told(name) for name in "ABCD"} == {"x1", "y1", "plain", None}
    assert "reach" in site.status("stranded").reason and "lift" in site.status("heavy1").reason
    site.report("off the map", node="nowhere")
    assert site.told("off the map") is None


@pytest.mark.parametrize("policy", FIVE)
@pytest.mark.parametrize("urgent", ["x1", "y1", "near", "far"])
def test_a_higher_priority_goes_first(policy, urgent):
    site = StreetSite(policy=policy)
    for job, pickup in {"x1": "N1", "y1": "N8", "near": "N0", "far": "N10"}.items():
        slot = SequenceSlot(job[0], 1) if job[1] == "1" else None
        site.submit(job, pickup, "N5", sequence=slot, priority=int(job == urgent))
    site.report("A", node="N0")
    assert site.told("A") == urgent


@pytest.mark.parametrize("policy", FIVE)
def test_a_job_takes_the_nearest_idle_vehicle(policy):
    site = StreetSite(policy=policy)
    for name, node in {"A": "N0", "B": "N5", "C": "N10"}.items():
        site.report(name, node=node)
    site.submit("loose", "N6")
    add(site, "x", 1, "N9", "N1")
    assert (site.told("A"), site.told("B"), site.told("C")) == (None, "loose", "x1")


@pytest.mark.parametrize("policy", FIVE)
def test_neither_a_long_sequence_nor_a_crowd_of_other_jobs_takes_every_vehicle(policy):
    site = StreetSite(policy=policy, cranes={"N9": QUAY})
    add(site, "x", 20, "N1", "N9")
    for number in range(20):
        site.submit(f"loose{number}", "N2")
    for name in "ABCDEFGH":
        site.report(name, node="N0")
    assert {site.told(name)[0] for name in "ABCDEFGH"} == {"x", "l"}


def test_edf_takes_the_earliest_due_and_then_the_oldest():
    site = StreetSite(policy="edf")
    site.submit("undated", "N0")
    site.submit("later", "N1", due=5000)
    site.submit("sooner", "N9", due=4000)
    for name in "ABC":
        site.report(name, node="N0")
    assert [site.told(name) for name in "ABC"] == ["sooner", "later", "undated"]


def test_without_dues_edf_gives_the_faster_crane_more_vehicles():
    site = StreetSite(policy="edf", cranes={"N8": {"pick": 100}, "N9": {"pick": 35}})
    add(site, "slow", 9, "N1", "N8")
    add(site, "fast", 9, "N1", "N9")
    for name in "ABCDEFGH":
        site.report(name, node="N0")
    assert sum(site.told(name).startswith("fast") for name in "ABCDEFGH") == 6


def test_lwf_serves_the_longest_waiting_crane_and_then_the_one_with_the_fewest_vehicles():
    site = StreetSite(policy="lwf")
    for name in "zy":
        add(site, name, 4, "N1", "N9")
        site.wait(10)
    for name in "ABCD":
        site.report(name, node="N0")
    assert [site.told("A"), site.told("B")] == ["z1", "y1"]
    assert {site.told("C"), site.told("D")} == {"z2", "y2"}
    assert "waited longest with no vehicle, 20 s" in site.status("z1").reason


def test_random_follows_the_seed():
    def choice(seed):
        site = StreetSite(policy="random", seed=seed)
        for name in "xyz":
            add(site, name, 2, "N1", "N9")
        site.report("A", node="N0")
        return site.told("A")

    choices = [choice(seed) for seed in range(15)]
    assert set(choices) == {"x1", "y1", "z1"}
    assert choices[:3] == [choice(seed) for seed in range(3)]


@pytest.mark.parametrize("policy, job", [("hungarian-i", "east"), ("dss", "west"), ("dds", "west")])
def test_rollouts_leave_a_job_to_a_vehicle_that_will_soon_come_free_beside_it(policy, job):
    site = StreetSite(policy=policy, handling=SHORT_WORK)
    site.report("B", node="N7")
    site.submit("first", "N7", "N7")
    site.report("B", "working", "N7", job="first")
    site.submit("east", "N7", "N8")
    site.submit("west", "N2", "N1")
    site.report("A", node="N5")
    assert site.told("A") == job


def test_without_sequences_dss_lets_a_job_wait_for_a_vehicle_at_work_beside_it():
    site = StreetSite(policy="dss", handling=SHORT_WORK)
    site.report("B", node="N7")
    site.submit("first", "N7", "N7")
    site.report("B", "working", "N7", job="first")
    site.report("A", node="N0")
    site.submit("J", "N7", "N8")
    assert site.owner("J") == ("queued", None)


@pytest.mark.parametrize(("dropoff", "job"), [("N40", "further"), ("N4", "nearest")])
def test_rollouts_depart_from_the_matching_only_for_a_clear_gain(dropoff, job):
    site = StreetSite(policy="dss", handling=SHORT_WORK, layout=street(40))
    site.submit("nearest", "N3", dropoff)
    site.submit("further", "N4", "N3")
    site.report("A", node="N2")
    assert site.told("A") == job


def two_cranes(**dss):
    site = StreetSite(policy="dss", cranes={"N0": QUAY, "N10": QUAY}, dss=dss)
    add(site, "west", 9, "N2", "N0")
    add(site, "east", 9, "N8", "N10")
    site.report("A", node="N1")
    return site, make_policy("dss", site.settings), view_when_free(site, "B", "N9")


def test_the_log_and_the_reason_give_each_candidates_mean_and_standard_error():
    _, policy, view = two_cranes()
    plan = policy.decide(view)
    chosen, other = sorted(json.loads(json.dumps(plan.detail))["candidates"], key=lambda each: each["mean_s"])
    assert (chosen["job"], chosen["chosen"], other["job"], other["chosen"]) == ("east1", True, "west2", False)
    assert 0 < chosen["standard_error_s"] < chosen["mean_s"] and chosen["samples"] == 20
    assert "±" in plan.pairings[0].reason and "west2" in plan.pairings[0].reason
    assert not plan.memo


def test_the_number_of_candidates_is_a_setting():
    _, policy, view = two_cranes(candidates=3)
    assert len(policy.decide(view).detail["candidates"]) == 6


def test_a_decision_cut_short_by_the_time_budget_repeats_from_its_memo():
    _, policy, view = two_cranes(samples=5000, budget_s=0.5)
    clock_s = iter([0.2, 0.4, 0.6])
    hurried = policy.decide(replace(view, elapsed_s=lambda: next(clock_s)))
    assert 1 < hurried.detail["candidates"][0]["samples"] < 1000
    repeated = policy.decide(replace(view, memo=json.loads(json.dumps(hurried.memo))))
    assert (repeated, repeated.detail) == (hurried, hurried.detail)
    assert policy.decide(view).detail["candidates"][0]["samples"] == 5000
