import json
import math

import pytest

from dispatcher.errors import InputError
from dispatcher.files.layouts.formats import read_layout, read_layout_file
from dispatcher.files.layouts.native import layout_from_json, layout_to_json
from dispatcher.layout.model import Station
from dispatcher.layout.properties import EdgeProperties
from dispatcher.layout.roads import Router
from tests.support.layouts import LAYOUTS
from tests.support.shared import shared_data


def example(number):
    return read_layout(next(shared_data("lif/vdma-1.0").glob(f"{number:02}-*.json")))


def way(layout, start, place, *vehicle_type, **vehicle):
    route = (
        Router(layout).roads(*vehicle_type, **vehicle).route(layout.node_index[start], layout.target(place))
    )
    return route and (route.ids, round(route.cost_m, 2))


def test_every_public_file_loads_with_all_that_it_lists():
    paths = sorted(shared_data("lif").glob("*/*.json"))
    assert len(paths) >= 26
    for path in paths:
        file, text = read_layout_file(path), path.read_text()
        counts = len(file.layout.nodes), file.listed_edges, file.listed_stations
        assert counts == tuple(text.count(f'"{key}Id"') for key in ("node", "edge", "station")), path
        again = layout_from_json(json.loads(json.dumps(layout_to_json(file.layout))))
        assert (again.nodes, again.edges, again.stations) == (
            file.layout.nodes,
            file.layout.edges,
            file.layout.stations,
        )


def test_an_edge_is_one_way():
    assert (way(example(1), "N1", "N2"), way(example(1), "N2", "N1")) == ((("N1", "N2"), 11), None)


def test_a_station_is_served_at_the_nearest_of_its_nodes():
    layout = example(7)
    assert way(layout, "N3", "S01") == (("N3", "N21", "N2"), round(9.2 + math.hypot(0.2, 3.2), 2))
    assert layout.stations["S01"].action_parameters == {"height": 0.55}


def test_a_vehicle_type_keeps_to_its_own_edges():
    assert way(example(8), "N4", "S01", "Vehicle_Type_2") == (("N4", "N3"), round(math.hypot(5.2, 3.4), 2))
    assert way(example(8), "N4", "S01", "Vehicle_Type_1") is None


def test_a_node_bars_a_type_that_its_edge_allows():
    layout = read_layout(shared_data("lif/fzi/LIF_multiple_vehicle_types.json"))
    assert (way(layout, "N1", "N2", "human"), way(layout, "N1", "N2", "robot")) == (
        None,
        (("N1", "N2"), 1.41),
    )


def test_load_and_speed_limits_hold():
    assert way(example(11), "N0", "N3", loaded=False)[1] == 25
    assert way(example(11), "N0", "N3", loaded=True) is None
    assert way(example(11), "N1", "N4", loaded=False) is None
    assert way(example(12), "N1", "N0", loaded=True, speed_mps=1.6)[1] == 5 * 1.6 / 0.8


def test_an_edge_leads_from_one_map_to_another():
    layout = example(14)
    assert way(layout, "N1", "N101") == (("N1", "N2", "N102", "N101"), round(11.4 + math.hypot(1.4, 3.4), 2))
    assert [node.map_id[-1] for node in layout.nodes] == list("1122")


def test_a_place_with_a_charging_action_is_a_charger():
    assert example(13).stations_of("charger") == [Station("N_CHARGER", ("N_CHARGER",), "charger")]
    assert example(11).stations_of("charger") == [Station("N0", ("N0",), "charger")]


def lif(*properties, version="1.0.0", end="B", stations=None):
    nodes = [
        {"nodeId": name, "nodePosition": {"x": x, "y": y}} for name, x, y in (("A", "10", 0), ("B", 0, 10))
    ]
    edges = [{"edgeId": "E", "startNodeId": "A", "endNodeId": end, "vehicleTypeEdgeProperties": properties}]
    layouts = [{"nodes": nodes, "edges": edges, "stations": stations}]
    return json.dumps({"metaInformation": {"lifVersion": version}, "layouts": layouts})


