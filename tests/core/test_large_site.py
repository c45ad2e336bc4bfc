"""Matches on a large layout, where a job's first search covers only the surroundings of its pickup."""

import random

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from dispatcher.core.engine import Engine
from dispatcher.core.epoch import window
from dispatcher.core.model.events import SiteCommanded
from dispatcher.core.model.specs import JobSpec
from dispatcher.journal.verify import verify_export
from dispatcher.layout import roads
from dispatcher.layout.roads import Router
from tests.support.large_site import CountingSite, SearchedNodes, town
from tests.support.random_events import RandomRun
from tests.support.recorded import RecordedSite

SIDE = 72
NODES = range(SIDE * SIDE)


@pytest.fixture(scope="module")
def layout():
    return town(SIDE, one_way=0.2)


@pytest.fixture(autouse=True)
def _rationed_as_on_50000_nodes(monkeypatch):
    monkeypatch.setattr(roads, "_NODES_SEARCHED_AT_ONCE", 11 * len(NODES))


def against_the_best_matching(site, pickups, vehicles):
    """The total drive to the pickups, as a multiple of the least that whole searches find."""
    metres = site.router.roads().metres([(node,) for node in pickups], np.array(vehicles))
    columns = [vehicles.index(int(site.owner(f"J{n}")[1][1:])) for n in range(len(pickups))]
    return metres[range(len(pickups)), columns].sum() / metres[linear_sum_assignment(metres)].sum()


def main_part(layout):
    labels = Router(layout).roads().components
    return np.flatnonzero(labels == np.bincount(labels).argmax()).tolist()


@pytest.mark.parametrize(("policy", "most"), [("hungarian-imw", 1.001), ("balanced", 1.1)])
def test_a_burst_is_matched_well_with_a_fraction_of_a_search_for_each_job(layout, monkeypatch, policy, most):
    draw, nodes = random.Random(1), main_part(layout)
    site = CountingSite(layout, SearchedNodes(monkeypatch), policy=policy).measure_landmarks()
    pickups, vehicles = draw.sample(nodes, 100), draw.sample(nodes, 400)
    site.queue_vehicles(vehicles)
    site.queue_jobs(JobSpec(f"J{n}", f"N{node}", f"N{draw.choice(nodes)}") for n, node in enumerate(pickups))
    assert sum(site.settle()) < 0.4 * len(pickups)
    assert against_the_best_matching(site, pickups, vehicles) < most


@pytest.mark.parametrize("policy", ["hungarian-imw", "balanced", "fifo"])
@pytest.mark.parametrize("obstacle", ["distance", "weight", "closures"])
def test_a_job_with_no_suitable_vehicle_nearby_gets_the_very_nearest(layout, policy, obstacle):
    """The vehicles beyond the wall have the lowest bounds, since those know nothing of closures."""
    draw, nodes, site = random.Random(obstacle), main_part(layout), CountingSite(layout, policy=policy)
    pickup = next(node for node in nodes if node >= 10 * SIDE + 34)
    is_suitable = {
        "distance": lambda node: node > 40 * SIDE,
        "weight": lambda node: node > 40 * SIDE,
        "closures": lambda node: node > 50 * SIDE or node % SIDE > 36,
    }[obstacle]
    vehicles = draw.sample([node for node in nodes if is_suitable(node)], 210)
    site.queue_vehicles(vehicles, capacity_kg=2000)
    if obstacle == "weight":
        site.queue_vehicles(range(pickup - 5, pickup + 5), capacity_kg=500)
    for row in range(60 if obstacle == "closures" else 0):
        site.queue(SiteCommanded(0, "close", edge=(f"N{row * SIDE + 35}", f"N{row * SIDE + 36}")))
    site.queue_jobs([JobSpec("J0", f"N{pickup}", weight_kg=1000)])
    assert len(site.settle()) == 2
    assert against_the_best_matching(site, [pickup], vehicles) == 1
    assert [each.change for each in site.said if getattr(each, "change", None)] == ["queued", "assigned"]


def test_jobs_that_use_up_the_vehicles_around_them_are_matched_well(layout):
    draw, nodes, site = random.Random(2), main_part(layout), CountingSite(layout, policy="hungarian-imw")
    pickups = draw.sample([node for node in nodes if node < 8 * SIDE and node % SIDE < 8], 40)
    site.queue_vehicles(vehicles := draw.sample(nodes, 200))
    site.queue_jobs(JobSpec(f"J{n}", f"N{node}") for n, node in enumerate(pickups))
    site.settle()
    assert against_the_best_matching(site, pickups, vehicles) < 1.02


def test_very_many_jobs_with_a_vehicle_are_matched_again_in_turns(layout, monkeypatch):
    monkeypatch.setattr(window, "_MOST_PAIRS_MATCHED_AGAIN", 30)
    nodes, site, offered = main_part(layout)[:9], CountingSite(layout), []
    site.queue_vehicles(nodes)
    site.queue_jobs(JobSpec(f"J{node}", f"N{node}") for node in nodes)
    site.settle()
    site.queue_jobs([JobSpec("waiting", "N0", weight_kg=1)])
    for _ in range(3):
        view, _ = site.engine.begin_epoch(0)
        site.engine.end_epoch(0, view, site.policy.decide(view))
        assert len(view.jobs.ids) == 4
        offered += view.jobs.ids
    assert sorted(offered) == sorted([*site.assigned(), *["waiting"] * 3])


def test_an_engine_that_forgets_its_searches_at_every_epoch_decides_the_same(layout):
    def decisions(forgets):
        draw, site = random.Random(3), CountingSite(layout)
        site.queue_vehicles(draw.sample(NODES[: 50 * SIDE], 230))
        for name in ("first", "second"):
            site.queue_jobs(
                JobSpec(f"{name} {n}", f"N{draw.choice(NODES)}", f"N{draw.choice(NODES)}") for n in range(35)
            )
            while site.engine.wants_epoch:
                if forgets:
                    settings = site.settings.for_engine()
                    site.engine = Engine(Router(layout, 1e-9), settings, (), site.engine.snapshot())
                site.epoch()
            site.queue(SiteCommanded(0, "close", place=f"N{36 * SIDE + 36}"))
        assert {job.needs_whole_search for job in site.engine.fleet.jobs.values()} == {True, False}
        return site.said

    assert decisions(forgets=True) == decisions(forgets=False)


def test_nearby_searches_lose_no_job_and_replay_from_any_snapshot(tmp_path, monkeypatch):
    monkeypatch.setattr(roads, "LARGE_LAYOUT_NODES", 1)
    monkeypatch.setattr(roads, "_NODES_SEARCHED_AT_ONCE", 1)
    monkeypatch.setattr(window, "_MANY_IDLE", 0)
    site, run = RecordedSite(tmp_path, journal={"snapshot_s": 300}), RandomRun("nearby")
    run.go_on(site, 400)
    assert "done" in run.seen.states.values()
    assert verify_export(site.export(), print).where is None
    assert verify_export(site.export(since_s=site.now_s / 2), print).where is None
    site.close()
