"""What keeps vehicles apart, and what gets them past each other, one rule at a time."""

import math
from dataclasses import replace
from itertools import pairwise

import pytest

from dispatcher.core.model import events
from dispatcher.core.model.decisions import JobStatus, TrafficWait
from dispatcher.core.model.specs import JobSpec, LoggedJob, VehicleSpec
from dispatcher.layout.model import Block, Edge, Layout, Node
from dispatcher.layout.properties import EdgeProperties
from dispatcher.layout.roads import Router
from dispatcher.layout.trajectory import Trajectory
from tests.traffic.floor import Floor


def plan(xy, *ways, blocks=(), curves=None):
    """Each way is a string of one-letter nodes."""
    edges = [
        Edge(a, b, math.dist(xy[a], xy[b]), properties=EdgeProperties(trajectory=(curves or {}).get(a + b)))
        for way in ways
        for a, b in pairwise(way)
    ]
    return Layout([Node(name, *point) for name, point in xy.items()], edges, [], list(blocks))


def vehicles(*nodes, diameters_m=None):
    sizes_m = diameters_m or [1.0] * len(nodes)
    return [
        VehicleSpec(f"V{n + 1}", node, speed_mps=1, diameter_m=sizes_m[n]) for n, node in enumerate(nodes)
    ]


def job(name, pickup, dropoff, vehicle=None, time_s=0, handling_s=2):
    return LoggedJob(time_s, JobSpec(name, pickup, dropoff, vehicle=vehicle), handling_s)


def lost_s(floor):
    return sum(each.seconds for _, each in floor.said if isinstance(each, TrafficWait))


def two_lanes(gap_m, diameters_m=None, **layout):
    """Two lanes that do not meet, with their middle edges `gap_m` apart, driven in opposite directions."""
    xy = {"a": (0, -5), "b": (5, 0), "c": (15, 0), "d": (20, -5)}
    xy |= {"e": (20, 9), "f": (15, gap_m), "g": (5, gap_m), "h": (0, 9)}
    jobs = [job("J1", "a", "d", "V1"), job("J2", "e", "h", "V2")]
    floor = Floor(plan(xy, "abcd", "efgh", **layout), vehicles("a", "e", diameters_m=diameters_m), jobs).run()
    assert len(floor.done_s) == 2 and floor.collisions() == []
    return floor


@pytest.mark.parametrize(
    ("diameters_m", "must_wait"), [((1, 1), False), ((1, 1.9), False), ((1, 2.1), True), ((1.6, 1.6), True)]
)
def test_lanes_that_run_close_are_shared_only_by_vehicles_that_fit(diameters_m, must_wait):
    assert (lost_s(two_lanes(1.5, diameters_m)) > 5) == must_wait


def test_a_curve_that_swings_into_the_next_lane_takes_that_lane():
    swing = Trajectory(2, (0, 0, 0, 1, 1, 1), ((5, 0, 1.0), (10, 7, 1.0), (15, 0, 1.0)))
    assert lost_s(two_lanes(4)) == 0
    assert lost_s(two_lanes(4, curves={"bc": swing})) > 5


def test_a_block_admits_one_vehicle_at_a_time():
    assert lost_s(two_lanes(4, blocks=[Block("bridge", (), (("b", "c"), ("g", "f")))])) > 5


STREET = {"a": (0, 0), "b": (5, 0), "c": (10, 0), "d": (15, 0), "e": (20, 0), "u": (10, 8), "s": (10, -4)}
SHORT_WAY, WAY_ROUND = "abcde", "abude"


@pytest.mark.parametrize(("obstacles", "way"), [(True, WAY_ROUND), (False, SHORT_WAY)])
def test_a_native_vehicle_is_an_obstacle_if_the_settings_say_so(obstacles, way):
    floor = Floor(
        plan(STREET, "abcde", "bud"), vehicles("a"), [job("J", "a", "e", "V1", 100)], obstacles=obstacles
    )
    floor.apply(events.VehicleReported(0, "forklift", "idle", "c"))
    assert "".join(floor.run().path("V1")) == way


