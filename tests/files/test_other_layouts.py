"""Tables of distances, floor plans, MovingAI maps, Open-RMF and Nav2 graphs, and what is refused by name."""

import json
import math
import random

import numpy as np
import pytest
from openpyxl import Workbook
from openpyxl.styles import PatternFill

from dispatcher.core.engine import Engine
from dispatcher.core.model.decisions import Complaint
from dispatcher.core.model.events import VehicleReported
from dispatcher.core.model.specs import JobSpec, LoggedJob, VehicleSpec
from dispatcher.errors import InputError
from dispatcher.files.check.site import check_site
from dispatcher.files.layouts.formats import read_layout, write_layout
from dispatcher.files.layouts.native import layout_from_json, layout_to_json
from dispatcher.files.notices import collected_notices
from dispatcher.files.tables.options import TableOptions
from dispatcher.layout.drawing import draw_layout
from dispatcher.layout.roads import Router
from dispatcher.settings.engine import EngineSettings
from dispatcher.settings.site import Settings
from dispatcher.simulation.studies.scenario import Replay
from dispatcher.simulation.worlds.workload import Workload
from tests.support.shared import shared_data

MATRIX = "m,A,B,C\nA,0,10,100\nB,10,0,20\nC,90,20,0\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        read.path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with collected_notices() as notices:
            layout = read_layout(read.path, TableOptions(**options))
        read.notices = " ".join(notices)
        return layout

    read.path = tmp_path / "layout"
    return read


def metres(layout, start, end):
    roads = Router(layout).roads()
    routes = [roads.route(node, layout.target(end)) for node in layout.target(start)]
    return min((route.cost_m for route in routes if route), default=None)


@pytest.mark.parametrize(
    ("name", "nodes", "arcs"),
    [
        ("office_nav.yaml", 24, 54),
        ("warehouse_graph.geojson", 96, 172),
        ("warehouse_long_corridor_large.map", 38_643, None),
        ("route_info.csv", 25, 600),
    ],
)
def test_each_public_sample_loads_and_replays(name, nodes, arcs):
    layout = read_layout(shared_data(f"other-layouts/{name}"))
    assert len(layout.nodes) == nodes
    assert arcs in (None, sum(1 if edge.one_way else 2 for edge in layout.edges))
    parts = Router(layout).roads().components
    places = [layout.node_ids[node] for node in np.flatnonzero(parts == np.bincount(parts).argmax())]
    draw = random.Random(1)
    jobs = [LoggedJob(60 * n, JobSpec(f"J{n}", *draw.sample(places, 2)), 30) for n in range(5)]
    fleet = [VehicleSpec("V1", places[0]), VehicleSpec("V2", places[-1])]
    outcome = Replay(Workload(layout, EngineSettings(), fleet, jobs)).run("balanced", 2, 0, lambda _: None)
    assert not sum(outcome.left_over.values())


@pytest.mark.parametrize(
    "text",
    [
        MATRIX,
        "Distances in km\n;A;B;C\nA;-;0,01;0,1\nB;0,01;-;0,02\nC;0,09;0,02;-\n",
        "to\\from (m)\tA\tB\tC\nA\t\t10\t90\nB\t10\t\t20\nC\t100\t20\t\n",
        "start_shop_id,end_shop_id,distance_m\nA,B,10\nb,a,10\nA,C,100\nC,A,90\nB,C,20\nC,B,20\n",
        "from,to,km,one way\nA,B,0.01,no\nB,C,0.02,\nA,C,0.1,yes\nC,A,0.09,yes\n",
    ],
)
def test_a_stated_distance_holds_even_where_a_way_round_is_shorter(read, text):
    layout = read(text)
    assert [metres(layout, *pair) for pair in ("AB", "BA", "AC", "CA", "CB")] == [10, 10, 100, 90, 20]
    assert read.notices == ""


@pytest.mark.parametrize(
    "text",
    ["0,10,25\n10,0,20\n25,20,0", "0  10 25\n10 0  20\n25 20 0", "0,1,2,3\n1,0,10,25\n2,10,0,20\n3,25,20,0"],
)
def test_the_places_of_a_matrix_without_names_are_numbered(read, text):
    layout = read(text)
    assert (layout.node_ids, metres(layout, "1", "3")) == (["1", "2", "3"], 25)


