"""Sequences in the engine: the order of offers, the guard against deadlock, and what is noted of cranes."""

import random

import numpy as np
import pytest

from dispatcher.core.model.events import ClockStepped, CraneReported, Tick
from dispatcher.core.model.specs import SequenceSlot
from dispatcher.core.policy import Pairing, Plan
from dispatcher.core.view import IDLE
from dispatcher.policies.registry import POLICIES
from tests.support.recorded import RecordedSite
from tests.support.street import StreetSite

BUILDS = {"A": (100, ()), "B": (500, ("clamp",)), "C": (500, ()), "D": (100, ("fork",))}
NEEDS = [{}, {}, {}, {"weight_kg": 400}, {"requires": ("clamp",)}, {"vehicle": "A"}, {"priority": 1}]


class LatestFirst:
    """As bad for a sequence as a policy can be. It leaves the checking to the engine."""

    lookahead = 9

    def decide(self, view):
        idle = np.flatnonzero(view.vehicles.mode == IDLE)
        rows = [row for row in reversed(range(len(view.jobs.ids))) if view.jobs.holder[row] < 0]
        pairs = [(row, column) for row in rows for column in idle if view.allowed[row, column]]
        return Plan([Pairing(view.jobs.ids[row], view.vehicles.ids[column], "last") for row, column in pairs])


def add(site, name, count, pickup="N1", dropoff="N9", **needs):
    for index in range(1, count + 1):
        site.submit(
            f"{name}{index}",
            pickup,
            dropoff,
            sequence=SequenceSlot(name, index),
            **needs.get(f"job{index}", {}),
        )


class Shift:
    """A vehicle that has started a job cannot finish it before the earlier ones of its sequence."""

    def __init__(self, site, draw):
        self.site, self.draw = site, draw
        self.names = ["A", "B", *draw.sample("CD", draw.randint(0, 2))]
        self.on, self.done = dict.fromkeys(self.names), dict.fromkeys(self.names)
        for number in range(draw.randint(6, 14)):
            slot = draw.choice([None, *(SequenceSlot(name, number) for name in "xxyz")])
            places = (f"N{draw.randint(0, 10)}", draw.choice(["N9", "Dock", None]))
            not_before = draw.choice([None] * 9 + [200.0])
            site.submit(f"J{number}", *places, sequence=slot, not_before=not_before, **draw.choice(NEEDS))

    def say(self, name, status, job=None, **fields):
        capacity_kg, capabilities = BUILDS[name]
        profile = {"capacity_kg": capacity_kg, "capabilities": capabilities}
        self.site.report(
            name, status, f"N{self.draw.randint(0, 10)}", job=job, done=self.done[name], **profile, **fields
        )

    def may_finish(self, job):
        jobs = self.site.engine.fleet.jobs
        slot = jobs[job].spec.sequence
        others = [each.spec.sequence for each in jobs.values() if each.spec.sequence]
        return not slot or not any(each.name == slot.name and each.index < slot.index for each in others)

    def step(self, name, mishaps):
        site, job = self.site, self.on[name]
        told = site.told(name) if name in site.engine.fleet.vehicles else None
        mishap = self.draw.random() < mishaps
        if job and mishap:
            self.say(name, "unavailable", job)
            site.resolve(job, self.draw.choice(["requeue", "fail"]))
            self.on[name] = None
        elif job and self.may_finish(job):
            self.on[name], self.done[name] = None, job
            self.say(name, "idle")
        elif job or (told and not mishap and self.draw.random() < 0.6):
            self.on[name] = job or told
            self.say(
                name,
                "working",
                job or told,
                phase=self.draw.choice([None, "waiting", "handling", "carrying"]),
            )
        elif told and mishap:
            self.draw.choice([lambda: self.say(name, "idle", declined=told), lambda: site.cancel(told)])()
        else:
            self.say(name, "unavailable" if mishap else "moving" if told else "idle", told)

    def run(self):
        site = self.site
        for round_ in range(200):
            site.now_s += 15
            for name in self.draw.sample(self.names, len(self.names)):
                self.step(name, mishaps=0.12 if round_ < 10 else 0)
            job, phase = (
                f"J{self.draw.randint(0, 9)}",
                self.draw.choice(["pick", "set_down", "waiting", "odd"]),
            )
            site.apply(CraneReported(site.now_s, "Dock", job, phase, self.draw.choice([None, 5.0])))
            site.apply(Tick(site.now_s))
            if not site.engine.fleet.jobs:
                return
        pytest.fail(str({job.spec.id: (job.vehicle, job.reason) for job in site.engine.fleet.jobs.values()}))


@pytest.mark.parametrize("policy", [*POLICIES, "dss, 3 candidates", "latest first"])
def test_every_sequence_is_finished_whatever_the_policy_and_the_mishaps(policy):
    for seed in range(6 if policy in POLICIES else 30):
        draw = random.Random(f"{policy} {seed}")
        cranes = draw.choice(
            [{}, {"Dock": {"pick": 9, "delay": 30, "pull_in_s": 40}, "N1": {"kind": "yard"}}]
        )
        dss = {
            "samples": 3,
            "candidates": 1 if policy in POLICIES else 3,
            "rule": draw.choice(["edf", "lwf"]),
        }
        site = StreetSite(policy=policy if policy in POLICIES else "dss", cranes=cranes, dss=dss)
        if policy == "latest first":
            site.policy = LatestFirst()
        Shift(site, draw).run()
        assert policy == "latest first" or not site.notices("pairing_refused")


