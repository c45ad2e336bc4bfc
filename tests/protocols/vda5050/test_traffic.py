"""VDA 5050 vehicles under traffic control. The hall fails any test in which two bases meet."""

import pytest

from dispatcher.core.model.decisions import TrafficWait
from dispatcher.layout.properties import Action, NodeProperties
from tests.protocols.vda5050.hall import Hall, actions_of, route_of
from tests.protocols.vda5050.orders.yard import Forklift
from tests.protocols.vda5050.traffic_hall import TrafficHall, lane


@pytest.fixture
def hall(version):
    return TrafficHall(version, lane())


def legs(hall, serial):
    """The released actions of each of its orders."""
    found = {}
    for order in hall.orders(serial):
        found.setdefault(order["orderId"], []).extend(each["actionType"] for each in actions_of(order))
    return list(found.values())


def test_two_vehicles_with_opposite_jobs_pass_each_other(hall):
    hall.checks_schemas = True
    west, east = hall.add("W", "a0"), hall.add("E", "a8")
    hall.submit("out", "a0", "a8", vehicle="W")
    hall.submit("back", "a8", "a0", vehicle="E")
    hall.until_done("out", "back")
    assert west.handled == [("pick", "out", "a0"), ("drop", "out", "a8")]
    assert east.handled == [("pick", "back", "a8"), ("drop", "back", "a0")]
    assert [leg for leg in legs(hall, "W") if leg] == [["pick"], ["drop"]]
    assert hall.changes("out") == hall.changes("back") == ["assigned", "started", "done"]
    assert any(isinstance(each, TrafficWait) for each in hall.decisions)
    assert not (west.refusals or east.refusals or hall.notices("traffic_uncontrolled"))


def test_without_the_section_the_second_vehicle_raises_one_warning():
    hall = Hall()
    hall.add("A", "S0")
    assert not hall.notices("traffic_uncontrolled")
    hall.add("B", "S2"), hall.add("C", "S4"), hall.run(35)
    (notice,) = hall.notices("traffic_uncontrolled")
    assert notice.vehicle == "B" and "[traffic]" in notice.reason


def test_an_idle_vehicle_makes_way_without_a_job(hall):
    idle, _ = hall.add("I", "a5"), hall.add("A", "a0")
    hall.submit("j", "a0", "a8", vehicle="A")
    hall.until_done("j")
    assert idle.last_node.startswith("p") and not idle.handled and not hall.notices("order_failed")


def test_one_vehicles_report_extends_anothers_base_at_once(hall):
    leader, follower = hall.add("L", "a3", action_s=20), hall.add("F", "a0")
    hall.submit("first", "a3", "a8", vehicle="L")
    hall.submit("second", "a0", "a6", vehicle="F")
    hall.until(lambda: hall.holds("L") != ["a3"])
    assert follower.last_node == "a2"
    hall.lose(lambda topic, body: topic.endswith("/L/state"))
    hall.run(5)
    assert leader.last_node != "a3" and follower.last_node == "a2"
    epoch, sent = hall.engine.fleet.site.epoch, len(hall.orders("F"))
    hall.receive(leader.prefix + "state", leader.state(hall.now_s))
    assert route_of(hall.orders("F")[sent]).startswith("a2 a3") and hall.engine.fleet.site.epoch == epoch


def test_the_base_stays_on_a_node_with_actions_while_the_next_is_not_granted(version):
    beep = {"properties": (NodeProperties(actions=(Action("beep", "NONE"),)),)}
    hall = TrafficHall(version, lane(a2=beep, a0=beep))
    hall.add("L", "a3", action_s=20)
    follower = hall.vehicles["F"] = Forklift("F", version, hall.layout, "a0")
    hall.submit("first", "a3", "a8", vehicle="L")
    hall.submit("second", "a0", "a6", vehicle="F")
    hall.until(lambda: follower.last_node == "a2")
    assert hall.holds("L") == ["a3"] and not follower.nodes[0]["released"]
    hall.until_done("first", "second")
    assert [node for kind, _, node in follower.handled if kind == "beep"] == ["a0", "a2"]


