"""Events at random, with restarts and with events during a solve, against a model of what was published."""

import random

import pytest

from dispatcher.core.model import events
from dispatcher.core.model.decisions import FINAL_STATES, Assignment, JobStatus
from dispatcher.core.model.specs import JobSpec, SequenceSlot
from dispatcher.journal.verify import verify_export
from dispatcher.policies.registry import POLICIES
from tests.support.recorded import RecordedSite

BUILDS = {"A": (100, ()), "B": (500, ("clamp",)), "C": (None, ()), "D": (500, ())}
PLACES = ["N0", "N2", "N5", "N9", "Dock"]


class Observer:
    """Knows only what an outsider would."""

    def __init__(self):
        self.states, self.owners, self.told, self.seq, self.specs = {}, {}, {}, {}, {}

    def hear(self, decisions, cause=None):
        for said in decisions:
            if isinstance(said, Assignment):
                assert said.seq > self.seq.get(said.vehicle, 0)
                self.seq[said.vehicle], self.told[said.vehicle] = said.seq, said.job and said.job.id
                if said.job and cause is None:
                    capacity_kg, capabilities = BUILDS[said.vehicle]
                    assert (said.job.weight_kg or 0) <= (capacity_kg or 0)
                    assert set(said.job.requires) <= set(capabilities)
                    assert said.job.vehicle in (None, said.vehicle)
                    assert "island" not in said.job.stops
            elif isinstance(said, JobStatus):
                before = self.states.get(said.job)
                assert said.reason
                if before in FINAL_STATES:
                    assert (said.state, said.change) == (before, "repeated")
                elif before == "started" and not isinstance(cause, events.JobResolved):
                    assert said.state in ("started", "done", "failed")
                    assert said.vehicle == self.owners[said.job] or "has let go" in said.reason
                self.states[said.job], self.owners[said.job] = said.state, said.vehicle
        jobs = [job for job in self.told.values() if job]
        assert len(jobs) == len(set(jobs))
        assert all(self.owners[job] == vehicle for vehicle, job in self.told.items() if job)


def random_spec(draw, name):
    rare = {
        "weight_kg": draw.choice([50, 400, 900]),
        "requires": ("clamp",),
        "vehicle": draw.choice("ABCD"),
        "priority": draw.randint(-1, 2),
        "due": draw.uniform(0, 2000),
        "not_before": draw.uniform(0, 500),
        "sequence": SequenceSlot(draw.choice("xy"), draw.randint(0, 9)),
        "via": (draw.choice([*PLACES, "island"]),),
    }
    fields = {key: value for key, value in rare.items() if draw.random() < 0.15}
    return JobSpec(name, draw.choice(PLACES), draw.choice([*PLACES, None]), **fields)


def random_event(draw, now_s, seen, last_reports):
    job, vehicle, kind = f"J{draw.randint(0, len(seen.specs))}", draw.choice("ABCD"), draw.random()
    if kind < 0.15:
        job = draw.choice([job, f"J{len(seen.specs)}"])
        return events.JobSubmitted(now_s, seen.specs.setdefault(job, random_spec(draw, job)))
    if kind < 0.22:
        word = events.JobResolved(now_s, job, draw.choice(["requeue", "fail"]))
        return draw.choice([word, events.CancelRequested(now_s, job)])
    if kind < 0.32:
        return events.Tick(now_s)
    if kind < 0.55 and vehicle in last_reports:
        return last_reports[vehicle]._replace(time_s=now_s, node=draw.choice(PLACES))
    job = seen.told.get(vehicle) if draw.random() < 0.7 else job
    rare = {
        "done": job,
        "failed": job,
        "declined": job,
        "committed": True,
        "phase": "setup",
        "remaining_s": 50.0,
    }
    rare |= {"battery_pct": draw.uniform(0, 100), "clock_s": draw.uniform(0, 2000)}
    last_reports[vehicle] = events.VehicleReported(
        now_s,
        vehicle,
        draw.choices(["idle", "moving", "working", "unavailable"], [5, 4, 3, 1])[0],
        draw.choices([draw.choice(PLACES), "island", "nowhere", None], [20, 1, 1, 1])[0],
        job=draw.choice([job, job, job, None]),
        capacity_kg=BUILDS[vehicle][0],
        capabilities=BUILDS[vehicle][1],
        **{key: value for key, value in rare.items() if draw.random() < (0.25 if key == "done" else 0.08)},
    )
    return last_reports[vehicle]


def run_at_random(site, seed, steps):
    draw, seen, last_reports, view = random.Random(seed), Observer(), {}, None
    for _ in range(steps):
        site.now_s += draw.choice([0, 1, 1, 2, 25])
        event = random_event(draw, site.now_s, seen, last_reports)
        seen.hear(site.recorder.apply(event), event)
        if view is None and site.engine.wants_epoch:
            view, decisions = site.recorder.begin_epoch(site.now_s, site.policy.lookahead)
            seen.hear(decisions)
        if view is not None and draw.random() < 0.7:
            seen.hear(
                site.recorder.end_epoch(site.now_s, view, site.settings.policy, site.policy.decide(view))
            )
            view = None
        site.recorder.checkpoint_if_due(site.now_s)
        if draw.random() < 0.02:
            site.recorder.commit()
            site.restart()
            view = None
        still_open = {job for job, state in seen.states.items() if state not in FINAL_STATES}
        assert seen.states.keys() == seen.specs.keys()
        assert still_open == site.engine.fleet.jobs.keys()
    site.recorder.commit()
    return seen


@pytest.mark.parametrize("policy", POLICIES)
def test_no_job_is_lost_owned_twice_or_given_to_a_vehicle_that_cannot_take_it(tmp_path, policy):
    for seed in (f"{policy} {number}" for number in range(3)):
        site = RecordedSite(tmp_path / seed, policy=policy, journal={"snapshot_s": 300})
        seen = run_at_random(site, seed, 400)
        assert "done" in seen.states.values()
        assert verify_export(site.export(), print).where is None
        assert verify_export(site.export(since_s=site.now_s / 2), print).where is None
        site.close()
