"""What a layout and a job say, as it arrives in an order."""

import json
import math

import pytest

from dispatcher.core.model.decisions import Assignment
from dispatcher.core.model.specs import JobSpec
from dispatcher.files.layouts.formats import read_layout
from dispatcher.files.layouts.native import layout_from_json
from dispatcher.layout.model import Edge, Layout, Node, Station
from dispatcher.layout.properties import Action, NodeProperties, Operation
from tests.protocols.vda5050.orders.yard import Yard, action_at, fields_of, order_for, parameters_of, summary
from tests.support.layouts import LAYOUTS

SAMPLE = LAYOUTS / "version_2" / "layout.json"


def street(*stations, **properties):
    nodes = [Node(name, 5 * index, 0, None, properties.get(name, ())) for index, name in enumerate("ABCDE")]
    return Layout(nodes, [Edge(a, b, 5) for a, b in zip("ABCD", "BCDE", strict=True)], stations)


def test_a_curve_is_driven_in_reverse_under_a_height_limit_to_a_heading(version):
    order = order_for(version, read_layout(LAYOUTS / "lif-1-curve-and-heading.json"), "A", "A", "B")
    points = [{"x": 0, "y": 0}, {"x": 10, "y": 0}, {"x": 10, "y": 10}]
    renamed = {"maximumMobileRobotHeight": 2, "reachOrientationBeforeEntering": True}
    assert fields_of(order["edges"][0]) == {
        "orientation": math.pi,
        "orientationType": "TANGENTIAL",
        "trajectory": {"degree": 2, "knotVector": [0, 0, 0, 1, 1, 1], "controlPoints": points},
        "length": pytest.approx(16.232, abs=0.005),
        **(renamed if version == "3.0.0" else {"maxHeight": 2, "rotationAllowed": False}),
    }
    assert order["nodes"][1]["nodePosition"]["theta"] == -1.5708


def test_a_plant_models_actions_orientation_and_door_are_sent(version):
    layout = read_layout(LAYOUTS / "tcs-1-actions-and-door.xml")
    there, back = order_for(version, layout, "A", "A", "B"), order_for(version, layout, "B", "B", "A")
    assert summary(there["nodes"][1]["actions"]) == [("lowerFork", "HARD"), ("drop", "HARD")]
    assert summary(there["edges"][0]["actions"]) == summary(back["edges"][0]["actions"]) == [("beep", "NONE")]
    assert (there["edges"][0]["orientation"], "orientation" in back["edges"][0]) == (math.pi, False)
    assert not there["edges"][0]["released"], "the door has not answered"


def test_a_station_is_picked_from_and_dropped_at_on_the_right_nodes(version):
    order = order_for(version, read_layout(LAYOUTS / "lif-2-pick-at-drop-node.json"), "A", "Press", "Press")
    assert (action_at(order, "pick")[0], action_at(order, "drop")[0]) == ("OUT", "IN")


def test_each_type_and_each_operation_has_its_own_parameters():
    layout = read_layout(LAYOUTS / "lif-3-parameters.json")

    def sent(kind, operation):
        places = ("Rack", "B") if operation == "pick" else ("B", "Rack")
        order = order_for("3.0.0", layout, "B", *places, kind=kind)
        return order and parameters_of(action_at(order, operation)[1])

    assert sent("T", "pick") == {"stationName": "Rack", "height": "0.10"}
    assert sent("T", "drop") == {"stationName": "Rack", "height": "0.25"}
    assert sent("U", "pick") == {"stationName": "Rack", "height": 1.5, "lhd": "rear"}
    assert sent("U", "drop") is None
    assert sent(None, "pick") == {"stationName": "Rack", "height": 1.5}


