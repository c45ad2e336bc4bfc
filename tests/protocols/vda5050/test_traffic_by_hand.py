"""A vehicle that a person drives holds the place at which it reports itself."""

from dataclasses import replace

import pytest

from dispatcher.layout.model import Layout
from dispatcher.layout.properties import EdgeProperties
from tests.protocols.vda5050.traffic_hall import TrafficHall, lane


def on_its_way(version):
    """Its base is a2, a3 and a4."""
    hall = TrafficHall(version, lane())
    agv = hall.add("A", "a0", speed_mps=0.5)
    hall.submit("j", "a0", "a8")
    hall.until(lambda: agv.last_node == "a2" and hall.holds("A")[-1] == "a4")
    hall.run(1)
    return hall, agv


def take_over(hall, agv, mode, x):
    """In these modes it keeps its order."""
    agv.mode, agv.x, agv.has_news = mode, x, True
    hall.run(1)


@pytest.mark.parametrize(("version", "mode"), [("3.0.0", "INTERVENED"), ("2.1.0", "SERVICE")])
@pytest.mark.parametrize(("x", "held"), [(24, {"a6"}), (7, {"a1", "a2"})])
def test_one_that_keeps_its_order_holds_the_place_to_which_it_was_driven(version, mode, x, held):
    hall, agv = on_its_way(version)
    take_over(hall, agv, mode, x)
    assert set(hall.holds("A")) == held
    hall.restart()
    hall.lose(lambda topic, body: topic.endswith("/instantActions"))
    agv.is_stuck = True
    take_over(hall, agv, "AUTOMATIC", x)
    assert held <= set(hall.holds("A"))
    hall.mend_network()
    hall.until(lambda: agv.is_cancelled or agv.order_id != hall.orders("A")[1]["orderId"])
    agv.is_stuck = False
    hall.until_done("j")
    assert [kind for kind, _, _ in agv.handled] == ["pick", "drop"]


def test_one_that_stays_within_its_base_carries_on_with_its_order():
    hall, agv = on_its_way("3.0.0")
    take_over(hall, agv, "INTERVENED", 10)
    assert hall.holds("A") == ["a2", "a3", "a4"]
    take_over(hall, agv, "AUTOMATIC", 10)
    hall.until_done("j")
    assert not hall.instants("A", "cancelOrder")


@pytest.mark.parametrize("rule", [{"load": "loaded"}, {"properties": EdgeProperties(reentry_allowed=False)}])
def test_one_on_a_road_from_which_it_cannot_start_is_still_in_the_way(rule):
    plain = lane()
    edges = [
        replace(edge, **rule) if edge.start == "a4" and edge.end == "a5" else edge for edge in plain.edges
    ]
    hall = TrafficHall(layout=Layout(plain.nodes, edges, []))
    other = hall.add("B", "p4")
    take_over(hall, other, "MANUAL", 16)
    other.y = 0
    take_over(hall, other, "MANUAL", 18)
    assert set(hall.holds("B")) == {"a4", "a5"}
    agv = hall.add("A", "a0")
    hall.submit("j", "a0", "a8", vehicle="A")
    hall.run(30)
    assert agv.x <= 12


@pytest.mark.parametrize(("y", "is_in_the_way"), [(1.1, True), (1.45, True), (1.55, False)])
def test_one_that_is_left_beside_a_road_holds_it_if_another_would_touch_it(y, is_in_the_way):
    hall = TrafficHall(layout=lane())
    other = hall.add("B", "p7")
    other.y = y
    take_over(hall, other, "MANUAL", 22)
    hall.add("A", "a0")
    hall.submit("j", "a0", "a8", vehicle="A")
    hall.run(60)
    assert (set(hall.holds("B")) == {"a5", "a6"}) == is_in_the_way
    assert hall.states["j"].state == ("started" if is_in_the_way else "done")