def test_every_kind_of_search_agrees_on_stated_distances_and_a_closure_leads_round(read):
    router = Router(read(MATRIX))
    router.searches_at_once = 0
    assert router.roads().route(0, (2,)).ids == ("A", "C")
    assert router.roads().metres_from(0, [(0,), (1,), (2,), (1, 2)]).tolist() == [0, 10, 100, 10]
    router.close(frozenset({(0, 2)}), frozenset())
    assert router.roads().route(0, (2,)).ids == ("A", "B", "C")
    [warning] = check_site(Settings(layout=read.path), None, TableOptions()).warnings
    assert "100 m from 'A' to 'C' against 30 m" in warning


@pytest.mark.parametrize(
    "text",
    [
        ",A,B,C\nA,0,10,\nB,,0,20\nC,,,0",
        ",A,B,C\nA,0,10,inf\nB,0,0,20\nC,0,0,0",
        "from,to,length\nA,B,10\nB,C,20",
    ],
)
def test_half_a_table_holds_both_ways_and_a_pair_without_a_distance_goes_round(read, text):
    assert metres(read(text), "C", "A") == 30
    assert "read as metres" in read.notices
    assert metres(read(text, length_unit="km"), "C", "A") == 30_000
    assert read.notices == ""


def test_a_layout_without_coordinates_says_so_wherever_they_matter(read, tmp_path):
    write_layout(read(MATRIX), tmp_path / "native.json")
    layout = read_layout(tmp_path / "native.json")
    assert metres(layout, "A", "C") == 100
    assert "no coordinates" in draw_layout(layout)
    with pytest.raises(InputError, match=r"traffic control .* needs a layout with coordinates"):
        Engine(Router(layout), EngineSettings(traffic={}))
    with pytest.raises(InputError, match=r"vda5050.* needs a layout with coordinates"):
        check_site(Settings(layout=read.path, vda5050={}), None, TableOptions())
    engine, at = Engine(Router(layout), EngineSettings()), layout.nodes[0]
    decisions = engine.apply(VehicleReported(0, "V", "idle", None, at.x, at.y))
    assert any("no coordinates" in str(each) for each in decisions if isinstance(each, Complaint))
    assert engine.fleet.vehicles["V"].node is None


def test_a_missing_distance_and_a_slip_in_a_name_are_warned_of(read):
    read("from,to,distance_m\nGate,Mill,5\nMill.,Store,7\nGate,Store,n/a")
    warnings = " ".join(check_site(Settings(layout=read.path), None, TableOptions()).warnings)
    assert "left out: 1, from line 4" in warnings and "'Mill', 'Mill.' are spelt nearly alike" in warnings


def test_the_sketch_of_places_on_a_plane_keeps_their_distances():
    points = np.random.default_rng(1).random((20, 2)) * 100
    edges = [
        {"from": a, "to": b, "length_m": math.dist(points[a], points[b])} for a in range(20) for b in range(a)
    ]
    document = {
        "version": 2,
        "has_coordinates": False,
        "nodes": [{"id": n} for n in range(20)],
        "edges": edges,
    }
    layout = layout_from_json(document)
    for edge in layout.edges:
        assert math.dist(*layout.polyline(edge)) == pytest.approx(edge.length_m, abs=0.1)
    assert layout_from_json(layout_to_json(layout)).nodes == layout.nodes


PLAN = [["Dock", ".", ".", "."], ["#", "#", "#", "."], ["Charger 1", ".", "Press", "."]]


def as_text(rows, separator=","):
    return "\n".join(separator.join(row) for row in rows)


