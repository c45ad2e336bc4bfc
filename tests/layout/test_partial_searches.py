"""The searches of a large layout against whole ones."""

import random

import numpy as np
import pytest

from dispatcher.layout import roads
from dispatcher.layout.roads import Router
from tests.support.large_site import SearchedNodes, town

SIDE = 24
NODES = range(SIDE * SIDE)
KINDS = {
    "uneven": {},
    "all ties": {"lengths_m": [20]},
    "one-way": {"one_way": 0.6},
    "maze": {"one_way": 0.1, "missing": 0.35},
    "no length, and lifts": {"lengths_m": [0, 0, 1, 1.1, 20, 20, 90_000], "one_way": 0.2},
    "no roads": {"missing": 1},
}


@pytest.fixture(params=[(kind, closed) for kind in KINDS for closed in (False, True)], ids=str)
def routers(request, monkeypatch):
    """One that makes only whole searches, and one that takes the same layout to be large."""
    kind, closed = request.param
    layout, draw = town(SIDE, len(kind), **KINDS[kind]), random.Random(kind)
    whole = Router(layout)
    monkeypatch.setattr(roads, "LARGE_LAYOUT_NODES", 1)
    large = Router(layout, cache_mb=draw.choice([1e-9, 1]))
    wall = frozenset((n, n + 1) for n in NODES[SIDE // 2 : -2 * SIDE : SIDE])
    nodes = frozenset(draw.sample(NODES, 8))
    for router in (whole, large) if closed else ():
        router.close(wall, nodes)
    return whole.roads(), large.roads(), draw


def some_targets(draw, count):
    return [tuple(draw.sample(NODES, draw.choice([1, 1, 1, 3]))) for _ in range(count)]


def test_a_route_is_that_of_a_whole_search_whatever_was_searched_before(routers):
    whole, large, draw = routers
    targets = some_targets(draw, 20)
    for turn in range(70):
        target = draw.choice(targets[: draw.choice([2, 20])])
        node = draw.choice([draw.choice(NODES), target[0] - 1, target[0] - SIDE]) % len(NODES)
        if turn > 25 and draw.random() < 0.3:
            large.nearby_metres([target], np.array([node]))
        assert large.route(node, target) == whole.route(node, target)


def test_a_nearby_table_is_exact_nearby_and_a_lower_bound_beyond(routers):
    whole, large, draw = routers
    targets, nodes = [*some_targets(draw, 100), ()], np.array(NODES)
    for _ in range(2):
        exact_m, found_m = whole.metres(targets, nodes), large.nearby_metres(targets, nodes)
        is_near = exact_m < large.nearby_m
        assert (found_m[is_near] == exact_m[is_near]).all()
        assert (found_m[~is_near] >= np.float32(large.nearby_m)).all()
        assert (found_m <= exact_m).all()
        assert (np.isinf(found_m) == np.isinf(exact_m)).all()
        targets[:10], nodes[:50] = some_targets(draw, 10), draw.sample(NODES, 50)


def test_partial_searches_reach_few_nodes_and_their_bounds_are_close(monkeypatch):
    layout, draw, searched = town(75), random.Random(0), SearchedNodes(monkeypatch)
    large, nodes = Router(layout).roads(), np.arange(len(layout.nodes))
    targets = [(node,) for node in draw.sample(range(len(nodes)), 30)]
    large.nearby_metres([(0,)], nodes)
    searched.count = 0
    for target in targets:
        large.route(draw.randrange(len(nodes)), target)
    assert searched.count < 0.25 * len(targets) * len(nodes)
    searched.count = 0
    found_m = large.nearby_metres(targets, nodes)
    assert searched.count < 0.05 * len(targets) * len(nodes)
    assert found_m.sum() > 0.97 * large.metres(targets, nodes).sum()
