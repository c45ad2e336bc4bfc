import math
import random
import weakref
from itertools import pairwise, product

import numpy as np
import pytest

from dispatcher.layout.model import Edge, Layout, Node
from dispatcher.layout.reach import reach_of
from dispatcher.layout.roads import Router
from tests.support.street import street

SIZE = 9


def random_layout(rng):
    """With parallel edges, loops, edges of no length, and every kind of limit."""
    pick = rng.choice
    edges = [
        Edge(
            str(rng.randrange(SIZE)),
            str(rng.randrange(SIZE)),
            pick([0, 0, 1, 2, rng.uniform(1, 5000)]),
            one_way=pick([True, False]),
            max_speed_mps=pick([None, None, 0.5, 3]),
            vehicle_types=pick([None, None, ("tug",), ("amr", "tug")]),
            load=pick(["any", "any", "empty", "loaded"]),
        )
        for _ in range(rng.randrange(25))
    ]
    return Layout([Node(str(n), n, 0) for n in range(SIZE)], edges)


def floyd_warshall(layout, vehicle_type=None, loaded=None, speed_mps=None):
    table = [[0 if a == b else math.inf for b in range(SIZE)] for a in range(SIZE)]
    for edge in layout.edges:
        if vehicle_type and edge.vehicle_types is not None and vehicle_type not in edge.vehicle_types:
            continue
        if loaded is not None and edge.load not in ("any", "loaded" if loaded else "empty"):
            continue
        cost = edge.length_m
        if speed_mps:
            cost = edge.length_m / min(speed_mps, edge.max_speed_mps or math.inf) * speed_mps
        a, b = int(edge.start), int(edge.end)
        for start, end in [(a, b)] if edge.one_way else [(a, b), (b, a)]:
            table[start][end] = min(table[start][end], cost)
    for middle, a, b in product(range(SIZE), repeat=3):
        table[a][b] = min(table[a][b], table[a][middle] + table[middle][b])
    return table


@pytest.mark.parametrize("seed", range(40))
def test_distances_and_routes_equal_floyd_warshall(seed):
    rng = random.Random(seed)
    layout = random_layout(rng)
    router = Router(layout, cache_mb=rng.choice([1e-9, 1]))
    for kind, loaded, speed_mps in product([None, "amr", "other"], [None, True, False], [None, 2]):
        roads = router.roads(kind, loaded=loaded, speed_mps=speed_mps)
        table = floyd_warshall(layout, kind, loaded, speed_mps)
        targets = [tuple(rng.sample(range(SIZE), rng.choice([0, 1, 1, 3]))) for _ in range(6)] * 2
        found = roads.metres(targets, np.arange(SIZE))
        expected = [
            [min((row[end] for end in target), default=math.inf) for row in table] for target in targets
        ]
        np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-4)
        for target, row in zip(targets[:3], expected, strict=False):
            for node, cost_m in enumerate(row):
                route = roads.route(node, target)
                assert roads.reaches(node, target) == (route is not None) == (cost_m < math.inf)
                if route:
                    assert route.nodes[0] == node
                    assert route.nodes[-1] in target
                    assert sum(roads.costs_along(route.nodes)) == pytest.approx(cost_m, rel=1e-6, abs=1e-3)
                    for edge, ends in zip(roads.edges_along(route.nodes), pairwise(route.ids), strict=True):
                        assert ends == (edge.start, edge.end) or (
                            not edge.one_way and ends == (edge.end, edge.start)
                        )


def test_the_cache_stays_within_its_bound_and_keeps_what_is_in_use():
    size = 1000
    layout = Layout(
        [Node(str(n), n, 0) for n in range(size)], [Edge(str(n), str(n + 1), 1) for n in range(size - 1)]
    )
    router = Router(layout, cache_mb=0.1)
    roads = router.roads()
    busy = roads.field((0,))
    for node in range(1, 100):
        assert roads.field((node,))[0] == node
        assert roads.field((0,)) is busy
    assert roads.metres([(n,) for n in range(200)], np.array([0]))[:, 0].tolist() == list(range(200))
    assert 0 < len(router.fields) * busy.nbytes <= 0.1e6


