import json
import math
import random

import pytest

from dispatcher.errors import InputError
from dispatcher.files.layouts.formats import read_layout, write_layout
from dispatcher.files.layouts.native import layout_from_json, layout_to_json
from dispatcher.layout.model import Edge, Layout, Node, Station
from tests.support.layouts import LAYOUTS

NODES = [{"id": "A", "x": 0, "y": 0}, {"id": "B", "x": 3, "y": 4}]


def parts(layout):
    return layout.nodes, layout.edges, layout.stations


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_edge_is_two_way_and_straight_unless_it_says_otherwise(saved, encoding):
    edges = [{"from": "A", "to": "B"}, {"from": "B", "to": "A", "one_way": True, "length_m": "7"}]
    layout = read_layout(saved(json.dumps({"nodes": NODES, "edges": edges}), encoding))
    assert layout.edges == (Edge("A", "B", 5), Edge("B", "A", 7, one_way=True))


def test_numeric_ids_become_text():
    nodes = [{"id": 1, "x": 0, "y": 0}, {"id": "2", "x": 1, "y": 0}]
    layout = layout_from_json(
        {"nodes": nodes, "edges": [{"from": "1", "to": 2.0}], "stations": [{"id": 9, "node": 1}]}
    )
    assert (layout.edges, layout.target("9")) == ((Edge("1", "2", 1),), (0,))


@pytest.mark.parametrize("seed", range(10))
def test_writing_and_reading_loses_nothing(tmp_path, seed):
    rng = random.Random(seed)
    pick = rng.choice
    ids = ["007", " 창고 ", 'a"b', "N3"]
    nodes = [Node(name, rng.uniform(-9, 9), rng.random(), pick([None, "hall"])) for name in ids]
    edges = [
        Edge(
            pick(ids), pick(ids), pick([0, rng.random()]), pick([True, False]), pick([None, "e"]),
            pick([None, 0.3]), pick([None, (), ("a", "b")]), pick(["any", "empty", "loaded"]),
        )
        for _ in range(8)
    ]  # fmt: skip
    stations = [
        Station(
            f"S{n}", tuple(ids[:n]), pick(["work", "charger", "parking"]), pick([{}, {"h": [1, {"a": None}]}])
        )
        for n in range(3)
    ]
    layout = Layout(nodes, edges, stations)
    write_layout(layout, tmp_path / "out.json")
    assert parts(read_layout(tmp_path / "out.json")) == parts(layout)
    assert parts(layout_from_json(layout_to_json(layout))) == parts(layout)