def test_a_job_from_a_rack_to_the_floor_has_its_own_parameters_at_each_stop(version):
    job = {
        "action_parameters": {"height": 9, "side": "left"},
        "pickup_parameters": {"height": 4.8, "stationType": "rack", "loadId": "P-17", "loadType": "cage"},
        "dropoff_parameters": {"height": 0, "side": None, "stationType": "floor"},
    }
    order = order_for(version, street(Station("Rack 7", ("B",))), "A", "Rack 7", "D", job=job)
    load = {"loadId": "P-17", "loadType": "cage"}
    assert [parameters_of(action_at(order, name)[1]) for name in ("pick", "drop")] == [
        load | {"height": 4.8, "stationType": "rack", "side": "left", "stationName": "Rack 7"},
        load | {"height": 0, "stationType": "floor"},
    ]


def test_all_that_the_native_format_states_is_sent_for_the_vehicle_of_its_model(version):
    yard, v3 = Yard(version, read_layout(SAMPLE)), version == "3.0.0"
    yard.put("r1", "A")
    yard.give("r1", "Press", "Press")
    order = yard.first_orders()["r1"]
    nodes, edges = order["nodes"], order["edges"]
    assert [node["nodeId"] for node in nodes] == ["A", "B", "OUT", "B", "IN"]
    assert [summary(node["actions"]) for node in nodes] == [
        [], [("beep", "NONE")], [("detectObject", "HARD"), ("pick", "SOFT")],
        [("beep", "NONE")], [("drop", "SOFT")]
    ]  # fmt: skip
    assert (
        parameters_of(nodes[4]["actions"][0]).items()
        >= {"height": 0.8, "side": "left", "stationType": "conveyor"}.items()
    )
    radii = [node["nodePosition"]["allowedDeviationXY"] for node in nodes]
    assert [each["a"] if v3 else each for each in radii] == [0.1, 0.2, 0.1, 0.2, 0.1]
    assert (nodes[4]["nodePosition"]["theta"], nodes[4]["nodePosition"]["allowedDeviationTheta"]) == (
        1.5,
        0.2,
    )
    assert edges[0]["minimumLoadHandlingDeviceHeight" if v3 else "minHeight"] == 0.1
    assert (edges[0]["length"], edges[3]["maxRotationSpeed"]) == (15.7, 0.2)
    assert parameters_of(edges[3]["actions"][0]) == {"height": 0.1}
    ids = [action["actionId"] for part in (*nodes, *edges) for action in part["actions"]]
    assert len(ids) == len(set(ids)) == 6


def test_a_two_way_curve_is_turned_round_for_the_way_back():
    order = order_for("2.1.0", read_layout(SAMPLE), "B", "B", "A")
    points = order["edges"][0]["trajectory"]["controlPoints"]
    assert points == [{"x": 10, "y": 10}, {"x": 10, "y": 0, "weight": 0.7071}, {"x": 0, "y": 0}]


def test_a_vehicle_of_unknown_type_gets_only_what_all_types_agree_on():
    edges = [
        {"from": "A", "to": "B", "vehicle_types": [name], "orientation_rad": angle, "max_height_m": 2}
        for name, angle in (("tug", 0), ("reach", 3))
    ]
    nodes = [{"id": "A", "x": 0, "y": 0}, {"id": "B", "x": 5, "y": 0}]
    layout = layout_from_json({"version": 2, "nodes": nodes, "edges": edges})
    sent = [
        fields_of(order_for("2.1.0", layout, "A", "A", "B", kind=kind)["edges"][0])
        for kind in ("reach", None)
    ]
    assert sent == [{"orientation": 3, "maxHeight": 2}, {"maxHeight": 2}]


def test_actions_are_carried_out_once_and_at_their_moments(version):
    actions = (
        Action("leave", when=("start",)),
        Action("arrive", "SINGLE", when=("end",)),
        Action("pass", "NONE", when=("passing",)),
        Action("offer", required=False),
        Action("pick", required=True),
    )
    everywhere = dict.fromkeys("ABCDE", (NodeProperties(actions=actions),))
    yard = Yard(version, street(**everywhere))
    vehicle = yard.put("V", "A", listens_only=False)
    yard.give("V", "C", "E")
    yard.until_state("job-V", "done")
    assert [f"{name} {node}" for name, _, node in vehicle.handled] == [
        "leave A", "pass B", "arrive C", "pick C", "leave C", "pass D", "arrive E", "drop E"
    ]  # fmt: skip