@pytest.mark.parametrize(
    "text",
    [
        as_text(PLAN),
        as_text([[*row, "#"] for row in PLAN], ";").replace(".", ""),
        as_text(PLAN, "\t").replace(".", "0").replace("#", "1"),
        "Plan of hall 2\n\n" + as_text(PLAN).replace("#", "X"),
        as_text([*PLAN, [], ["Legend", "racks are grey"]]),
        as_text(PLAN).replace("Charger 1", '"Charger\n1"'),
        as_text([["", *"ABCD"], *([str(n), *row] for n, row in enumerate(PLAN, 1))]),
    ],
)
def test_a_floor_plan_is_read_as_people_draw_it(read, text):
    layout = read(text, cell_size="2")
    assert (len(layout.nodes), metres(layout, "Dock", "Charger 1")) == (9, 16)
    assert {name: each.kind for name, each in layout.stations.items()} == {
        "Dock": "work", "Charger 1": "charger", "Press": "work",
    }  # fmt: skip


def test_a_workbook_states_its_cell_size_and_an_empty_row_is_an_aisle(read, tmp_path):
    workbook = Workbook()
    for row in (["Cell size (cm)", 150], ["In", "#", "Out"], [], ["#", "#", "#"]):
        workbook.active.append(row)
    workbook.save(tmp_path / "plan.xlsx")
    assert metres(read((tmp_path / "plan.xlsx").read_bytes()), "In", "Out") == 6
    assert read.notices == ""


def test_nobody_drives_through_a_row_of_racks_or_against_an_arrow(read):
    layout = read(".,.,.,.\nR1,R2,R3,v\n.,.,.,.")
    assert (metres(layout, "R1C1", "R3C1"), metres(layout, "R3C1", "R1C1")) == (8, None)
    assert (metres(layout, "R1C2", "R2"), metres(layout, "R3C2", "R2")) == (1, 1)


def test_a_first_row_of_0_and_1_is_no_ruler(read):
    assert metres(read("0 0 1\n1 0 1\n1 0 0"), "R1C1", "R3C3") == 4


def test_a_plan_may_be_drawn_with_characters(read):
    assert metres(read("#####\n#A#B#\n#...#\n#####\n"), "A", "B") == 4


def test_a_movingai_map_counts_from_its_top_left_corner(read):
    layout = read("type octile\r\nheight 2\r\nwidth 3\r\nmap\r\nST.\r\n.GE\r\n", cell_size="50 cm")
    assert metres(layout, "x0y0", "x2y0") == 2
    assert (layout.nodes[0].x, layout.nodes[0].y) == (0, 0.5)


RMF = """
building_name: b
levels:
  L1:
    lanes:
    - [0, 1, {speed_limit: 0.5, door_name: gate, mutex: m}]
    - [1, 0, {orientation_constraint: backward, speed_limit: 0}]
    vertices: [[0, 0, {name: 007, is_charger: true, pickup_dispenser: d}],
               [3, 4, {name: '', lift: up, mutex: m}]]
  L2:
    lanes: [[0, 1, {dock_name: d}]]
    vertices: [[3, 4, {lift: up}], [3, 6, {name: no, is_parking_spot: true}]]
"""


def test_an_rmf_graph_keeps_its_names_levels_lifts_doors_and_mutex_groups(read):
    layout = read(RMF)
    assert layout.node_ids == ["007", "L1:1", "L2:0", "no"]
    assert [each.kind for each in layout.stations.values()] == ["work", "charger", "parking"]
    assert (metres(layout, "007", "no"), metres(layout, "no", "007")) == (17, None)
    there, back = layout.edges[:2]
    assert (there.max_speed_mps, there.device, back.max_speed_mps) == (0.5, "gate", None)
    assert back.properties.orientation_rad == math.pi
    assert [(each.nodes, each.edges) for each in layout.blocks] == [(("L1:1",), (("007", "L1:1"),))]
    assert "lifts 'up'" in read.notices and "docks 'd'" in read.notices


def geojson(*edges, frame="map"):
    points = [({"id": 0, "frame": frame}, [0, 0]), ({"id": 1}, [3, 4, 0])]
    features = [{"properties": each, "geometry": {"type": "Point", "coordinates": xy}} for each, xy in points]
    features += [{"properties": each, "geometry": {"type": "MultiLineString"}} for each in edges]
    return json.dumps({"type": "FeatureCollection", "features": features})


