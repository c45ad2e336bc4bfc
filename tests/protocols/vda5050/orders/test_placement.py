"""How an order begins for a vehicle that does not stand on a node."""

import math
from dataclasses import replace

import pytest

from dispatcher.files.layouts.formats import read_layout
from dispatcher.layout.model import Edge, Layout, Node, Station
from dispatcher.layout.properties import EdgeProperties, NodeProperties
from tests.protocols.vda5050.orders.yard import Yard, fields_of, order_for
from tests.support.layouts import LAYOUTS

CORNERS = [Node("A", 0, 0, "ground"), Node("B", 30, 0, "ground"), Node("C", 30, 30, "ground")]
LOW = Edge("A", "B", 30, True, "low", 0.4, properties=EdgeProperties(orientation_rad=0, max_height_m=2))
OTHERS = [Edge("B", "C", 30, True), Edge("C", "A", math.hypot(30, 30), True)]
RING = Layout(CORNERS, [LOW, *OTHERS])


def names(order):
    return [node["nodeId"] if node["nodeId"].isalpha() else "here" for node in order["nodes"]]


@pytest.mark.parametrize(("x", "y"), [(0.3, 0), (4, 0.8), (29, -0.5)])
def test_past_a_node_of_a_one_way_road_it_drives_on_with_that_roads_limits(x, y):
    order = order_for("2.1.0", RING, "A", "A", "B", x=x, y=y)
    assert names(order) == ["here", "B", "C", "A", "B"]
    assert order["nodes"][0]["nodePosition"] == {"x": x, "y": y, "mapId": "ground"}
    assert order["edges"][0]["edgeId"] == "low"
    assert fields_of(order["edges"][0]) == {"maxSpeed": 0.4, "maxHeight": 2, "orientation": 0}


def test_on_a_two_way_road_it_drives_to_the_nearer_end():
    layout = Layout(CORNERS, [replace(LOW, one_way=False)])
    assert names(order_for("2.1.0", layout, "A", "A", "B", x=0.3)) == ["here", "A", "B"]


@pytest.mark.parametrize(
    ("layout", "traits"),
    [
        (RING, {"x": 15, "y": -8}),
        (RING, {"map_id": "upstairs"}),
        (Layout([*CORNERS, Node("U", 90, 0, "upstairs")], RING.edges), {"map_id": "upstairs", "x": 5}),
        (Layout(CORNERS, [replace(LOW, vehicle_types=("amr",)), *OTHERS]), {"x": 15}),
        (
            Layout(CORNERS, [replace(LOW, properties=EdgeProperties(reentry_allowed=False)), *OTHERS]),
            {"x": 15},
        ),
    ],
    ids=["off the road", "an unknown floor", "another floor", "another type's road", "no re-entry"],
)
def test_away_from_its_roads_it_waits_until_a_person_puts_it_back(version, layout, traits):
    yard = Yard(version, layout, {"V": "tug"})
    vehicle = yard.put("V", "A", listens_only=False, **traits)
    yard.give("V", "B", "C")
    assert yard.first_orders() == {}
    assert "roads" in yard.why_unavailable("V")
    vars(vehicle).update(x=30, y=0, map_id="ground", has_news=True)
    yard.until_state("job-V", "done")


def test_the_settings_say_how_far_off_the_road_it_may_start():
    assert names(order_for("2.1.0", RING, "A", "B", "C", vda5050={"off_road_m": 9}, x=15, y=-8))[:2] == [
        "here",
        "B",
    ]


def test_on_another_floor_it_starts_at_that_floors_node():
    nodes = [*CORNERS, Node("U", 0, 0, "upstairs")]
    order = order_for(
        "2.1.0", Layout(nodes, [*RING.edges, Edge("U", "A", 4)]), "A", "A", "B", map_id="upstairs"
    )
    assert (names(order), order["nodes"][0]["nodePosition"]["mapId"]) == (["U", "A", "B"], "upstairs")


def test_it_can_start_by_a_wide_deviation_on_the_node_behind_it(version):
    yard = Yard(version, RING, vda5050={"start": "wide_deviation"})
    yard.put("V", "A", listens_only=False, x=12)
    yard.give("V", "A", "B")
    order = yard.first_orders()["V"]
    radius = order["nodes"][0]["nodePosition"]["allowedDeviationXY"]
    assert (names(order), radius["a"] if version == "3.0.0" else radius) == (list("ABCAB"), 12.01)
    assert order["nodes"][0]["actions"] == [], "it must come round to pick"
    yard.until_state("job-V", "done")


def test_on_a_curve_it_gets_the_rest_of_the_curve():
    layout = read_layout(LAYOUTS / "lif-1-curve-and-heading.json")
    edge = order_for("2.1.0", layout, "A", "B", "A", x=7.5, y=2.5)["edges"][0]
    points = [(each["x"], each["y"]) for each in edge["trajectory"]["controlPoints"]]
    assert (points, edge["orientation"]) == ([(7.5, 2.5), (10, 5), (10, 10)], math.pi)
    assert edge["length"] == pytest.approx(16.232 / 2, abs=0.005)


def test_a_vehicle_that_has_left_its_node_to_dock_returns_to_it():
    yard = Yard("2.1.0", Layout(CORNERS, RING.edges, [Station("Charger", ("A",), "charger")]))
    vehicle = yard.put("V", "A", listens_only=False, y=-1.5, charging=True)
    yard.run(1)
    yard.give("V", "B", "C")
    yard.until_state("job-V", "done")
    assert vehicle.visited[1:] == ["A", "B", "C"]


@pytest.mark.parametrize(
    ("theta_rad", "x", "expected"),
    [(0, 0.01, ["A", "B"]), (0, 0.2, ["here", "A", "B"]), (1.5, 0, ["here", "A", "B"])],
)
def test_it_picks_on_the_spot_only_in_the_pose_that_the_node_demands(theta_rad, x, expected):
    exact = replace(CORNERS[0], properties=(NodeProperties(theta_rad=theta_rad, deviation_m=0.02),))
    order = order_for("2.1.0", Layout([exact, *CORNERS[1:]], RING.edges), "A", "A", "B", x=x)
    position = order["nodes"][-2]["nodePosition"]
    assert (names(order), position["theta"], position["allowedDeviationXY"]) == (expected, theta_rad, 0.02)