def test_each_type_gets_its_own_curve_and_speed(saved):
    points = [{"x": 10, "y": 0}, {"x": 10, "y": 10, "weight": math.sqrt(0.5)}, {"x": 0, "y": 10}]
    quarter_circle = {"degree": 2, "knotVector": [0, 0, 0, 1, 1, 1], "controlPoints": points}
    text = lif(
        {"vehicleTypeId": "tug", "trajectory": quarter_circle}, {"vehicleTypeId": "amr", "maxSpeed": "0.5"}
    )
    layout = read_layout(saved(text))
    assert way(layout, "A", "B", "tug", speed_mps=1)[1] == round(5 * math.pi, 2)
    assert way(layout, "A", "B", "amr", speed_mps=1)[1] == round(2 * math.sqrt(200), 2)


def test_a_station_named_for_parking_is_a_parking_place(saved):
    parking, work = ["Parking 1", "PARK_02", "agvParkPos3", "Parkplatz"], ["Spark plugs", "Parkett", "Parker"]
    stations = [{"stationId": name, "interactionNodeIds": ["A"]} for name in parking + work]
    assert [each.id for each in read_layout(saved(lif(stations=stations))).stations_of("parking")] == parking


def test_a_hose_press_is_no_parking_place():
    assert read_layout(LAYOUTS / "lif-4-park-by-name.json").stations["S1"].kind == "work"


def test_a_work_station_that_offers_charging_is_a_charger_too():
    layout = read_layout(LAYOUTS / "lif-5-charger-lost.json")
    assert [(each.id, each.nodes, each.kind) for each in layout.stations.values()] == [
        ("B", ("B",), "work"),
        ("B (charger)", ("B",), "charger"),
    ]


def test_each_type_picks_and_drops_at_its_own_nodes():
    layout = example(10)
    found = [
        [layout.node_ids[node] for node in layout.target("NS", operation, f"Vehicle_Type_{number}")]
        for number in (1, 2, 3)
        for operation in ("pick", "drop")
    ]
    assert found == [["NSL", "NSB"], ["NSL"], [], ["NSR"], ["NSR"], ["NSR"]]


def test_what_cannot_be_applied_or_read_is_named_and_the_rest_is_kept(saved, notices):
    curve = {"degree": 3, "controlPoints": [{"x": 10, "y": 0}, {"x": 0, "y": 10}]}
    properties = {
        "vehicleTypeId": "tug", "vehicleOrientation": 180, "maxHeight": "2", "minHeight": 0,
        "trajectory": curve, "rotationAtEndNodeAllowed": "CW",
        "corridor": {"leftWidth": 1}, "orientationType": "",
    }  # fmt: skip
    assert read_layout(saved(lif(properties))).edges[0].properties == EdgeProperties(max_height_m=2)
    words = ["vehicleOrientation: must be in radians", "needs 4 control points", "'corridor'", "turning"]
    assert [word in text for word, text in zip(words, notices, strict=True)] == [True] * 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lif(end="C"), r"layouts\[0\].edges\[0\].endNodeId: there is no node 'C'"),
        (lif({"vehicleTypeId": "tug", "maxSpeed": -1}), r"vehicleTypeEdgeProperties\[0\].maxSpeed"),
        (lif(stations=[{"stationId": "S", "interactionNodeIds": ["C"]}]), "interactionNodeIds"),
        (lif(version="2.0.0"), "only LIF 1"),
        ('{"layouts": []}', "no nodes"),
    ],
    ids=range(5),
)
def test_a_bad_lif_names_the_key(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_layout(saved(text))


def test_a_misspelt_keyword_changes_neither_an_orientation_nor_a_station(saved, notices):
    edges = [
        read_layout(
            saved(lif({"vehicleTypeId": "T", "vehicleOrientation": 1, "orientationType": word}))
        ).edges[0]
        for word in (" global ", "GLOBL")
    ]
    assert [edge.properties for edge in edges] == [EdgeProperties(1, "GLOBAL"), EdgeProperties()]
    text = (LAYOUTS / "lif-2-pick-at-drop-node.json").read_text().replace("CONDITIONAL", "MAYBE")
    assert (read_layout(saved(text)).target("Press", "pick"), len(notices)) == ((2,), 3)
