import json
import math

import pytest

from dispatcher.errors import InputError
from dispatcher.files.layouts.formats import read_layout, read_layout_file
from dispatcher.files.layouts.native import layout_from_json, layout_to_json
from dispatcher.layout.model import Station
from dispatcher.layout.roads import Router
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
        counts = len(file.layout.nodes), len(file.layout.edges), file.listed_stations
        assert counts == tuple(text.count(f'"{key}Id"') for key in ("node", "edge", "station")), path
        assert layout_from_json(layout_to_json(file.layout)).edges == file.layout.edges


def test_an_edge_is_one_way():
    assert (way(example(1), "N1", "N2"), way(example(1), "N2", "N1")) == ((("N1", "N2"), 11), None)


def test_a_station_is_served_at_the_nearest_of_its_nodes():
    layout = example(7)
    assert way(layout, "N3", "S01") == (("N3", "N21", "N2"), round(9.2 + math.hypot(0.2, 3.2), 2))
    assert layout.stations["S01"].action_parameters == {"height": 0.55, "loadType": "Example load type"}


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
    stations = [{"stationId": name, "interactionNodeIds": ["A"]} for name in ("Parking 1", "Spark plugs")]
    assert [each.kind for each in read_layout(saved(lif(stations=stations))).stations.values()] == [
        "parking",
        "work",
    ]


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
