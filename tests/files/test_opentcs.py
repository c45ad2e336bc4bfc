import json
import math
import re

import numpy as np
import pytest

from dispatcher.core.model.profile import profile_of
from dispatcher.core.model.specs import VehicleSpec
from dispatcher.errors import InputError
from dispatcher.files.layouts.formats import read_layout, read_layout_file
from dispatcher.files.layouts.native import layout_from_json, layout_to_json
from dispatcher.layout.model import Edge, Node, Station
from dispatcher.layout.properties import Operation, PlantVehicle
from dispatcher.layout.roads import Router
from dispatcher.settings.engine import VehicleSettings
from tests.support.layouts import LAYOUTS
from tests.support.shared import shared_data

# Points, open paths, locations, chargers and parking positions, counted in the files with grep.
MODELS = {
    "Demo-01.v0.0.3.xml": (55, 68, 14, 4, 6),
    "Demo-01.v0.0.4.xml": (59, 75, 16, 4, 5),
    "Demo-01.v6.0.0.xml": (59, 75, 16, 4, 5),
    "Demo-01.v7.0.0.xml": (59, 75, 16, 4, 5),
    "PlantModelV005.sample.xml": (15, 6, 2, 0, 1),
    "nena/example_model_scaled.xml": (6, 11, 6, 0, 0),
}
OPEN_PATH = (
    r'sourcePoint="(.*?)" destinationPoint="(.*?)" length="(\d+)".*' r'maxReverseVelocity="0" locked="false"'
)


@pytest.mark.parametrize("name", MODELS)
def test_a_public_model_has_its_counts_and_the_distances_of_floyd_warshall(name):
    path = shared_data(f"opentcs/{name}")
    file = read_layout_file(path)
    layout, size = file.layout, len(file.layout.nodes)
    kinds = [len(layout.stations_of(kind)) for kind in ("charger", "parking")]
    assert (size, len(layout.edges), file.listed_stations, *kinds) == MODELS[name]
    expected = np.where(np.eye(size), 0, math.inf)
    for start, end, length_mm in re.findall(OPEN_PATH, path.read_text()):
        expected[layout.node_index[start], layout.node_index[end]] = int(length_mm) / 1000
    for middle in range(size):
        expected = np.minimum(expected, expected[:, [middle]] + expected[[middle]])
    found = Router(layout).roads().metres([(node,) for node in range(size)], np.arange(size))
    np.testing.assert_allclose(found.T, expected, rtol=1e-6)


def test_the_demo_plant_is_in_metres_with_its_locations():
    layout = read_layout(shared_data("opentcs/Demo-01.v7.0.0.xml"))
    assert layout.nodes[0] == Node("Point-0001", 31, 11)
    assert layout.stations["Recharge 01"] == Station("Recharge 01", ("Point-0002",), "charger")
    assert layout.stations["Fire door 01"].nodes == ()
    route = Router(layout).roads().route(0, layout.target("Recharge 01"))
    assert (route.ids, route.cost_m) == (("Point-0001", "Point-0002"), pytest.approx(4.383))


def model(body, version="7.0.0"):
    points = '<point name="001" positionX="0" positionY="0"/><point name="2" xPosition="3000" yPosition="0"/>'
    return f'<model version="{version}">{points}{body}</model>'


def path(forward, reverse, inner="", locked="false"):
    return (
        f'<path name="P" sourcePoint="001" destinationPoint="2" length="2500" maxVelocity="{forward}" '
        f'maxReverseVelocity="{reverse}" locked="{locked}">{inner}</path>'
    )


FORWARD, BACK = Edge("001", "2", 2.5, True, "P", 1), Edge("2", "001", 2.5, True, "P", 0.5)


@pytest.mark.parametrize(
    ("body", "edges"),
    [
        (path(1000, 0), (FORWARD,)),
        (path(0, 500), (BACK,)),
        (path(1000, 500), (FORWARD, BACK)),
        (path(1000, 1000), (Edge("001", "2", 2.5, False, "P", 1),)),
        (path(1000, 1000, locked="true"), ()),
        (
            path(1000, 500, '<property name="tcs:routingCostForwardbig" value="Infinity"/>'),
            (Edge("001", "2", 2.5, True, "P", 1, ("default",)), BACK),
        ),
    ],
    ids=["forward", "reverse only", "two speeds", "two-way", "locked", "routing group"],
)
def test_a_path_is_driven_in_the_directions_that_it_allows(saved, body, edges):
    assert read_layout(saved(model(body))).edges == edges