def test_an_optional_action_is_sent_where_the_settings_ask_for_it():
    layout = street(B=(NodeProperties(actions=(Action("beep", "SOFT", required=False),)),))
    order = order_for("2.1.0", layout, "A", "A", "C", vda5050={"extra_actions": ["beep"]})
    assert action_at(order, "beep")[0] == "B"


def test_a_charger_has_its_own_parameters(version):
    operation = Operation("charge", ("C",), None, {"side": "rear"}, "SOFT")
    yard = Yard(version, street(Station("Charger", ("B", "C"), "charger", operations=(operation,))))
    yard.put("V", "A", battery_pct=5)
    node_id, action = action_at(yard.first_orders()["V"], "startCharging")
    assert (node_id, action["blockingType"], parameters_of(action)) == ("C", "SOFT", {"side": "rear"})


@pytest.mark.parametrize(
    ("route", "loaded_route", "expected"),
    [("ABC", "CDE", ("C", "E")), ("AB", "BCD", ("B", "D")), ("A?", "?", ("B", "D"))],
)
def test_the_legs_end_at_the_nodes_that_the_assignment_chose(route, loaded_route, expected):
    yard = Yard("2.1.0", street(Station("In", ("B", "C")), Station("Out", ("D", "E"))))
    yard.put("V", "A")
    yard.run(1)
    assignment = Assignment("V", 99, "test", JobSpec("j", "In", "Out"), tuple(route), tuple(loaded_route))
    messages = yard.protocol.assign(assignment, yard.now_s).messages
    (order,) = [json.loads(each.payload) for each in messages if each.topic.endswith("/order")]
    assert (action_at(order, "pick")[0], action_at(order, "drop")[0]) == expected


@pytest.mark.parametrize(
    ("change", "sent"),
    [({}, '"maxHeight": 3'), ({"max_height_m": 2}, '"maxHeight": 2'),
     ({"max_speed_mps": 0.5}, '"maxSpeed": 0.5'),
     ({"actions": [{"type": "beep", "blocking": "NONE"}]}, '"beep"')],
)  # fmt: skip
def test_an_order_is_renewed_only_if_a_new_layout_changes_what_lies_ahead(change, sent):
    def layout(**keys):
        nodes = [{"id": name, "x": 20 * index, "y": 0, "theta_rad": 0} for index, name in enumerate("ABC")]
        edges = [{"from": "A", "to": "B"}, {"from": "B", "to": "C", "max_height_m": 3} | keys]
        return layout_from_json({"version": 2, "nodes": nodes, "edges": edges})

    yard = Yard("2.1.0", layout())
    yard.put("V", "A", listens_only=False)
    yard.give("V", "A", "C")
    yard.until_state("job-V", "started")
    yard.run(5)
    yard.restart(layout=layout(**change))
    yard.until_state("job-V", "done")
    assert len(yard.instants("V", "cancelOrder")) == bool(change)
    assert sent in json.dumps(yard.orders("V")[-1]["edges"][-1])


def test_a_line_guided_vehicle_is_told_its_branch_and_the_length(tmp_path):
    text = (LAYOUTS / "lif-4-park-by-name.json").read_text()
    guide = '"physicalLineGuidedProperty": {"direction": "580 Hz", "length": 5}, "rotationAllowed"'
    (path := tmp_path / "lif.json").write_text(text.replace('"rotationAllowed"', guide))
    edge = order_for("2.0.0", read_layout(path), "A", "A", "B")["edges"][0]
    assert fields_of(edge) == {"direction": "580 Hz", "length": 5, "rotationAllowed": False}


def test_a_job_that_would_drop_at_a_source_is_rejected():
    yard = Yard("2.1.0", street(Station("Source", ("B",), operations=(Operation("drop", ()),))))
    yard.give("V", "A", "Source")
    status = yard.states["job-V"]
    assert (status.state, status.reason) == ("rejected", "the station 'Source' offers no drop")
