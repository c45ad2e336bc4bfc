"""Events at random, and an observer that checks what the engine publishes."""

import random
from dataclasses import replace

from dispatcher.core.model import events
from dispatcher.core.model.decisions import FINAL_STATES, Assignment, Complaint, JobStatus
from dispatcher.core.model.specs import JobSpec, SequenceSlot
from dispatcher.layout.model import Station
from dispatcher.layout.roads import Router
from tests.support.street import loop

BUILDS = {"A": (100, ()), "B": (500, ("clamp",)), "C": (None, ()), "D": (500, ())}
PLACES = ["N0", "N2", "N5", "N9", "Dock"]
EDGES = [("N1", "N2"), ("N4", "N5"), ("N6", "B"), ("N8", "N9"), ("N1", "N9")]
STATIONS = [
    Station("C1", ("N1",), "charger"),
    Station("C2", ("N7",), "charger"),
    Station("P", ("B",), "parking"),
]
LAYOUTS = [loop(*STATIONS), loop(*STATIONS[1:], without=[("N4", "N5")])]


class Observer:
    """Knows only what an outsider would."""

    def __init__(self):
        self.states, self.owners, self.told, self.seq, self.specs = {}, {}, {}, {}, {}
        self.disabled = set()

    def hear(self, decisions, cause=None):
        for said in decisions:
            if isinstance(said, Assignment):
                assert said.seq > self.seq.get(said.vehicle, 0)
                self.seq[said.vehicle], self.told[said.vehicle] = said.seq, said.job and said.job.id
                if said.job and cause is None:
                    assert said.vehicle not in self.disabled or self.owners[said.job.id] == said.vehicle
                    assert all(self.states.get(job) == "done" for job in said.job.after)
                    capacity_kg, capabilities = BUILDS[said.vehicle]
                    assert (said.job.weight_kg or 0) <= (capacity_kg or 0)
                    assert set(said.job.requires) <= set(capabilities)
                    assert said.job.vehicle in (None, said.vehicle)
                    assert "island" not in said.job.stops
            elif isinstance(said, JobStatus):
                before = self.states.get(said.job)
                if before == "rejected":
                    before = None  # the id stays free
                assert said.reason
                assert not said.held or said.state in ("assigned", "started")
                if before in FINAL_STATES:
                    assert (said.state, said.change) == (before, "repeated")
                elif before == "started" and not isinstance(cause, events.JobResolved):
                    assert said.state in ("started", "done", "failed")
                    assert said.vehicle == self.owners[said.job] or "has let go" in said.reason
                self.states[said.job], self.owners[said.job] = said.state, said.vehicle
        if isinstance(cause, events.VehicleCommanded) and not any(
            isinstance(d, Complaint) for d in decisions
        ):
            if cause.action == "disable":
                self.disabled.add(cause.vehicle)
            elif cause.action in ("enable", "remove"):
                self.disabled.discard(cause.vehicle)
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
        "after": (f"J{int(name[1:]) + draw.randint(-3, 1)}",),
        "via": (draw.choice([*PLACES, "island"]),),
    }
    fields = {key: value for key, value in rare.items() if draw.random() < 0.15}
    return JobSpec(name, draw.choice(PLACES), draw.choice([*PLACES, None]), **fields)


def random_command(draw, now_s, job, vehicle):
    place, edge = draw.choice([*PLACES, "C1", "nowhere"]), draw.choice(EDGES)
    spec = random_spec(draw, job)
    fields = tuple(draw.sample(["pickup", "dropoff", "via", "priority", "weight_kg", "after", "sequence"], 2))
    subject = draw.choice([{"edge": edge}, {"place": place}])
    action = draw.choice(["disable", "pause", "charge", "remove", *["enable", "resume"] * 3])
    return draw.choice(
        [
            events.CancelRequested(now_s, job),
            events.JobResolved(now_s, job, draw.choice(["requeue", "fail", "resume", "done"])),
            events.JobResolved(now_s, job, "requeue", vehicle, pickup=place),
            events.JobResolved(now_s, job, "resume", dropoff=place),
            events.JobUpdated(now_s, spec, fields, "Kim", "a test"),
            events.JobUpdated(now_s, replace(spec, dropoff=place), ("dropoff",)),
            events.VehicleCommanded(now_s, vehicle, action),
            events.VehicleCommanded(now_s, vehicle, action),
            events.VehicleCommanded(now_s, vehicle, "send", place),
            events.SiteCommanded(now_s, "close", duration_s=draw.choice([30, 100]), **subject),
            events.SiteCommanded(now_s, "open", **subject),
            events.SiteCommanded(now_s, draw.choice(["pause", "resume", "resume", "resume", "resume"])),
        ]
    )


def random_event(draw, now_s, seen, last_reports):
    job, vehicle, kind = f"J{draw.randint(0, len(seen.specs))}", draw.choice("ABCD"), draw.random()
    if kind < 0.15:
        job = draw.choice([job, f"J{len(seen.specs)}"])
        return events.JobSubmitted(now_s, seen.specs.setdefault(job, random_spec(draw, job)))
    if kind < 0.3:
        return random_command(draw, now_s, draw.choice([job, seen.told.get(vehicle) or job]), vehicle)
    if kind < 0.4:
        return events.Tick(now_s)
    if kind < 0.6 and vehicle in last_reports:
        return last_reports[vehicle]._replace(time_s=now_s, node=draw.choice(PLACES))
    job = seen.told.get(vehicle) if draw.random() < 0.7 else job
    rare = {
        "done": job,
        "failed": job,
        "declined": job,
        "refused": job,
        "charging": True,
        "charge_failed": True,
        "phase": "setup",
        "remaining_s": 50.0,
    }
    rare |= {"battery_pct": draw.uniform(0, 100), "clock_s": draw.uniform(0, 2000)}
    if draw.random() < 0.2:
        rare["blocked"] = draw.choice(EDGES)
    last_reports[vehicle] = events.VehicleReported(
        now_s,
        vehicle,
        draw.choices(["idle", "moving", "working", "unavailable"], [5, 4, 3, 1])[0],
        draw.choices([draw.choice(PLACES), "island", "nowhere", None], [20, 1, 1, 1])[0],
        job=draw.choice([job, job, job, None]),
        committed=draw.random() < (0.6 if vehicle == "D" else 0.08),
        capacity_kg=BUILDS[vehicle][0],
        capabilities=BUILDS[vehicle][1],
        **{key: value for key, value in rare.items() if draw.random() < (0.25 if key == "done" else 0.08)},
    )
    return last_reports[vehicle]


class RandomRun:
    def __init__(self, seed):
        self._draw, self.seen, self._last_reports = random.Random(seed), Observer(), {}

    def go_on(self, site, steps):
        """With restarts, reloads, and events during a solve."""
        draw, seen, last_reports, view = self._draw, self.seen, self._last_reports, None
        seen.hear(site.recorder.start_decisions, "restart")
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
                site.restart(draw.choice(LAYOUTS))
                seen.hear(site.recorder.start_decisions, "restart")
                view = None
            elif view is None and draw.random() < 0.01:
                reload = events.SiteCommanded(site.now_s, "reload")
                seen.hear(site.recorder.reload(reload, Router(draw.choice(LAYOUTS)), []), reload)
            still_open = {job for job, state in seen.states.items() if state not in FINAL_STATES}
            assert seen.states.keys() == seen.specs.keys()
            assert still_open == site.engine.fleet.jobs.keys()
        site.recorder.commit()
