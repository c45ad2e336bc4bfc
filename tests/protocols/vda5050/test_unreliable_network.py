"""Whatever is lost, repeated or late, and whenever the daemon restarts, each load is carried once."""

import random

import pytest

from dispatcher.core.model.decisions import FINAL_STATES
from tests.protocols.vda5050.hall import LAYOUT, Hall

PLACES = [node.id for node in LAYOUT.nodes if node.id[0] in "SN"]


def check_single_ownership(hall):
    """No two vehicles hold a released pick of the same load."""
    loads = [
        parameter["value"]
        for vehicle in hall.vehicles.values()
        for action in vehicle.due + [a for node in vehicle.nodes if node["released"] for a in node["actions"]]
        if action["actionType"] == "pick"
        for parameter in action["actionParameters"]
        if parameter["key"] == "loadId"
    ]
    assert len(loads) == len(set(loads))


def give_a_command(hall, rng, jobs):
    edge, luck = rng.choice(LAYOUT.edges), rng.random()
    if luck < 0.35:
        hall.command_site("close", edge=(edge.start, edge.end), duration_s=rng.choice([5, 40]))
    elif luck < 0.45:
        hall.command_site(rng.choice(["pause", "resume", "resume"]))
    elif luck < 0.65:
        hall.command(rng.choice("ABC"), rng.choice(["pause", "resume", "resume", "charge"]))
    elif luck < 0.7:
        hall.command(rng.choice("ABC"), "send", rng.choice(PLACES))
    elif under_way := [job for job in jobs if hall.states[job].state in ("assigned", "started")]:
        hall.update(
            rng.choice(under_way), **{rng.choice(["dropoff", "dropoff", "pickup"]): rng.choice(PLACES)}
        )


def rough_shift(seed, has_mishaps, has_commands=False):
    rng = random.Random(seed)
    hall = Hall(vda5050={"base_nodes": rng.randint(1, 4)}, parking={"after_idle_s": rng.choice([None, 5])})
    hall.checks_schemas = seed % 10 == 0
    for serial, version in zip("ABC", ("2.0.0", "2.1.0", "3.0.0"), strict=True):
        hall.add(serial, rng.choice(PLACES), version, battery_pct=rng.choice([90, 90, 15]))
    loss = rng.choice([0.05, 0.3])

    def network(topic, body):
        copies = 0 if rng.random() < loss else rng.choice([1, 1, 1, 2])
        return [rng.choice([0, 0, 0, 0.5, 1.5]) for _ in range(copies)]

    hall.network, jobs = network, []
    for _ in range(1200):
        luck, agv = rng.random(), hall.vehicles[rng.choice("ABC")]
        if luck < 0.014:
            jobs.append(f"j{len(jobs)}")
            hall.submit(jobs[-1], rng.choice(PLACES), rng.choice(PLACES), priority=rng.randint(0, 2))
        elif luck < 0.024 and (taken := [j for j in jobs if hall.states[j].state == "assigned"]):
            hall.cancel(rng.choice(taken))
        elif 0.024 < luck < 0.028:
            hall.restart(down_s=rng.choice([0, 3, 20]))
        elif has_mishaps and 0.03 < luck < 0.034:
            agv.reboot() if luck < 0.032 else agv.switch_to("MANUAL")
        elif has_commands and 0.04 < luck < 0.07:
            give_a_command(hall, rng, jobs)
        elif agv.mode == "MANUAL" and luck > 0.8:
            agv.switch_to("AUTOMATIC")
        hall.step()
        check_single_ownership(hall)
    hall.mend_network()
    return hall, jobs


def carried(hall, job):
    return [kind for agv in hall.vehicles.values() for kind, load, _ in agv.handled if load == job]


def clear_up(hall, jobs):
    """A person settles what is held. No load may have been picked twice, or be delivered in name only."""

    def is_cleared_up():
        for agv in hall.vehicles.values():
            if agv.mode == "MANUAL":
                agv.switch_to("AUTOMATIC")
            if agv.load and not agv.is_busy and agv.load not in hall.engine.fleet.jobs:
                agv.load, agv.has_news = None, True
        for job in [job.spec.id for job in hall.engine.fleet.jobs.values() if job.held]:
            hall.resolve(job, "fail")
        return not hall.engine.fleet.jobs

    hall.until(is_cleared_up, within_s=2000)
    for job in jobs:
        allowed = {"done": [["pick", "drop"]], "cancelled": [[]], "failed": [[], ["pick"], ["pick", "drop"]]}
        assert carried(hall, job) in allowed[hall.states[job].state], job


@pytest.mark.parametrize("seed", range(16))
def test_every_job_is_delivered_once_or_cancelled_untouched(seed):
    hall, jobs = rough_shift(seed, has_mishaps=False)
    hall.until(lambda: all(hall.states[job].state in FINAL_STATES for job in jobs), within_s=2000)
    hall.run(40)
    for job in jobs:
        assert carried(hall, job) == {"done": ["pick", "drop"], "cancelled": []}[hall.states[job].state], job
    assert not any(agv.load for agv in hall.vehicles.values())


@pytest.mark.parametrize("seed", range(201, 205))
def test_closures_pauses_and_changed_jobs_leave_every_load_carried_once(seed):
    hall, jobs = rough_shift(seed, has_mishaps=False, has_commands=True)
    hall.command_site("resume")
    for serial in hall.vehicles:
        hall.command(serial, "resume")
    hall.until(lambda: all(hall.states[job].state in FINAL_STATES for job in jobs), within_s=2000)
    hall.run(10)
    for job in jobs:
        assert carried(hall, job) == {"done": ["pick", "drop"], "cancelled": []}[hall.states[job].state], job
    assert not any(agv.load or agv.paused for agv in hall.vehicles.values())


@pytest.mark.parametrize("seed", range(100, 110))
def test_reboots_and_manual_spells_never_cause_a_second_pick_or_a_false_delivery(seed):
    clear_up(*rough_shift(seed, has_mishaps=True))
