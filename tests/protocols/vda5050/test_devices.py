"""Doors and gates: the base stops short of one until it has confirmed the present request."""

from itertools import pairwise

import pytest

from dispatcher.errors import InputError
from dispatcher.layout.model import Edge, Layout, Node
from dispatcher.layout.properties import NodeProperties
from tests.protocols.vda5050.hall import Hall, route_of

RELEASED = {"requested": False, "request_id": None, "vehicles": []}


def corridor(edges=None, nodes=None):
    """Nodes a to h, 10 m apart. `edges` gives the device on the edge that leads to a node."""
    names, edges, nodes = "abcdefgh", edges or {}, nodes or {}
    return Layout(
        [Node(name, 10 * index, 0, device=nodes.get(name)) for index, name in enumerate(names)],
        [Edge(start, end, 10, device=edges.get(end)) for start, end in pairwise(names)],
    )


def at_the_door(version="2.1.0", layout=None, **settings):
    hall = Hall(version, layout=layout or corridor({"e": "Door 1"}), **settings)
    agv = hall.add("A", "a")
    hall.submit("j", "a", "h")
    hall.until(lambda: agv.last_node == "d")
    hall.run(5)
    return hall, agv


@pytest.mark.parametrize(("kind", "free_at"), [("edges", "e"), ("nodes", "f")])
def test_a_door_is_asked_awaited_and_let_go_behind_the_vehicle(version, kind, free_at):
    hall, agv = at_the_door(version, corridor(**{kind: {"e": "Door 1"}}))
    assert route_of(hall.orders("A")[-1]).endswith("d (e) (f) (g) (h)") and agv.last_node == "d"
    assert hall.device_requests["Door 1"]["vehicles"] == ["A"]
    hall.answer_for("Door 1")
    assert route_of(hall.orders("A")[-1]) == "d e f g (h)"
    hall.until(lambda: hall.device_requests["Door 1"] == RELEASED)
    assert agv.last_node == free_at
    hall.until_state("j", "done")
    assert not hall.notices("device_not_ready")


def test_a_door_that_answers_in_time_costs_no_stop():
    hall = Hall(layout=corridor({"f": "door"}))
    agv = hall.add("A", "a")
    hall.submit("j", "a", "h")
    hall.until(lambda: hall.device_requests["door"]["requested"])
    assert agv.last_node == "c"
    hall.answer_for("door")
    assert "f" in route_of(hall.orders("A")[-1]).split()


@pytest.mark.parametrize(("answer", "said"), [(None, "does not answer"), ({"reason": "jammed"}, "'jammed'")])
def test_a_door_that_is_not_ready_raises_one_warning_and_the_job_waits(answer, said):
    hall, agv = at_the_door()
    if answer:
        hall.answer_for("Door 1", ready=False, **answer)
    hall.run(400)
    (warning,) = hall.notices("device_not_ready")
    assert "'Door 1'" in warning.reason and said in warning.reason and warning.vehicle == "A"
    assert agv.last_node == "d" and not hall.notices("vehicle_stalled")
    hall.answer_for("Door 1")
    hall.until_state("j", "done")
    assert len(hall.notices("device_ready")) == 1 and "held" not in hall.changes("j")


def test_an_old_or_retained_confirmation_opens_nothing():
    hall, agv = at_the_door()
    hall.answer_for("Door 1", request_id="earlier")
    body = {"ready": True, "request_id": hall.device_requests["Door 1"]["request_id"]}
    hall.receive(f"dispatch/v1/{hall.settings.site}/devices/Door 1/state", body, retained=True)
    hall.run(10)
    assert agv.last_node == "d" and not agv.is_driving


@pytest.mark.parametrize(
    ("device", "body", "cause"),
    [("Door 2", {"ready": False}, "no device 'Door 2'"), ("Door 1", {"ready": "yes"}, "ready"),
     ("Door 1", {"ready": True}, "request_id"), ("Door 1", b"[", "JSON")],
)  # fmt: skip
def test_an_answer_that_cannot_be_used_is_refused_by_name(device, body, cause):
    hall = Hall(layout=corridor({"e": "Door 1"}))
    with pytest.raises(InputError, match=cause):
        hall.receive(f"dispatch/v1/{hall.settings.site}/devices/{device}/state", body)


def test_a_door_stays_requested_until_the_last_vehicle_is_through():
    hall, first = at_the_door()
    second = hall.add("B", "c", speed_mps=0.5)
    hall.submit("k", "c", "g")
    hall.until(lambda: hall.device_requests["Door 1"]["vehicles"] == ["A", "B"])
    hall.answer_for("Door 1")
    hall.until(lambda: hall.device_requests["Door 1"] == RELEASED)
    assert "e" in first.visited and second.last_node == "e"


