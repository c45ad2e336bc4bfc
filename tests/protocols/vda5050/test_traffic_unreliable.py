"""Whatever is lost, repeated or late, and whenever the daemon restarts, no two bases meet."""

import random

import pytest

from dispatcher.core.model.decisions import FINAL_STATES
from tests.protocols.vda5050.test_unreliable_network import carried, clear_up
from tests.protocols.vda5050.traffic_hall import STATIONS, TWO_WAY, TrafficHall

PLACES, SERIALS = sorted(STATIONS), "ABCDE"


def disturb(hall, rng, jobs):
    luck, serial, edge = rng.random(), rng.choice(SERIALS), rng.choice(TWO_WAY.edges)
    under_way = [job for job in jobs if hall.states[job].state in ("assigned", "started")]
    if luck < 0.2:
        hall.restart(down_s=rng.choice([0, 3, 20]))
    elif luck < 0.4:
        hall.command_site("close", edge=(edge.start, edge.end), duration_s=rng.choice([5, 40]))
    elif luck < 0.55:
        hall.command(serial, rng.choice(["pause", "resume", "resume"]))
    elif luck < 0.65:
        hall.vehicles[serial].is_stuck = not hall.vehicles[serial].is_stuck
    elif luck < 0.85 and under_way:
        hall.cancel(rng.choice(under_way))
    elif under_way:
        hall.update(rng.choice(under_way), **{rng.choice(["dropoff", "pickup"]): rng.choice(PLACES)})


def rough_shift(seed, has_mishaps=False):
    rng = random.Random(seed)
    vda5050 = {
        "base_nodes": rng.randint(1, 4),
        "horizon_nodes": rng.choice([0, 3, 50]),
        "start": rng.choice(["temporary_node", "wide_deviation"]),
    }
    hall = TrafficHall(vda5050=vda5050, traffic={"base_nodes": rng.randint(1, 3)})
    for serial, node in zip(SERIALS, rng.sample(TWO_WAY.node_ids, len(SERIALS)), strict=True):
        hall.add(serial, node, rng.choice(["2.0.0", "2.1.0", "3.0.0"]), speed_mps=rng.choice([1, 2, 3]))
    loss, jobs = rng.choice([0.05, 0.3]), []

    def network(topic, body):
        copies = 0 if rng.random() < loss else rng.choice([1, 1, 1, 2])
        return [rng.choice([0, 0, 0, 0.5, 1.5]) for _ in range(copies)]

    hall.network = network
    for _ in range(600):
        if (luck := rng.random()) < 0.025:
            jobs.append(f"j{len(jobs)}")
            hall.submit(jobs[-1], *rng.sample(PLACES, 2), priority=rng.randint(0, 2))
        elif luck < 0.06:
            disturb(hall, rng, jobs)
        elif has_mishaps and luck > 0.97:
            agv = hall.vehicles[rng.choice(SERIALS)]
            agv.reboot() if luck > 0.99 else agv.switch_to("AUTOMATIC" if agv.mode == "MANUAL" else "MANUAL")
        hall.step()
    hall.mend_network()
    for serial, vehicle in hall.vehicles.items():
        hall.command(serial, "resume")
        vehicle.is_stuck = False
    return hall, jobs


@pytest.mark.parametrize("seed", range(3))
def test_no_two_bases_meet_and_every_job_is_delivered_once_or_cancelled_untouched(seed):
    hall, jobs = rough_shift(seed)
    hall.until(lambda: all(hall.states[job].state in FINAL_STATES for job in jobs), within_s=900)
    for job in jobs:
        assert carried(hall, job) == {"done": ["pick", "drop"], "cancelled": []}[hall.states[job].state], job


def test_reboots_and_manual_spells_bring_no_two_bases_together():
    clear_up(*rough_shift(100, has_mishaps=True))