def test_a_nav2_edge_is_one_way_and_only_its_absolute_speed_limit_is_applied(read):
    metadata = {"abs_speed_limit": 0.4, "speed_limit": 85}
    layout = read(geojson({"id": 2, "startid": 0, "endid": 1, "metadata": metadata, "overridable": False}))
    assert (metres(layout, "0", "1"), metres(layout, "1", "0"), layout.edges[0].max_speed_mps) == (
        5,
        None,
        0.4,
    )
    assert "percentage" in read.notices and "fixed cost" in read.notices


@pytest.mark.parametrize(
    ("content", "error"),
    [
        ("999\nby hand\n  0\r\nSECTION\r\n  2\r\nHEADER\r\n", "is a DXF drawing, which is not read"),
        (b"AC1032\0\0\0", "DWG"),
        (b"P5\n# CREATOR: map_saver\n2 1\n255\n\xfe\x00", "occupancy grid"),
        ("image: hall.pgm\nresolution: 0.05\n".encode("utf-16"), "occupancy grid"),
        (b"\x89PNG\r\n\x1a\n", "an image"),
        ('<?xml version="1.0"?>\n<!-- hall -->\n<osm version="0.6"/>', "OpenStreetMap"),
        (
            "name: b\nlevels:\n  L1:\n    vertices:\n      - [1, 2, 0, '']\n    lanes: []",
            "Open-RMF building file",
        ),
        (geojson({"startid": 0, "endid": 1}).replace("3, 4", "0.0003, 0.0004"), "seem to be degrees"),
        (geojson({"name": "road"}), "GeoJSON without a route graph"),
        (geojson({"startid": 0, "endid": 7}), r"features\[2\].properties.endid: there is no node '7'"),
        (geojson({"startid": 0, "endid": 1}, frame="odom"), "frames 'map', 'odom'"),
        (RMF.replace("[0, 1, {dock", "[0, 2, {dock"), r"levels.L2.lanes\[0\].to: there is no vertex"),
        (RMF.replace("name: no", "name: 007"), "'007' is used twice"),
        (RMF.replace("]]\n  L2", "]\n  L2"), r"line \d+.*not valid YAML"),
        ("levels: " + "[" * 50_000, "nested too deeply|nesting depth"),
        ("type octile\nheight 2\nwidth 2\nmap\n..\n", "1 rows of cells, but states a height of 2"),
        ("type octile\nheight 1\nwidth 2\nmap\n.?\n", "line 5, column 2"),
        ("#####\n#A B#\n#####", "line 2: does not have the 5 cells"),
        ("from,to,distance\nA,B,5\nA,B,6", "line 3.*6 m here, but 5 m above"),
        ("from,to,distance\nA,B,-5", "line 2.*must not be negative"),
        ("Travel time (min)\n,A,B\nA,0,4\nB,4,0", "line 1: .* these are times"),
        ("from,to,minutes\nA,B,5", "needs a column 'distance_m'"),
        (",A,B,C,D\nA,0,5,0,0\nB,5,0,5,0\nC,0,5,0,5\nD,0,0,5,0", "leave the cell empty"),
        ("id,node,capacity_kg\nV1,A,1000\nV2,B,1500", "is not a layout"),
        ("999\n\n\n\n" * 100, "is not a layout"),
        (("\n" * 300).join(["type octile", "height 1", "width 1", "."]), "must begin with the lines"),
        ("A,B,10\nB,C,15\nC,D,20", "needs the headers from, to and distance"),
        ("-1,-1,-1\n-2,0,-5\n-3,-5,-4", "is not a layout"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_cannot_be_read_is_refused_with_its_name_or_its_place(read, content, error):
    with pytest.raises(InputError, match=error):
        read(content)


@pytest.mark.parametrize(
    ("title", "expected_m"),
    [
        ("Distances in km between the plants", 10_000),
        ("Distance matrix (ft)", 3.048),
        ("Unit: cm", 0.1),
        ("Hall 2 distances km", 10_000),
        ("Distances in m in the hall", 10),
        ("Goods in", None),
        ("Distances of hall M", None),
    ],
)
@pytest.mark.parametrize("table", [",A,B\nA,0,10\nB,10,0", "from,to,distance\nA,B,10"])
def test_only_a_title_that_names_a_unit_gives_one(read, title, expected_m, table):
    assert metres(read(f"{title}\n{table}"), "A", "B") == pytest.approx(expected_m or 10)
    assert ("read as metres" in read.notices) == (expected_m is None)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("A,B,C\n0,10,25\n11,0,20\n25,20,0", "ABC"),
        ("0,1,2\n0,10,25\n11,0,20\n25,20,0", "012"),
        ("3\n0 10 25\n11 0 20\n25 20 0", "123"),
        ("Distances (m)\n0,10,25\n11,0,20\n25,20,0", "123"),
        (",,To,,\n,,A,B,C\nFrom,A,0,10,25\n,B,11,0,20\n,C,25,20,0", "ABC"),
        (",,From,,\n,,A,B,C\n,A,0,11,25\nTo,B,10,0,20\n,C,25,20,0", "ABC"),
    ],
)
def test_a_matrix_keeps_its_places_and_directions_however_it_is_labelled(read, text, names):
    layout = read(text)
    assert sorted(layout.node_ids) == list(names)
    assert (metres(layout, names[0], names[1]), metres(layout, names[1], names[0])) == (10, 11)


@pytest.mark.parametrize(
    ("header", "one_way", "two_way", "options"),
    [
        ("Bidirectional", "FALSE", "TRUE", {}),
        ("two way", "no", "", {}),
        ("Is one way", "yes", "no", {}),
        ("Direction", "one-way", "both", {"columns": (("one_way", "Direction"),)}),
    ],
)
def test_a_list_marks_its_one_way_roads_under_other_headers(read, header, one_way, two_way, options):
    layout = read(f"from,to,metres,{header}\nA,B,10,{one_way}\nB,C,20,{two_way}", **options)
    assert [metres(layout, *pair) for pair in ("AB", "BA", "CB")] == [10, None, 20]
    assert read.notices == ""


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("from,to,metres,Direction\nA,B,10,one-way", "a road is two-way"),
        ("from,to,metres,Closed\nA,B,10,yes", "every road is open"),
        ("from,to,metres,Return distance\nA,B,10,50", "unless the way back has its own row"),
        ("m,A,B,C\nA,0,10,9999\nB,10,0,20\nC,9999,20,0", "line 2: 9999 is read as a distance"),
    ],
)
def test_what_a_table_of_distances_may_mean_otherwise_is_told(read, text, told):
    read(text)
    assert told in read.notices


