from xml.etree.ElementTree import fromstring

import pytest

from dispatcher.layout.drawing import Marker, Polyline, draw_layout
from dispatcher.layout.model import Edge, Layout, Node, Station
from dispatcher.layout.side_by_side import side_by_side

NODES = [Node("A", 0, 0), Node("B", 10, 0), Node("C", 10, 10)]


def elements(svg, tag):
    return fromstring(svg).findall(f".//{{*}}{tag}")


def test_only_a_road_that_is_driven_one_way_has_an_arrow():
    edges = [Edge("A", "B", 1, True), Edge("B", "A", 1, True), Edge("A", "C", 1), Edge("C", "B", 1, True)]
    (arrows,) = [path for path in elements(draw_layout(Layout(NODES, edges)), "path") if path.get("class")]
    tip, *base = (corner.split() for corner in arrows.get("d").strip("Mz").split("L"))
    assert len(base) == 2
    assert float(tip[1]) > float(base[0][1])  # C lies above B


def test_users_text_stays_text():
    name = '<script>"&\x01'
    svg = draw_layout(
        Layout(NODES, [], [Station(name, ("A",))]),
        title=name,
        polylines=[Polyline([(0, 0), (1, 1)], name, colour='" onload="x')],
        markers=[Marker(5, 5, name)],
    )
    assert [text.text for text in elements(svg, "text")].count('<script>"& ') == 4
    assert not any(
        "onload" in element.attrib or "script" in element.tag for element in fromstring(svg).iter()
    )


def test_a_road_is_as_wide_as_its_load_in_both_directions():
    weights = {("A", "B"): 30, ("B", "A"): 10, ("B", "C"): 10}
    svg = draw_layout(Layout(NODES, []), weights=weights, show_weights=True)
    widths = {path[0].text: float(path.get("stroke-width")) for path in elements(svg, "path") if len(path)}
    assert widths == {"A – B: 40": 9, "B – C: 10": 3}


def test_crowded_labels_are_left_to_their_tooltips():
    markers = [Marker(0, 0, f"stop {n}") for n in range(30)] + [Marker(100, 100)]
    svg = draw_layout(None, markers=markers)
    assert len(elements(svg, "title")) == 30
    assert 2 <= sum(text.text.startswith("stop") for text in elements(svg, "text")) <= 6


@pytest.mark.parametrize(
    "nodes", [NODES[:1], NODES[1:], [Node("A", 0, 0, "ground"), Node("B", 0, 0, "upper")]]
)
def test_every_place_is_inside_the_picture_and_apart(nodes):
    svg = draw_layout(Layout(nodes, []), marked=[node.id for node in nodes])
    width, height = map(float, fromstring(svg).get("viewBox").split()[2:])
    rings = {(float(c.get("cx")), float(c.get("cy"))) for c in elements(svg, "circle") if len(c)}
    assert len(rings) == len(nodes)
    assert all(0 < x < width and 0 < y < height for x, y in rings)


def test_lines_on_one_road_get_lanes_of_their_own_in_either_direction():
    lines = [[(0, 0), (50, 0), (100, 0)], [(20, 0), (200, 0)], [(100, 0), (0, 0)], [(150, 0), (300, 0)]]
    assert [{y for _, y in line} for line in side_by_side(lines)] == [{1.75}, {5.25}, {-1.75}, {1.75}]