def test_a_loaded_vehicle_is_led_round_a_broken_one_by_its_horizon(version):
    hall = TrafficHall(version, lane(bypass=True))
    agv, other = hall.add("A", "a0", speed_mps=0.5), hall.add("B", "p4")
    hall.submit("j", "a0", "a8", vehicle="A")
    hall.until(lambda: agv.load and agv.nodes)
    assert "(a5)" in route_of(hall.orders("A")[-1])
    other.switch_to("MANUAL")
    other.x, other.y = 20, 0
    hall.until_done("j")
    assert "b2" in agv.visited and hall.holds("B") == ["a5"]
    assert not hall.instants("A", "cancelOrder")


def test_a_vehicle_that_is_pushed_into_anothers_base_stops_that_one(hall):
    agv, other = hall.add("A", "a0", speed_mps=0.5), hall.add("B", "p4")
    hall.submit("j", "a0", "a8", vehicle="A")
    hall.until(lambda: hall.holds("A")[-1] == "a4")
    hall.checks_bases, other.y = False, 0
    other.switch_to("MANUAL")
    hall.run(1)
    hall.checks_bases = True
    assert len(hall.instants("A", "cancelOrder")) == 1
    hall.until(lambda: hall.notices("traffic_blocked"))
    assert "B at a4" in hall.notices("traffic_blocked")[0].reason and agv.x <= 12
    other.switch_to("AUTOMATIC")
    hall.until_done("j")


@pytest.mark.parametrize("trouble", ["silence", "offline", "cancel", "restart"])
def test_a_base_stays_held_until_a_state_shows_where_the_vehicle_is(trouble):
    hall = TrafficHall(layout=lane(), timeouts={"forget_vehicle_s": 60})
    agv, other = hall.add("A", "a2"), hall.add("B", "a8")
    hall.submit("j", "a4", "a0", vehicle="A")
    hall.until(lambda: agv.is_driving)
    hall.lose(lambda topic, body: "/A/" in topic)
    if trouble == "offline":
        hall.receive(
            agv.prefix + "connection", agv.header(hall.now_s) | {"connectionState": "CONNECTIONBROKEN"}
        )
    elif trouble == "cancel":
        hall.cancel("j")
    elif trouble == "restart":
        hall.restart(down_s=5)
    hall.submit("other", "a8", "a3", vehicle="B")
    hall.run(130)
    assert hall.holds("A") == ["a2", "a3", "a4"] and other.x > 16
    hall.mend_network()
    hall.until_done("other")


def test_a_silent_vehicle_keeps_its_place_until_a_person_removes_it():
    hall = TrafficHall(layout=lane(), timeouts={"forget_vehicle_s": 60})
    hall.add("A", "a0")
    hall.add("B", "a4")
    hall.lose(lambda topic, body: "/B/" in topic)
    hall.submit("j", "a0", "a8", vehicle="A")
    hall.run(200)
    assert hall.states["j"].state == "started" and hall.notices("traffic_blocked")
    del hall.vehicles["B"]
    hall.command("B", "remove")
    hall.until_done("j")


def test_a_vehicle_that_is_removed_while_it_drives_is_stopped_and_holds_its_place_again(version):
    hall = TrafficHall(version, lane())
    agv = hall.add("A", "a0", speed_mps=0.25)
    hall.submit("j", "a8", "a0")
    hall.until(lambda: agv.x > 0.5)
    hall.command("A", "remove")
    hall.cancel("j")
    hall.run(1)
    assert len(hall.instants("A", "cancelOrder")) == 1 and set(hall.holds("A")) == {"a0", "a1"}


@pytest.mark.parametrize("closed", [("a3", "a4"), ("a4", "a5"), ("a5", "a6")])
def test_a_closure_under_the_wheels_in_the_base_or_beyond_it_is_driven_round(version, closed):
    hall = TrafficHall(version, lane(bypass=True))
    agv = hall.add("A", "a0")
    hall.submit("j", "a0", "a8")
    hall.until(lambda: agv.x > 12.5)
    hall.command_site("close", edge=closed)
    hall.until_done("j")
    assert "b2" in agv.visited and closed[1] not in agv.visited[: agv.visited.index("b2")]


def test_via_stops_work_on_the_spot_and_a_new_dropoff(hall):
    agv = hall.add("A", "a0")
    hall.submit("via", "a1", "a2", via=("a5",))
    hall.until(lambda: agv.last_node == "a5")
    hall.update("via", dropoff="a3")
    hall.until_done("via")
    hall.submit("spot", "a6", None)
    hall.until_done("spot")
    assert [(kind, node) for kind, _, node in agv.handled] == [
        ("pick", "a1"), ("drop", "a3"), ("pick", "a6"), ("drop", "a6")
    ]  # fmt: skip


