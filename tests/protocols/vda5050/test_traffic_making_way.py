"""A vehicle without a job that is in the way makes way, or else is named."""

import pytest

from dispatcher.layout.model import Layout, Station
from tests.protocols.vda5050.traffic_hall import TrafficHall, lane


def test_one_that_takes_its_order_and_stands_is_named_until_it_drives():
    hall = TrafficHall(layout=lane())
    hall.add("A", "p1")
    stuck = hall.add("B", "p7", is_stuck=True)
    hall.submit("j", "p7", "a0", vehicle="A")
    hall.until(lambda: hall.notices("traffic_blocked"))
    assert "B at p7 is in the way" in hall.notices("traffic_blocked")[0].reason
    assert hall.why_unavailable("B") == "it is unavailable: it stands still, though it is to make way"
    stuck.is_stuck = False
    hall.until_done("j")
    assert hall.why_unavailable("B") is None


@pytest.mark.parametrize("after_s", [0, 30])
def test_an_idle_vehicle_leaves_the_place_to_which_another_is_sent(after_s):
    hall = TrafficHall(layout=lane())
    first, second = hall.add("A", "a3"), hall.add("B", "p7")
    hall.command("A", "send", "p4")
    hall.run(after_s)
    hall.command("B", "send", "p4")
    hall.run(90)
    assert "p4" in first.visited and second.last_node == "p4"
    assert not hall.notices("traffic_blocked")


def test_a_parked_vehicle_lets_another_through_to_its_charger():
    plain = lane()
    stations = [Station("C", ("a8",), "charger"), Station("P", ("a6",), "parking")]
    hall = TrafficHall(layout=Layout(plain.nodes, plain.edges, stations), parking={"after_idle_s": 1})
    parked = hall.add("A", "p7")
    hall.until(lambda: parked.last_node == "a6")
    low = hall.add("B", "p1", battery_pct=10)
    hall.until(lambda: low.charging, within_s=90)
    assert not hall.notices("traffic_blocked")


def test_a_vehicle_that_leaves_a_charger_does_not_wait_in_the_way_to_it():
    hall = TrafficHall(layout=lane())
    full = hall.add("A", "p7", battery_pct=10)
    hall.until(lambda: full.battery_pct == 100)
    low = hall.add("B", "p1", battery_pct=10)
    hall.until(lambda: low.charging, within_s=90)
    assert not hall.notices("traffic_blocked")


def test_one_that_waits_at_a_refuge_for_a_way_to_its_parking_place_is_not_blocked():
    plain = lane()
    layout = Layout(plain.nodes, plain.edges, [Station("P", ("p7",), "parking")])
    hall = TrafficHall(layout=layout, parking={"after_idle_s": 5})
    hall.add("A", "a5")
    waiting = hall.add("B", "p1")
    hall.command("A", "send", "a5")
    hall.run(90)
    assert (hall.engine.fleet.vehicles["B"].park, waiting.last_node) == ("P", "p1")
    assert not hall.notices("traffic_blocked")


def test_a_disabled_vehicle_keeps_the_place_to_which_it_was_sent():
    hall = TrafficHall(layout=lane())
    first, _ = hall.add("A", "a3"), hall.add("B", "p7")
    hall.command("A", "disable")
    hall.command("A", "send", "p4")
    hall.run(10)
    hall.command("B", "send", "p4")
    hall.until(lambda: hall.notices("traffic_blocked"))
    assert first.last_node == "p4"