def test_a_location_has_its_links_and_its_action_parameters(saved, notices):
    key = "vda5050:destinationAction"
    body = f"""
        <locationType name="T"><property name="{key}.pick.parameter.loadType" value="EPAL"/></locationType>
        <location name="Rack" type="T"><link point="001"/><link point="2"/>
            <property name="{key}.pick.parameter.height" value="float:1.5"/>
            <property name="{key}.pick.parameter.side" value="left"/>
            <property name="{key}.drop.parameter.side" value="right"/></location>
        <location name="Shut" type="U" locked="true"><link point="2"/></location>"""
    stations = list(read_layout(saved(model(body))).stations.values())
    pick = Operation("pick", ("001", "2"), None, {"loadType": "EPAL", "height": 1.5, "side": "left"})
    drop = Operation("drop", ("001", "2"), None, {"side": "right"})
    assert stations == [Station("Rack", ("001", "2"), operations=(pick, drop)), Station("Shut", ())]
    assert "'Shut'" in notices[0]


@pytest.mark.parametrize(
    ("name", "work", "chargers"),
    [
        ("tcs-3-link-operations", {"Dock 1": ("A",)}, {"Dock 1 (charger)": ("A", "B")}),
        ("tcs-4-recharge-operation", {"D1": ("A",)}, {"L1": ("B",), "D1 (charger)": ("A",)}),
    ],
)
def test_a_location_works_and_charges_where_its_links_allow_it(name, work, chargers):
    layout = read_layout(LAYOUTS / f"{name}.xml")
    found = [{each.id: each.nodes for each in layout.stations_of(kind)} for kind in ("work", "charger")]
    assert found == [work, chargers]


def test_a_vehicle_of_the_model_keeps_to_its_routing_group():
    router = Router(read_layout(LAYOUTS / "tcs-2-routing-group.xml"))
    routes = [
        profile_of(VehicleSpec(name, speed_mps=1), None, VehicleSettings(), router).empty_roads.route(0, (1,))
        for name in ("V", "a stranger")
    ]
    assert [(route.ids, round(route.cost_m, 3)) for route in routes] == [
        (("A", "C", "B"), 40.6),
        (("A", "B"), 5),
    ]


@pytest.mark.parametrize("name", MODELS)
def test_the_native_format_holds_all_that_was_read(name):
    layout = read_layout(shared_data(f"opentcs/{name}"))
    again = layout_from_json(json.loads(json.dumps(layout_to_json(layout))))
    for part in ("nodes", "edges", "stations", "blocks", "vehicles"):
        assert getattr(again, part) == getattr(layout, part)


def test_the_demo_plant_has_its_blocks_its_door_and_its_vehicles(notices):
    layout = read_layout(shared_data("opentcs/Demo-01.v7.0.0.xml"))
    assert layout.blocks == read_layout(shared_data("traffic/demo-plant/layout.json")).blocks
    assert [edge.device for edge in layout.edges if edge.device] == ["Fire door 01"]
    assert layout.vehicle("1") == PlantVehicle(
        "Vehicle-01-VDA5050-2.0", "1", None, 1, 1, "map", 0.5, math.radians(10)
    )
    for word in (
        "'Close' at 'Fire door 01'",
        "envelopes",
        "maxStepsBase",
        "parkingPositionPriority",
        "speeds",
    ):
        assert sum(word in text for text in notices) >= 1, word


def test_an_action_that_a_whitelist_keeps_from_a_vehicle_is_optional(saved):
    def action(index, tags):
        key = f"vda5050:action.{index}"
        return f'<property name="{key}" value="{tags}"/><property name="{key}.tags" value="{tags}"/>'

    vehicle = '<vehicle name="V"><property name="vda5050:actionTags" value="horn | lamp"/></vehicle>'
    layout = read_layout(saved(model(path(1, 0, action(2, "lift") + action(1, "lamp")) + vehicle)))
    assert [(each.type, each.required) for each in layout.edges[0].properties.actions] == [
        ("lamp", True),
        ("lift", False),
    ]


@pytest.mark.parametrize(
    ("declared", "encoding"), [("EUC-KR", "euc-kr"), ("UTF-8", "utf-16"), ("UTF-16", "utf-8")]
)
def test_a_model_is_decoded_as_it_was_saved(saved, declared, encoding):
    text = f'<?xml version="1.0" encoding="{declared}"?>' + model('<location name="창고" type="T"/>')
    assert list(read_layout(saved(text, encoding)).stations) == ["창고"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE m [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><model name="&b;"/>', "DOCTYPE"),
        ('<!DOCTYPE m [<!ENTITY a SYSTEM "other.txt">]><model>&a;</model>', "DOCTYPE"),
        ("<html/>", "not an openTCS plant model"),
        ("<model>\n<point></model>", "not valid XML.*line 2"),
        (model(path("NaN", 0)), "path 'P'.maxVelocity"),
        (model(path(1, 0).replace('"2"', '"3"')), "path 'P'.destinationPoint: there is no node '3'"),
        (model('<point name="2" positionX="0" positionY="0"/>'), "used twice"),
        ("<model>" + "<a>" * 5000 + "</a>" * 5000 + "</model>", "no points"),
    ],
    ids=range(8),
)
def test_a_bad_model_is_named(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_layout(saved(text))