def test_half_a_matrix_of_places_numbered_from_0_keeps_its_names(read):
    layout = read("m,0,1,2\n0,0,10,25\n1,0,0,20\n2,0,0,0")
    assert (layout.node_ids, metres(layout, "2", "0")) == (["0", "1", "2"], 25)


def hall(tmp_path, middle, change):
    """A workbook whose plan marks only its walls. The straight way from In to Out leads through line 4."""
    workbook = Workbook()
    rows = [
        ["#", "In", "", "", "#"],
        ["#", "", "", "", "#"],
        ["#", middle, "", "", "#"],
        ["#", "", "", "", "#"],
    ]
    for row in (["cell size: 1 m"], *rows, ["#", "Out", "", "", "#"]):
        workbook.active.append([cell or None for cell in row])
    change(workbook.active)
    workbook.save(tmp_path / "hall.xlsx")
    return (tmp_path / "hall.xlsx").read_bytes()


@pytest.mark.parametrize("middle", ["#", "Press"])
def test_nobody_drives_through_a_merged_wall_or_machine(read, tmp_path, middle):
    layout = read(hall(tmp_path, middle, lambda sheet: sheet.merge_cells("B4:C4")))
    assert (metres(layout, "In", "Out"), read.notices) == (8, "")


@pytest.mark.parametrize(("colour", "is_told"), [("808080", True), ("FFFFFF", False)])
def test_a_wall_that_is_only_coloured_is_told_to_be_floor(read, tmp_path, colour, is_told):
    def paint(sheet):
        sheet["C4"].fill = PatternFill("solid", fgColor=colour)

    assert metres(read(hall(tmp_path, "#", paint)), "In", "Out") == 6
    assert ("drive through the empty cells that have one: 'R4C3'" in read.notices) == is_told


