"""Compares the orders on the wire with the files, which are read here without the product's readers."""

import json
import math
from itertools import pairwise, product
from xml.etree import ElementTree

import pytest

from dispatcher.files.layouts.formats import read_layout
from tests.protocols.vda5050.orders.yard import VERSIONS, Yard, action_at, fields_of, parameters_of, summary
from tests.support.shared import shared_data

EDGE_KEYS = {  # LIF, then VDA 5050 2.x, then 3.0
    "vehicleOrientation": ("orientation", "orientation"),
    "orientationType": ("orientationType", "orientationType"),
    "rotationAllowed": ("rotationAllowed", "reachOrientationBeforeEntering"),
    "maxSpeed": ("maxSpeed", "maximumSpeed"),
    "trajectory": ("trajectory", "trajectory"),
}
NOT_IN_AN_ORDER = {
    "vehicleTypeId",
    "rotationAtStartNodeAllowed",
    "rotationAtEndNodeAllowed",
    "loadRestriction",
}


class Example:
    def __init__(self, number):
        shared_data("vda5050-schemas")
        self.path = next(shared_data("lif/vdma-1.0").glob(f"{number:02}-*.json"))
        parts = json.loads(self.path.read_text())["layouts"]
        self.nodes = {node["nodeId"]: node for part in parts for node in part["nodes"]}
        self.edges = [edge for part in parts for edge in part["edges"]]
        self.stations = [station for part in parts for station in part.get("stations", ())]

    def at(self, node_id, kind):
        found = [e for e in self.nodes[node_id]["vehicleTypeNodeProperties"] if e["vehicleTypeId"] == kind]
        return found[0] if found else None

    def offered(self, node_id, kind, action_type):
        actions = (self.at(node_id, kind) or {}).get("actions", ())
        return next((each for each in actions if each["actionType"] == action_type), None)

    def orders(self, version, trips):
        """Each trip is a type, a start, a pickup and a dropoff, and has a vehicle of its own."""
        yard = Yard(version, read_layout(self.path), {str(n): trip[0] for n, trip in enumerate(trips)})
        for number, (_, start, pickup, dropoff) in enumerate(trips):
            yard.put(str(number), start)
            yard.give(str(number), pickup, dropoff)
        found = yard.first_orders()
        return [found.get(str(number)) for number in range(len(trips))]

    def compare(self, order, kind):
        v3 = order["version"] == "3.0.0"
        # A vehicle that must turn before it picks on the spot starts from a temporary node.
        first = int(order["nodes"][0]["nodeId"] not in self.nodes)
        assert not first or "theta" in self.at(order["nodes"][1]["nodeId"], kind)
        nodes, edges = order["nodes"][first:], order["edges"][first:]
        for node in nodes:
            stated, own = self.nodes[node["nodeId"]], self.at(node["nodeId"], kind)
            position = dict(node["nodePosition"])
            if "theta" in own and node["sequenceId"] == 0 and not node["actions"]:
                assert position.pop("allowedDeviationTheta") == math.pi
            theta = {"theta": own["theta"]} if "theta" in own else {}
            assert position == stated["nodePosition"] | {"mapId": stated["mapId"]} | theta
            assert {each["actionType"] for each in node["actions"]} <= {"pick", "drop"}
        for (start, end), edge in zip(pairwise(nodes), edges, strict=True):
            ends = (edge["edgeId"], start["nodeId"], end["nodeId"])
            stated = next(e for e in self.edges if (e["edgeId"], e["startNodeId"], e["endNodeId"]) == ends)
            own = next(dict(e) for e in stated["vehicleTypeEdgeProperties"] if e["vehicleTypeId"] == kind)
            required = [each for each in own.pop("actions", ()) if each["requirementType"] == "REQUIRED"]
            assert summary(edge["actions"]) == summary(required)
            if v3:
                own["rotationAllowed"] = not own["rotationAllowed"]
            sent = fields_of(edge)
            assert ("length" in sent) == ("trajectory" in own)
            sent.pop("length", None)
            if "orientation" in sent:
                assert sent["orientation"] == pytest.approx(own["vehicleOrientation"], abs=1e-9)
                sent["orientation"] = own["vehicleOrientation"]
            assert sent == {
                EDGE_KEYS[key][v3]: value for key, value in own.items() if key not in NOT_IN_AN_ORDER
            }


@pytest.mark.parametrize("number", range(1, 20))
def test_every_edge_of_a_lif_example_goes_out_as_the_file_states_it(number):
    example, trips, arcs = Example(number), [], []
    for edge in example.edges:
        start, end = edge["startNodeId"], edge["endNodeId"]
        for own in edge["vehicleTypeEdgeProperties"]:
            may_be_empty = own.get("loadRestriction", {}).get("unloaded", True)
            trips.append((own["vehicleTypeId"], start, end if may_be_empty else start, end))
            arcs.append([start, end])
    for version in VERSIONS:
        for trip, arc, order in zip(trips, arcs, example.orders(version, trips), strict=True):
            assert [node["nodeId"] for node in order["nodes"] if node["nodeId"] in example.nodes] == arc
            example.compare(order, trip[0])