def test_a_door_is_not_asked_before_the_pick_in_front_of_it_is_done(version):
    hall = Hall(version, layout=corridor({"c": "door"}))
    agv = hall.add("A", "a")
    hall.submit("j", "b", "d")
    hall.until(lambda: hall.device_requests["door"]["requested"])
    assert agv.load
    hall.answer_for("door")
    hall.until_state("j", "done")
    assert len(agv.handled) == 2 and not agv.refusals


def test_the_doors_of_an_airlock_can_open_one_at_a_time():
    hall, agv = at_the_door(layout=corridor({"e": "outer", "f": "inner"}))
    assert hall.device_requests["inner"] == RELEASED
    hall.answer_for("outer")
    hall.until(lambda: hall.device_requests["outer"] == RELEASED)
    assert agv.last_node == "e"
    hall.answer_for("inner")
    hall.until_state("j", "done")


def test_a_door_on_the_base_stays_requested_through_a_restart_and_a_silence():
    hall, agv = at_the_door()
    hall.answer_for("Door 1")
    agv.is_stuck = True
    hall.device_messages.clear()
    hall.restart()
    hall.lose(lambda topic, body: True)
    hall.run(100)
    assert hall.device_messages and all(message["requested"] for message in hall.device_messages)


def test_a_door_stays_requested_for_a_vehicle_that_is_cancelled_in_the_doorway():
    hall = Hall(layout=corridor({"b": "door"}))
    agv = hall.add("A", "a")
    hall.submit("j", "c", "d")
    hall.run(1)
    hall.answer_for("door")
    hall.run(2)
    hall.cancel("j")
    hall.until_state("j", "cancelled")
    hall.run(5)
    assert 0 < agv.x < 10 and hall.device_requests["door"]["requested"]
    hall.submit("k", "c", "d")
    hall.until_state("k", "done")
    assert hall.device_requests["door"] == RELEASED


@pytest.mark.parametrize("stop", ["cancel", "manual"])
@pytest.mark.parametrize(("kind", "x"), [("edges", 14), ("nodes", 19), ("nodes", 20.3)])
def test_a_door_is_not_let_go_until_a_vehicle_that_stopped_in_the_doorway_has_left(kind, x, stop):
    hall = Hall(layout=corridor(**{kind: {"c": "door"}}))
    agv = hall.add("A", "a", speed_mps=1)
    hall.submit("j", "d", "e")
    hall.until(lambda: hall.device_requests["door"]["requested"])
    hall.answer_for("door")
    hall.device_messages.clear()
    hall.until(lambda: agv.x >= x)
    if stop == "manual":
        agv.switch_to("MANUAL")
    hall.cancel("j")
    hall.until_state("j", "cancelled")
    hall.run(5)
    agv.switch_to("AUTOMATIC")
    hall.submit("k", "d", "e")
    hall.until(lambda: RELEASED in hall.device_messages)
    assert agv.last_node == {"edges": "c", "nodes": "d"}[kind]


def test_a_door_follows_no_vehicle_that_is_driven_by_hand():
    hall = Hall(layout=corridor({"b": "first", "c": "second"}))
    agv = hall.add("A", "a")
    hall.submit("j", "b", "a")
    hall.run(1)
    hall.answer_for("first")
    hall.run(2)
    agv.switch_to("MANUAL")
    agv.x = 15
    hall.run(2)
    assert hall.device_requests == {"first": RELEASED, "second": RELEASED}


def test_a_door_stays_requested_while_a_vehicle_turns_on_its_node():
    nodes = [Node("a", 0, 0, properties=(NodeProperties(theta_rad=1.0),), device="door"), Node("b", 10, 0)]
    hall = Hall(layout=Layout(nodes, [Edge("a", "b", 10)]))
    agv = hall.add("A", "a")
    hall.device_messages.clear()
    hall.submit("j", "a", "b")
    hall.until(lambda: RELEASED in hall.device_messages)
    assert agv.visited[1:] == ["a", "b"]


def test_a_door_is_let_go_when_the_job_that_waits_for_it_is_cancelled():
    hall = Hall(layout=corridor({"c": "door"}))
    hall.add("A", "a")
    hall.submit("j", "g", "h")
    hall.until(lambda: hall.device_requests["door"]["requested"])
    hall.cancel("j")
    hall.until(lambda: hall.device_requests["door"] == RELEASED, within_s=2)


def test_a_name_that_cannot_be_a_topic_level_is_percent_encoded():
    hall, _ = at_the_door(layout=corridor({"e": "gate #1/2"}))
    hall.answer_for("gate%20%231%2F2")
    hall.until_state("j", "done")