@pytest.mark.parametrize("arrow", ["->", "-->", "⇒", "►"])
def test_an_arrow_may_be_typed_in_other_ways(read, arrow):
    layout = read(f"In,.,{arrow},.,Out")
    assert (metres(layout, "In", "Out"), metres(layout, "Out", "In")) == (4, None)


@pytest.mark.parametrize(
    "text",
    [
        "In,.,.,Out\ncell size: 2.5 m",
        "In,.,.,Out\n\nCell size,2.5",
        "In,.,.,Out,,cell size: 2.5 m",
        "Scale: 1 cell = 2.5 m\nIn,.,.,Out",
    ],
)
def test_the_cell_size_may_stand_anywhere(read, text):
    assert (metres(read(text), "In", "Out"), read.notices) == (7.5, "")


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("In,.,+,.,Out", "signs are read as stations: '+'"),
        ("N,.,.,S\nW,.,.,E", "W is read as a wall"),
        ("#,#,#,#,#\n#,In,,,#\n#,,Aisle,Out,#\n#,#,#,#,#", "line 3, column 3 marks floor with 'Aisle'"),
    ],
)
def test_what_a_plan_may_mean_otherwise_is_told(read, text, told):
    read(text)
    assert told in read.notices


def test_an_rmf_lane_that_is_marked_as_bidirectional_is_told_to_be_one_way(read):
    layout = read(RMF.replace("{dock_name: d}", "{is_bidirectional: true}"))
    assert metres(layout, "no", "L2:0") is None
    assert "add a lane back for 'L2:0 to no'" in read.notices


def test_a_merged_title_does_not_widen_the_plan(read, tmp_path):
    workbook = Workbook()
    for row in (["Hall 2"], ["#", "#"], ["In", None], ["#", "#"], ["Out", None], ["#", "#"]):
        workbook.active.append(row)
    workbook.active.merge_cells("A1:F1")
    workbook.active["G1"] = " "
    workbook.save(tmp_path / "plan.xlsx")
    assert metres(read((tmp_path / "plan.xlsx").read_bytes()), "In", "Out") is None


@pytest.mark.parametrize(
    ("header", "row", "names"),
    [
        ("ID,Name,1,2,3", "{id},{name}", "123"),
        ("ID,Name,A,B,C", "{id},{name}", "ABC"),
        ("Name,No.,1,2,3", "{name},{id}", "123"),
        ("Location name,Location ID,A,B,C", "{name},{id}", "ABC"),
        (",,A,B,C", "{id},{name}", "ABC"),
        (",,1,2,3\nID,Name,A,B,C", "{id},{name}", "ABC"),
        (",,A,B,C\n,,1,2,3", "{name},{id}", "123"),
    ],
)
def test_a_matrix_may_give_each_place_an_id_and_a_name(read, header, row, names):
    rows = zip("123", "ABC", ["0,10,100", "10,0,20", "90,20,0"], strict=True)
    layout = read("\n".join([header, *(f"{row.format(id=i, name=n)},{cells}" for i, n, cells in rows)]))
    assert list(layout.node_ids) == list(names)
    assert (metres(layout, names[0], names[2]), metres(layout, names[2], names[0])) == (100, 90)
    assert f"such as '{names[0]}' and not" in read.notices


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("m,A,B\nA,0,ten\nB,10,0\n", "line 2, from 'A' to 'B': 'ten' is not a number"),
        ("to/from,A,B\nA,0,-5\nB,10,0\n", "line 2, from 'B' to 'A': '-5' must not be negative"),
        ("m,A,B\nA,0,5\n,10,0\n", "line 3, the row's name: is empty"),
    ],
)
def test_an_error_in_a_matrix_names_the_places(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
