"""The engine holds a plan to what is safe and true now, whatever the policy says."""

from dispatcher.core.model.events import CancelRequested, JobSubmitted, VehicleReported
from dispatcher.core.model.specs import JobSpec
from dispatcher.core.policy import Pairing, Plan
from tests.support.street import StreetSite


class Fixed:
    lookahead = 1

    def __init__(self, *pairs):
        self.plan = Plan([Pairing(job, vehicle, "because") for job, vehicle in pairs])

    def decide(self, view):
        return self.plan


def test_a_wrong_policy_cannot_break_capacity_capability_or_single_ownership():
    site = StreetSite()
    site.policy = Fixed()
    for name in "ABC":
        site.report(name, node="N0", capacity_kg=100)
    site.submit("heavy", "N1", weight_kg=101)
    site.submit("special", "N1", requires=("clamp",))
    site.submit("far", "island")
    site.submit("other", "N1")
    wrong = [("heavy", "A"), ("special", "A"), ("far", "A"), ("ghost", "A"), ("J", "B"), ("other", "C")]
    site.policy = Fixed(("J", "C"), *wrong)
    site.submit("J", "N1")
    assert [site.told(name) for name in "ABC"] == [None, None, "J"]
    assert [(notice.job, notice.vehicle) for notice in site.notices("pairing_refused")] == wrong


def test_an_idle_vehicle_and_a_job_it_can_do_never_wait_without_a_recorded_reason():
    site = StreetSite()
    site.policy = Fixed()
    site.report("A", node="N0")
    site.submit("J", "N1")
    assert "the policy chose to let it wait" in site.status("J").reason


def test_a_plan_that_events_have_outdated_is_checked_and_another_epoch_follows():
    engine = StreetSite().engine
    for name in "AB":
        engine.apply(VehicleReported(0, name, "idle", "N0"))
        engine.apply(JobSubmitted(0, JobSpec(f"for {name}", "N1")))
    view, _ = engine.begin_epoch(0)
    engine.apply(CancelRequested(1, "for A"))
    engine.apply(VehicleReported(1, "B", "unavailable", "N0"))
    engine.end_epoch(2, view, Fixed(("for A", "A"), ("for B", "B")).plan)
    assert [vehicle.job for vehicle in engine.fleet.vehicles.values()] == [None, None]
    assert engine.wants_epoch


def test_a_mere_position_report_starts_no_epoch():
    site = StreetSite()
    site.report("A", node="N0")
    site.submit("J", "N9")
    epoch = site.engine.fleet.site.epoch
    for node in range(9):
        site.report("A", "moving", f"N{node}", job="J")
    assert site.engine.fleet.site.epoch == epoch
