import math
import random

import pytest

from dispatcher.layout.locator import Locator
from dispatcher.layout.model import Edge, Layout, Node

ENDS = [Node("A", 0, 0), Node("B", 100, 0)]
THERE, BACK = Edge("A", "B", 100, one_way=True), Edge("B", "A", 100, one_way=True)


@pytest.mark.parametrize("edges", [[Edge("A", "B", 100)], [THERE, BACK], [BACK, THERE]])
def test_on_a_road_driven_both_ways_the_nearer_end_is_next(edges):
    locator = Locator(Layout(ENDS, edges), off_map_m=10)
    assert {locator.node_at(x, 1) for x in range(49)} == {0}
    assert {locator.node_at(x, 1) for x in range(52, 101)} == {1}


def test_on_a_one_way_road_the_end_ahead_is_next_once_the_node_is_left():
    locator = Locator(Layout(ENDS, [THERE]), off_map_m=10)
    assert [locator.node_at(x, 0) for x in (0, 0.3, 2, 99)] == [0, 0, 1, 1]


def test_floors_are_kept_apart():
    layout = Layout([Node("A", 0, 0, "ground"), Node("B", 0, 0, "upper")], [Edge("A", "B", 0)])
    assert [Locator(layout, 5, name).node_at(1, 1) for name in ("ground", "upper", "roof")] == [0, 1, None]


def distance_to_road(point, a, b):
    dx, dy = b.x - a.x, b.y - a.y
    along = min(1, max(0, ((point[0] - a.x) * dx + (point[1] - a.y) * dy) / (dx * dx + dy * dy)))
    return math.dist(point, (a.x + along * dx, a.y + along * dy))


@pytest.mark.parametrize("seed", range(5))
def test_a_point_belongs_to_the_nearest_road_or_is_off_the_map(seed):
    rng = random.Random(seed)
    nodes = [Node(str(n), rng.uniform(0, 300), rng.uniform(0, 300)) for n in range(10)]
    locator = Locator(Layout(nodes, [Edge(str(n), str(n + 1), 1) for n in range(0, 10, 2)]), off_map_m=10)
    for _ in range(300):
        point = rng.uniform(0, 300), rng.uniform(0, 300)
        distances = [distance_to_road(point, nodes[n], nodes[n + 1]) for n in range(0, 10, 2)]
        node = locator.node_at(*point)
        if node is None:
            assert min(distances) > 10
        else:
            assert distances[node // 2] <= min(min(distances), 10) + 0.5