def test_a_low_vehicle_charges_and_then_works(hall):
    agv = hall.add("A", "a0", battery_pct=10)
    hall.submit("j", "a1", "a2")
    hall.until(lambda: agv.charging)
    assert agv.last_node == "p7"
    hall.until_done("j")
    assert not agv.refusals


def test_a_door_is_asked_only_for_a_vehicle_that_may_pass_it(version):
    hall = TrafficHall(version, lane(a3={"device": "door"}), traffic={"vehicle_diameter_m": 4.5})
    hall.checks_bases = False  # the diameter is this large only to make a4 cover the door
    hall.add("L", "a4", action_s=20)
    hall.add("F", "a0")
    hall.submit("first", "a4", "a8", vehicle="L")
    hall.submit("second", "a0", "a5", vehicle="F")
    hall.run(15)
    assert not hall.device_requests["door"]["requested"]
    hall.until(lambda: hall.device_requests["door"]["requested"])
    hall.answer_for("door")
    hall.until_done("first", "second")


def test_a_job_whose_drop_the_vehicle_cannot_make_is_refused_before_the_pick():
    hall = TrafficHall(layout=lane(), vda5050={"supported_actions": ["pick", "drop"]})
    hall.restart(layout=lane(a5={"properties": (NodeProperties(actions=(Action("lift", "HARD"),)),)}))
    agv = hall.add("A", "p1")
    hall.submit("j", "a1", "a5")
    hall.until(lambda: hall.notices("job_refused_by_all"))
    assert not agv.handled


def test_a_load_that_waits_between_two_orders_is_held_after_a_spell_in_manual():
    hall = TrafficHall(layout=lane())
    agv, other = hall.add("A", "a0"), hall.add("B", "a1", mode="MANUAL")
    hall.submit("j", "a0", "a8", vehicle="A")
    hall.until(lambda: agv.load)
    for vehicle, mode in ((agv, "MANUAL"), (agv, "AUTOMATIC"), (other, "AUTOMATIC")):
        vehicle.switch_to(mode)
        hall.run(5)
    assert hall.job("j").held and agv.last_node == "a0"
    hall.resolve("j", "resume")
    hall.until_done("j")


def test_a_vehicle_that_refuses_to_make_way_is_not_flooded_with_orders():
    hall = TrafficHall(layout=lane())
    stubborn = hall.add("I", "a5", refuses=True)
    hall.run(50)
    assert len(hall.orders("I")) == len(hall.notices("order_failed")) == 1
    stubborn.refuses = False
    hall.until(lambda: stubborn.last_node.startswith("p"))


@pytest.mark.parametrize("is_turned_on", [True, False])
@pytest.mark.parametrize("after_s", [2, 14])
def test_the_section_can_be_added_or_removed_while_a_job_is_under_way(is_turned_on, after_s):
    hall = TrafficHall(layout=lane(), traffic=None if is_turned_on else {})
    agv = hall.add("A", "a0")
    hall.submit("j", "a3", "a8")
    hall.run(after_s)
    hall.settings = TrafficHall(layout=lane(), traffic={} if is_turned_on else None).settings
    hall.restart()
    hall.until_done("j")
    assert agv.handled == [("pick", "j", "a3"), ("drop", "j", "a8")]


def test_a_size_that_comes_late_by_factsheet_widens_the_gap_at_once():
    hall = TrafficHall(layout=lane())
    leader, follower = hall.add("L", "a4", action_s=30), hall.add("F", "a0", speed_mps=1)
    hall.submit("first", "a4", "a8", vehicle="L")
    hall.submit("second", "a0", "a5", vehicle="F")
    hall.until(lambda: hall.holds("F")[-1] == "a3")
    size = {"version": leader.version, "physicalParameters": {"width": 4, "length": 6}}
    hall.receive(leader.prefix + "factsheet", size)
    hall.until(lambda: leader.load)
    assert follower.x <= 8 and len(hall.instants("F", "cancelOrder")) == 1
    hall.until_done("first", "second")