def reckless_site(*vehicles):
    site = StreetSite()
    site.policy = LatestFirst()
    for name in vehicles:
        site.report(name, "unavailable", "N0", capacity_kg=BUILDS[name][0], capabilities=BUILDS[name][1])
    return site


def test_the_last_vehicle_is_kept_for_the_first_job():
    site = reckless_site("A", "B")
    add(site, "x", 4)
    site.report("A")
    assert site.told("A") == "x1"
    assert "no vehicle would be left" in site.notices("pairing_refused")[0].reason


def test_a_vehicle_is_kept_for_a_later_gap_that_only_it_can_serve():
    site = StreetSite()
    site.policy = type("Nothing", (), {"lookahead": 9, "decide": lambda *_: Plan()})()
    site.report("A", node="N0")
    site.report("B", node="N0", capabilities=("clamp",))
    add(site, "x", 3, job2={"requires": ("clamp",)})
    view, _ = site.engine.begin_epoch(0, lookahead=9)
    site.said += site.engine.end_epoch(0, view, Plan([Pairing("x3", "B", "early")]))
    assert site.told("B") is None
    assert site.notices("pairing_refused")


def test_a_vehicle_that_has_not_started_gives_way_to_an_earlier_job_that_comes_late():
    site = StreetSite()
    site.report("A", node="N0")
    site.submit("second", "N1", "N9", sequence=SequenceSlot("x", 2))
    site.submit("first", "N5", "N9", sequence=SequenceSlot("x", 1))
    assert (site.told("A"), site.owner("second")) == ("first", ("queued", None))


def test_no_more_vehicles_are_tied_behind_a_job_whose_vehicle_broke_down_under_load():
    site = StreetSite()
    site.report("A", node="N0")
    add(site, "x", 3)
    site.report("A", "working", "N1", job="x1")
    site.report("A", "unavailable", "N2", job="x1")
    site.report("B", node="N0")
    assert site.told("B") is None
    site.resolve("x1", "requeue")
    assert site.told("B") == "x1"


@pytest.mark.parametrize("end", ["cancel", "fail"])
def test_the_later_jobs_go_on_when_one_in_the_middle_is_cancelled_or_fails(end):
    site = StreetSite()
    site.report("A", node="N0")
    add(site, "x", 3)
    site.cancel("x2") if end == "cancel" else site.resolve("x2", "fail")
    site.report("A", node="N9", done="x1")
    assert site.told("A") == "x3"


def test_the_vehicle_that_reaches_the_crane_first_takes_the_next_box_and_the_other_gets_its_box():
    site = StreetSite()
    site.report("A", node="N2")
    site.report("B", node="N0")
    add(site, "x", 2, pickup="Dock")
    site.report("B", "working", "N3", job="x1")
    assert (site.owner("x1"), site.owner("x2")) == (("started", "B"), ("assigned", "A"))
    assert (site.told("A"), site.told("B")) == ("x2", "x1")


def test_only_the_first_job_of_a_stalled_sequence_raises_the_alert_of_a_long_wait():
    site = StreetSite(timeouts={"long_wait_s": 10})
    site.report("A", node="N0")
    add(site, "x", 4)
    for job in ("x1", "x2"):
        site.wait(8)
        site.report("A", node="N9", done=job)
    assert not site.notices("job_waiting_long")
    site.wait(12)
    assert [notice.job for notice in site.notices("job_waiting_long")] == ["x3"]


def test_what_is_inferred_of_cranes_outlasts_a_restart_and_a_step_of_the_clock(tmp_path):
    site = RecordedSite(tmp_path, cranes={"N1": {"kind": "yard"}, "N9": {}})
    site.report("A", node="N0")
    add(site, "x", 3)
    steps = [("working", "N1", "x1", None), ("idle", "N9", None, "x1"), ("working", "N1", "x2", "x1")]
    for status, node, job, done in [*steps, ("working", "N2", "x2", "x1"), ("working", "N3", "x2", "x1")]:
        site.now_s += 10
        site.report("A", status, node, job=job, done=done)
    site.restart()
    site.apply(ClockStepped(1050, 1000))
    view, _ = site.engine.begin_epoch(1050)
    site.close()
    assert {name: (last.time_s, last.spec.id, last.took) for name, last in view.departures.items()} == {
        "N1": (1040, "x2", False),
        "N9": (1020, "x1", True),
    }
    assert (view.advanced_s, view.sequences["x"][0].trip[1:]) == ({"x": 1020}, (1020, "N9", 1040))


@pytest.mark.parametrize("live", [False, True])
def test_vehicles_that_overtake_each_other_on_the_way_to_a_crane_swap_boxes(live):
    site = StreetSite(policy="fifo")
    site.engine.fleet.handover_s = 2 if live else 0
    for index, (vehicle, node) in enumerate([("slow", "N1"), ("quick", "N4")]):
        site.report(vehicle, node=node)
        site.submit(f"box {index}", "N0", "N9", sequence=SequenceSlot("crane", index))
        site.report(vehicle, "moving", node, job=f"box {index}")
    site.report("idle and nearer", node="N0")
    site.report("quick", "working", "N0", job="box 0")
    assert [site.owner(f"box {index}") for index in (0, 1)] == [("started", "quick"), ("assigned", "slow")]
    assert (site.told("quick"), site.told("slow"), site.status("box 1").change) == (
        "box 0",
        "box 1",
        "redirected",
    )
    assert site.engine.fleet.jobs["box 1"].trip.origin == "N1"
