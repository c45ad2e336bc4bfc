import pytest

from dispatcher.core.model.events import ITS_ASSIGNMENT
from dispatcher.core.model.specs import SequenceSlot, VehicleSpec
from dispatcher.policies.registry import POLICIES
from tests.support.street import StreetSite


def test_a_job_is_queued_assigned_started_and_done_each_with_a_reason():
    site = StreetSite()
    site.report("V", node="N0")
    site.submit("J", "Dock", "N1", via=("N5",))
    assignment = site.assignment("V")
    assert assignment.route == ("N0", "N1", "N2", "N3")
    assert assignment.loaded_route == ("N3", "N4", "N5", "N4", "N3", "N2", "N1")
    assert assignment.eta_s == 300
    site.now_s = 310
    site.report("V", "working", "N3", job="J")
    site.report("V", "idle", "N1", done="J")
    assert [status.state for status in site.statuses("J")] == ["queued", "assigned", "started", "done"]
    assert all(status.reason for status in site.statuses("J"))
    assert site.status("J").wait_s == 310
    assert site.told("V") is None
    assert site.assignment("V").seq > assignment.seq


def test_the_same_job_again_gets_only_its_status_and_other_content_is_an_error():
    site = StreetSite()
    site.report("V", node="N0")
    site.submit("J", "N1")
    assert [said.state for said in site.submit("J", "N1")] == ["assigned"]
    site.submit("J", "N2")
    assert "other content" in site.complaints()[0]
    assert site.assignment("V").job.pickup == "N1"


def test_an_unknown_place_is_rejected_with_a_suggestion_and_the_id_stays_free():
    site = StreetSite()
    site.submit("J", "N1", "Dok")
    assert site.status("J").state == "rejected"
    assert site.complaints() == ["the layout has no place 'Dok'; did you mean 'Dock'?"]
    site.submit("J", "N1", "Dock")
    assert site.status("J").state == "queued"


def test_jobs_and_vehicles_past_their_limits_are_refused():
    site = StreetSite(limits={"open_jobs": 1, "vehicles": 1})
    for name in "AB":
        site.submit(name, "N1")
        site.report(name, node="N0")
    assert site.status("B").state == "rejected"
    assert list(site.engine.fleet.vehicles) == ["A"]
    assert ["limits.open_jobs" in site.complaints()[0], "limits.vehicles" in site.complaints()[1]] == [
        True,
        True,
    ]


def test_what_a_vehicle_leaves_out_comes_from_the_fleet_file_and_then_the_settings():
    listed = [VehicleSpec("V", "N2", capacity_kg=500, speed_mps=4)]
    site = StreetSite(listed, vehicles={"capacity_kg": 9000, "capabilities": ["clamp"]})
    site.report("V", speed_mps=2)
    site.submit("heavy", "N4", weight_kg=501)
    site.submit("light", "N4", weight_kg=500, requires=("clamp",))
    assert (site.told("V"), site.assignment("V").eta_s) == ("light", 100)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(
    ("job", "reason"),
    [
        ({"pickup": "N1", "weight_kg": 10}, "no known capacity"),
        ({"pickup": "N1", "requires": ("clamp",)}, "clamp"),
        ({"pickup": "island"}, "reach"),
        ({"pickup": "N1", "dropoff": "island"}, "reach"),
        ({"pickup": "N1", "vehicle": "other"}, "pinned"),
    ],
)
def test_a_job_that_no_vehicle_can_do_waits_with_that_reason_and_holds_up_no_other(policy, job, reason):
    site = StreetSite(policy=policy)
    site.report("V", node="N0")
    site.submit("hard", **job, priority=5)
    site.submit("easy", "N9")
    assert site.status("hard").state == "queued"
    assert reason in site.status("hard").reason
    assert site.told("V") == "easy"


@pytest.mark.parametrize("policy", POLICIES)
def test_no_vehicles_no_jobs_and_a_stranded_vehicle_raise_nothing(policy):
    site = StreetSite(policy=policy)
    assert site.engine.run_epoch(0, site.policy) == []
    site.submit("J", "N1")
    assert site.status("J").reason == "no vehicle has reported yet"
    site.report("stranded", node="island")
    site.report("V", node="N5")
    assert site.owner("J") == ("assigned", "V")


@pytest.mark.parametrize("policy", POLICIES)
def test_a_higher_priority_goes_first_however_far(policy):
    site = StreetSite(policy=policy)
    site.submit("near", "N0")
    site.submit("urgent", "N10", priority=1)
    site.report("V", node="N0")
    assert site.told("V") == "urgent"
    assert "busy" in site.status("near").reason


def test_a_job_that_is_due_soon_goes_before_a_nearer_one():
    site = StreetSite()
    site.submit("near", "N1")
    site.submit("due", "N3", due=400)
    site.report("V", node="N0")
    assert site.told("V") == "due"


def test_a_job_waits_for_its_not_before():
    site = StreetSite()
    site.report("V", node="N0")
    site.submit("J", "N1", not_before=10)
    site.wait(9)
    assert site.status("J").reason == "not before 1970-01-01T00:00:10Z"
    site.wait(1)
    assert site.told("V") == "J"


def test_a_pinned_job_goes_to_its_vehicle_though_another_is_nearer():
    site = StreetSite()
    site.report("near", node="N1")
    site.report("far", node="N9")
    site.submit("J", "N1", vehicle="far")
    assert site.owner("J") == ("assigned", "far")


def test_a_cancel_before_the_pickup_recalls_the_vehicle_and_stays_final_if_it_crossed():
    site = StreetSite()
    site.report("V", node="N0")
    site.submit("J", "N1")
    site.cancel("J")
    assert site.told("V") is None
    site.submit("K", "N2")
    site.report("V", "working", "N1", job="J")
    assert site.owner("K") == ("queued", None)
    site.report("V", "idle", "N1", done="J")
    assert [status.state for status in site.statuses("J")] == ["queued", "assigned", "cancelled"]
    assert site.told("V") == "K"


def test_a_cancel_after_the_pickup_is_refused_and_its_sender_told():
    site = StreetSite()
    site.report("V", node="N0")
    site.submit("J", "N1")
    site.report("V", "working", "N1", job="J")
    site.cancel("J")
    assert site.status("J").state == "started"
    assert "too late" in site.complaints()[0]
    site.report("V", "idle", "N1", done="J")
    assert site.status("J").state == "done"


@pytest.mark.parametrize("named", ["J", ITS_ASSIGNMENT])
def test_a_vehicle_that_is_free_again_can_fail_its_job(named):
    site = StreetSite()
    site.report("V", node="N0")
    site.submit("J", "N1")
    site.report("V", "working", "N1", job="J")
    site.report("V", "idle", "N1", failed=named, reason="no pallet")
    site.submit("K", "N2")
    site.wait(2)
    assert site.status("J")[1:4] == ("failed", "failed", "V reports that it failed: no pallet")
    assert site.told("V") == "K"


@pytest.mark.parametrize("ending", ["cancel", "fail"])
def test_a_sequence_goes_on_past_a_job_that_is_cancelled_or_fails(ending):
    site = StreetSite()
    for index in (2, 0, 1):
        site.submit(f"S{index}", f"N{9 - index}", sequence=SequenceSlot("crane", index))
    site.report("V", node="N0")
    assert site.told("V") == "S0"
    site.report("V", "idle", "N9", done="S0")
    assert site.told("V") == "S1"
    site.cancel("S1") if ending == "cancel" else site.report("V", "idle", "N8", done="S0", failed="S1")
    assert site.told("V") == "S2"