def with_edge(**keys):
    return json.dumps({"nodes": NODES, "edges": [{"from": "A", "to": "B", **keys}]})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_edge(oneway=True), r"edges\[0\]: unknown key 'oneway'; did you mean 'one_way'"),
        (with_edge(bidirectional=False), "did you mean 'one_way'"),
        (with_edge(length=9), "did you mean 'length_m'"),
        (with_edge(one_way="maybe"), r"edges\[0\].one_way: must be true or false"),
        (with_edge(length_m=-1), r"edges\[0\].length_m: must not be negative"),
        (with_edge(length_m=float("nan")), "length_m: must be a finite number"),
        (with_edge(length_m=10**400), "length_m: must be a number"),
        (with_edge(length_m=True), "length_m: must be a number"),
        (with_edge(max_speed_mps=0), "must be above 0"),
        (with_edge(vehicle_types="tug"), "must be a list"),
        (with_edge(load="full"), "must be one of any, empty, loaded"),
        (with_edge(to="BB"), r"edges\[0\].to: there is no node 'BB'; did you mean 'B'"),
        (with_edge(id="\ud800"), "control character"),
        (json.dumps({"nodes": NODES * 2, "edges": []}), r"nodes\[2\].id: 'A' is used twice"),
        (json.dumps({"nodes": NODES, "edges": [], "station": []}), "did you mean 'stations'"),
        (json.dumps({"nodes": [{"id": "A", "x": 0}], "edges": []}), r"nodes\[0\].y: is missing"),
        (json.dumps({"nodes": [], "edges": []}), "at least one node"),
        ('{"version": 3}', "later release"),
        ('{"nodes": [], "nodes": [1]}', "given twice"),
        ('{"nodes": [\n', "line 2, column 1: not valid JSON"),
        ('{"nodes": [{"id": "A"},\n]}', "line 1, column 23: not valid JSON: .*comma"),
        ('// hall\n{"nodes": []}', "line 1, column 1: not valid JSON: remove the comment"),
        ('```json\n{"nodes": []}\n```', "line 1, column 1: not valid JSON: remove the lines with ```"),
        ("[" * 100_000, "nested too deeply"),
        ("[]", "must be an object"),
        ("id,x,y", "is not a layout"),
        ("", "is empty"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_bad_layout_names_the_file_and_the_key(saved, text, message):
    with pytest.raises(InputError, match=f"site.json: .*{message}"):
        read_layout(saved(text, name="site.json"))


@pytest.mark.parametrize("value", ["Infinity", "[" * 40 + "]" * 40])
def test_action_parameters_must_be_fit_to_send(value):
    station = {"id": "S", "node": "A", "action_parameters": {"height": json.loads(value)}}
    with pytest.raises(InputError, match=r"stations\[0\].action_parameters"):
        layout_from_json({"nodes": NODES, "edges": [], "stations": [station]})


def test_a_foreign_key_is_told_once_and_has_no_effect(notices):
    layout = layout_from_json(
        {"nodes": [node | {"colour": "red", "name": "n"} for node in NODES], "edges": []}
    )
    assert len(layout.nodes) == 2
    assert notices == ["layout: nodes[0]: the key 'colour' is not known and has no effect"]


SAMPLE = LAYOUTS / "version_2" / "layout.json"


def test_the_sample_of_version_2_is_written_back_as_it_is(tmp_path, notices):
    write_layout(read_layout(SAMPLE), tmp_path / "out.json")
    assert ((tmp_path / "out.json").read_text(), notices) == (SAMPLE.read_text(), [])


def test_a_layout_of_version_1_keeps_its_text_and_its_own_use_of_later_keys(notices):
    nodes = [NODES[0] | {"theta": 90, "device": {"plc": 7}}, NODES[1]]
    layout = layout_from_json({"nodes": nodes, "edges": [{"from": "A", "to": "B", "actions": "none"}]})
    assert json.dumps(layout_to_json(layout)) == (
        '{"version": 1, "nodes": [{"id": "A", "x": 0.0, "y": 0.0}, {"id": "B", "x": 3.0, "y": 4.0}], '
        '"edges": [{"from": "A", "to": "B"}], "stations": []}'
    )
    assert notices[0].endswith("""the key 'device' has no effect without "version": 2""")


def test_blocks_need_no_version_and_are_written_as_version_2(notices):
    blocks = [{"id": "aisle", "nodes": ["A"], "edges": [["B", "A"]]}]
    written = layout_to_json(layout_from_json(json.loads(with_edge()) | {"blocks": blocks}))
    assert (written["version"], written["blocks"], notices) == (2, blocks, [])


def test_a_station_has_its_own_nodes_for_each_operation_and_type():
    layout = read_layout(SAMPLE)
    assert layout.stop_targets(["Press", "Press", "Press"], "reach") == [(3,), (2, 3), (2,)]
    assert layout.stop_targets(["Press", "A"], "tug") == [(), (0,)]
    assert layout.stop_targets(["Press"]) + layout.stop_targets(["?"]) == [(2, 3), None]
    assert [layout.nodes[2].properties_for(name).theta_rad for name in ("reach", "tug", None)] == [1.5, 3, 3]


def test_a_curve_is_a_polyline_in_either_direction():
    layout = read_layout(SAMPLE)
    there, back = (layout.polyline(layout.edges[0].leaving(node)) for node in "AB")
    assert (there[0], there[-1]) == ((0, 0), (10, 10))
    assert [math.dist(point, (0, 10)) for point in there] == pytest.approx([10] * len(there), abs=1e-3)
    assert max(map(math.dist, there, back[::-1])) < 1e-9
    assert layout.polyline(layout.edges[3]) == [(10, 10), (10, 15)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"theta_rad": 3.0', '"theta_rad": 90', r"nodes\[2\].theta_rad: must be in radians"),
        ('"theta_rad": 3.0', '"heading": 3.0', "did you mean 'theta_rad'"),
        ('"blocking": "NONE"', '"blockingType": "NONE"', r"actions\[0\]: unknown key .* mean 'blocking'"),
        ('"passing"', '"never"', r"when\[0\]: must be one of start, passing, end"),
        ('"degree": 2', '"degree": 1', r"edges\[0\].trajectory: 3 control points of degree 1 need 5 knots"),
        ("0.7071", "0", "weight must be above 0"),
        ("0.7071", '"x"', r"control_points\[1\]\[2\]: must be a number"),
        ('"nodes": ["OUT"]', '"nodes": ["A"]', r"operations\[1\].nodes: 'A' is not a node of the station"),
        ('["OUT", "B"]', '["OUT", "A"]', r"blocks\[0\].edges: no edge joins 'OUT' and 'A'"),
        ('["OUT", "B"]', '["OUT"]', r"blocks\[0\].edges\[1\]: must be the ids of two nodes"),
    ],
)
def test_a_mistake_in_a_key_of_version_2_is_named(saved, old, new, message):
    with pytest.raises(InputError, match=message):
        read_layout(saved(SAMPLE.read_text().replace(old, new)))
