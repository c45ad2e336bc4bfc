import math
import re

import numpy as np
import pytest

from dispatcher.errors import InputError
from dispatcher.files.layouts.formats import read_layout, read_layout_file
from dispatcher.layout.model import Edge, Node, Station
from dispatcher.layout.roads import Router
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
    assert stations == [
        Station("Rack", ("001", "2"), "work", {"loadType": "EPAL", "height": 1.5}),
        Station("Shut", ()),
    ]
    assert "'side'" in notices[0]
    assert "'Shut'" in notices[1]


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