def test_vehicles_that_the_layout_treats_alike_share_their_roads():
    router = Router(Layout([Node("A", 0, 0), Node("B", 1, 0)], [Edge("A", "B", 1, max_speed_mps=2)]))
    assert router.roads("tug", loaded=True, speed_mps=1.5) is router.roads()
    assert router.roads(speed_mps=4).route(0, (1,)).cost_m == 2


@pytest.mark.parametrize("seed", range(20))
def test_reach_is_judged_from_a_largest_part(seed):
    layout = random_layout(random.Random(seed))
    ways = np.array(floyd_warshall(layout)) < math.inf
    reach = reach_of(layout, Router(layout).roads())
    main = reach.reached & reach.left
    assert main.sum() == (ways & ways.T).sum(axis=1).max()
    assert (reach.reached == ways[main.argmax()]).all()
    assert (reach.left == ways[:, main.argmax()]).all()


def square():
    nodes = [Node(name, 0, 0) for name in "ABCD"]
    return Layout(nodes, [Edge("A", "B", 1), Edge("B", "C", 1), Edge("C", "D", 2), Edge("D", "A", 2)])


def test_a_closed_edge_is_avoided_both_ways_and_earlier_roads_stay_as_they_were():
    router = Router(square())
    before = router.roads()
    router.close(frozenset({(1, 0)}), frozenset())
    after = router.roads()
    assert after.route(0, (2,)).ids == ("A", "D", "C")
    assert after.route(1, (0,)).ids == ("B", "C", "D", "A")
    assert before.route(0, (2,)).ids == ("A", "B", "C")
    assert before.is_drivable((0, 1, 2)) and after.is_drivable((1, 2)) and not after.is_drivable((0, 1, 2))
    router.close(frozenset(), frozenset())
    assert router.roads().route(0, (2,)).ids == ("A", "B", "C")


def test_a_closed_node_can_be_left_but_not_entered():
    router = Router(square())
    router.close(frozenset(), frozenset({1}))
    roads = router.roads()
    assert roads.route(0, (1,)) is None and not roads.reaches(0, (1,))
    assert roads.route(1, (2,)).ids == ("B", "C")
    assert roads.is_drivable((1, 2)) and not roads.is_drivable((0, 1))


def test_many_targets_take_one_search():
    layout, searches = street(6000), []
    router = Router(layout)
    router.before_search = lambda: searches.append(1)
    targets = [(n, n + 1) for n in range(1000)] + [(), layout.target("island")]
    assert router.roads().metres_from(0, targets).tolist() == [*range(0, 100_000, 100), math.inf, math.inf]
    assert len(searches) == 1


def test_thousands_of_speeds_and_types_share_a_few_graphs():
    plain, types = street(6000), tuple(f"type {n}" for n in range(2000))
    router = Router(
        plain.with_edges([*plain.edges, Edge("N0", "N9", 1, max_speed_mps=0.1, vehicle_types=types)])
    )
    fleet = [router.roads(name, speed_mps=0.5 + n / 400) for n, name in enumerate(types)]
    assert len({roads.number for roads in fleet}) <= 12
    assert router.roads("type 7", speed_mps=1.5).route(0, (9,)).cost_m == pytest.approx(15)
    assert router.roads("other", speed_mps=1.5).route(0, (9,)).cost_m == 900


def test_the_roads_from_before_a_closure_are_freed_and_their_distances_serve_again_after_it():
    router, searches = Router(square()), []
    router.before_search = lambda: searches.append(1)
    router.roads().route(0, (2,))
    before = weakref.ref(router.roads())
    router.close(frozenset({(0, 1)}), frozenset())
    assert before() is None
    router.close(frozenset(), frozenset())
    assert router.roads().route(1, (2,)).cost_m == 1
    assert len(searches) == 1