@pytest.mark.parametrize("number", [6, 7, 8, 9, 10, 15, 16])
def test_a_station_of_a_lif_example_is_served_where_and_how_the_file_says(number):
    example, trips, cases = Example(number), [], []
    for station, operation in product(example.stations, ("pick", "drop")):
        for node_id in station["interactionNodeIds"]:
            for own in example.nodes[node_id]["vehicleTypeNodeProperties"]:
                places = (
                    (station["stationId"], node_id)
                    if operation == "pick"
                    else (node_id, station["stationId"])
                )
                trips.append((own["vehicleTypeId"], node_id, *places))
                cases.append((station, operation))
    for version, (trip, (station, operation)) in product(VERSIONS, zip(trips, cases, strict=True)):
        (order,), (kind, start, *_) = example.orders(version, [trip]), trip
        if order is None:
            assert not example.offered(start, kind, operation)
            continue
        example.compare(order, kind)
        node_id, action = action_at(order, operation)
        stated, sent = example.offered(node_id, kind, operation), parameters_of(action)
        expected = {"height": float(station["stationHeight"]), "stationName": station["stationId"]}
        expected |= parameters_of(stated)
        assert (node_id in station["interactionNodeIds"], action["blockingType"]) == (
            True,
            stated["blockingType"],
        )
        assert {key: sent[key] for key in expected} == expected


@pytest.mark.parametrize("version", VERSIONS)
def test_the_rotation_station_takes_a_load_at_one_node_and_gives_it_at_the_other(version):
    kind = "Vehicle_Type_1"
    example = Example(9)
    (bring,), (fetch,) = (
        example.orders(version, [(kind, "N1", *job)]) for job in (("N1", "S01"), ("S01", "N2"))
    )
    assert (action_at(bring, "drop")[0], action_at(fetch, "pick")[0]) == ("N11", "N21")
    assert fetch["nodes"][2]["nodePosition"]["theta"] == -1.5707963268


@pytest.mark.parametrize("version", VERSIONS)
def test_every_path_of_the_opentcs_demo_plant_goes_out_as_the_file_states_it(version):
    path = shared_data("opentcs/Demo-01.v7.0.0.xml")
    model, layout = ElementTree.parse(path).getroot(), read_layout(path)
    points, paths = ({each.get("name"): each for each in model.findall(tag)} for tag in ("point", "path"))
    yard, v3 = Yard(version, layout), version == "3.0.0"
    # The model's own vehicle has the serial number 1, and is sent from one location to another.
    yard.put("1", "Point-0002", map_id="map")
    yard.give("1", "Goods in north 01", "Goods out 01")
    for number, each in enumerate(paths.values()):
        yard.put(f"v{number}", each.get("sourcePoint"))
        yard.give(f"v{number}", each.get("sourcePoint"), each.get("destinationPoint"))
    orders, driven = yard.first_orders(), set()
    for serial, order in orders.items():
        own = {"mapId": "hall"}
        if serial == "1":
            radius = {"a": 0.5, "b": 0.5, "theta": 0} if v3 else 0.5
            own = {"mapId": "map", "allowedDeviationXY": radius, "allowedDeviationTheta": math.radians(10)}
        for node in order["nodes"]:
            x, y = (int(points[node["nodeId"]].get(f"position{axis}")) / 1000 for axis in "XY")
            assert node["nodePosition"] == {"x": x, "y": y} | own
        for (start, end), edge in zip(pairwise(order["nodes"]), order["edges"], strict=True):
            stated, sent = paths[edge["edgeId"]], fields_of(edge)
            assert (stated.get("sourcePoint"), stated.get("destinationPoint")) == (
                start["nodeId"],
                end["nodeId"],
            )
            straight_m = math.dist(*((n["nodePosition"]["x"], n["nodePosition"]["y"]) for n in (start, end)))
            assert sent.pop("length", straight_m) == pytest.approx(
                int(stated.get("length")) / 1000, abs=0.0011
            )
            assert sent == {"maximumSpeed" if v3 else "maxSpeed": int(stated.get("maxVelocity")) / 1000}
            assert not (edge["released"] and stated.find("peripheralOperation") is not None)
            driven.add(edge["edgeId"])
    assert driven == set(paths)
    for operation, name in (("pick", "Goods in north 01"), ("drop", "Goods out 01")):
        node_id, action = action_at(orders["1"], operation)
        assert model.find(f"location[@name='{name}']/link[@point='{node_id}']") is not None
        assert parameters_of(action)["stationName"] == name