@pytest.mark.parametrize("place", [{"node": "c"}, {"x": 12.0, "y": 0.4}])
def test_a_vehicle_waits_until_an_obstacle_has_left_the_only_lane(place):
    floor = Floor(plan(STREET, "abcde", "cs"), vehicles("a"), [job("J", "a", "e", "V1", 1)], obstacles=True)
    floor.apply(events.VehicleReported(0, "forklift", "idle", **place))
    floor.send_at(events.VehicleReported(200, "forklift", "idle", "s"))
    assert "c" not in floor.run(199).path("V1")
    assert "forklift at" in floor.notices("traffic_blocked")[0].reason
    assert 200 < floor.run().done_s["J"] < 230 and floor.notices("traffic_cleared")


def test_remove_frees_what_a_broken_vehicle_held():
    floor = Floor(plan(STREET, "abcde"), vehicles("a", "c"), [job("J", "a", "e", "V1", 20)])
    floor.break_at(1, "V2", math.inf)
    assert floor.run(300).done_s == {}
    assert "V2 at c is in the way" in floor.notices("traffic_blocked")[0].reason
    floor.send_at(events.VehicleCommanded(300, "V2", "remove"))
    assert 300 < floor.run().done_s["J"] < 330


def test_an_idle_vehicle_makes_way():
    floor = Floor(plan(STREET, "abcde", "cs"), vehicles("a", "d"), [job("J", "a", "e", "V1")]).run()
    assert "J" in floor.done_s and floor.collisions() == []


def test_a_vehicle_goes_round_one_that_handles_for_far_longer_than_expected():
    jobs = [job("slow", "c", "s", "V2", handling_s=600), job("J", "a", "e", "V1")]
    floor = Floor(plan(STREET, "abcde", "bud", "cs"), vehicles("a", "c"), jobs).run()
    assert "u" in floor.path("V1") and floor.done_s["J"] < 60


def test_dispatch_prefers_the_job_whose_stations_no_other_vehicle_is_bound_for():
    xy = {"x": (0, 0), "w": (-9, 0), "e": (9, 0), "n": (0, 9), "s": (0, -9), "p": (-9, 30), "q": (9, 30)}

    def first_choice(busy):
        jobs = [job("other", "p", busy, "V2"), job("west", "n", "w", "V1", 1), job("east", "n", "e", "V1", 1)]
        floor = Floor(plan(xy, "wxe", "nxs", "wpqe"), vehicles("s", "p"), jobs[:1])
        floor.apply(events.VehicleCommanded(0, "V1", "disable"))
        for each in jobs[1:]:
            floor.send_at(events.JobSubmitted(1, each.spec))
        floor.send_at(events.VehicleCommanded(2, "V1", "enable"))
        statuses = (each for _, each in floor.run(3).said if isinstance(each, JobStatus))
        return next(each.job for each in statuses if each.vehicle == "V1")

    assert (first_choice("w"), first_choice("e")) == ("east", "west")


def test_a_base_stays_held_when_the_layout_is_reloaded():
    jobs = [job("J1", "a", "e", "V1"), job("J2", "e", "a", "V2")]
    floor = Floor(plan(STREET, "abcde", "cs"), vehicles("a", "e"), jobs).run(4)

    def bases():
        ids, courses = floor.engine.fleet.layout.node_ids, floor.engine.fleet.courses
        return {
            name: [ids[step.node] for step in each.steps[: each.base + 1]] for name, each in courses.items()
        }

    before = bases()
    floor.engine.load(Router(plan({"z": (0, -9)} | STREET, "abcde", "cs")), floor.fleet)
    floor.apply(events.SiteCommanded(4, "reload"))
    assert bases() == before and max(map(len, before.values())) > 1
    assert len(floor.run().done_s) == 2 and floor.collisions() == []


def test_nodes_on_other_floors_are_not_in_the_way():
    flat = plan({"a": (0, 0), "b": (9, 0), "c": (9, 0), "d": (0, 0)}, "ab", "cd")
    nodes = [replace(node, map_id="up" if node.id in "cd" else "down") for node in flat.nodes]
    jobs = [job("J1", "a", "b", "V1"), job("J2", "c", "d", "V2")]
    floor = Floor(Layout(nodes, flat.edges, []), vehicles("a", "c"), jobs).run()
    assert len(floor.done_s) == 2 and lost_s(floor) == 0
