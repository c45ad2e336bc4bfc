"""A vehicle keeps the space of its base when the layout changes under it."""

from dataclasses import replace

import pytest

from dispatcher.layout.model import Edge, Layout, Node
from tests.protocols.vda5050.traffic_hall import TrafficHall, lane

LANE = lane()
OTHER_EDGES = [edge for edge in LANE.edges if (edge.start, edge.end) != ("a2", "a3")]
CROSSING = [*LANE.nodes, Node("north", 10, 6), Node("south", 10, -6)]


def renamed(layout, *names):
    def new(name):
        return name.upper() if name in names else name

    edges = [replace(edge, start=new(edge.start), end=new(edge.end)) for edge in layout.edges]
    return Layout([replace(node, id=new(node.id)) for node in layout.nodes], edges, [])


def split():
    lengths_m = {"a2": 2, "a3": 2, "north": 6, "south": 6}
    edges = [Edge("mid", name, metres) for name, metres in lengths_m.items()]
    return Layout([*CROSSING, Node("mid", 10, 0)], OTHER_EDGES + edges, [])


def rerouted():
    edges = [Edge("north", "south", 12), Edge("a1", "north", 9), Edge("north", "a4", 9)]
    return Layout(CROSSING, OTHER_EDGES + edges, [])


@pytest.mark.parametrize(
    ("layout", "start", "goal"),
    [
        (renamed(LANE, "a2", "a3", "a4"), "a7", "a1"),
        (split(), "south", "north"),
        (rerouted(), "south", "north"),
    ],
    ids=["renamed", "split", "rerouted"],
)
def test_nobody_is_released_through_a_silent_vehicle_whose_roads_have_changed(layout, start, goal):
    hall = TrafficHall(layout=LANE, timeouts={"forget_vehicle_s": 60})
    silent = hall.add("A", "a2")
    hall.submit("j", "a4", "a8", vehicle="A")
    hall.until(lambda: silent.x >= 10)
    silent.is_stuck = True
    hall.lose(lambda topic, body: "/A/" in topic)
    hall.layout = layout
    hall.restart(layout=layout)
    silent.layout = layout
    hall.add("B", start)
    hall.submit("across", start, goal, vehicle="B")
    hall.run(50)
    assert hall.states["across"].state == "started"
    del hall.vehicles["A"]
    hall.resolve("j", "fail")
    hall.command("A", "remove")
    hall.until_done("across")


def test_a_vehicle_whose_base_was_renamed_finishes_its_job():
    hall = TrafficHall(layout=LANE)
    agv = hall.add("A", "a0")
    hall.submit("j", "a0", "a8")
    hall.until(lambda: agv.x >= 10)
    hall.layout = agv.layout = renamed(LANE, "a2", "a3", "a4")
    hall.restart(layout=hall.layout)
    hall.until_done("j")
    assert agv.handled == [("pick", "j", "a0"), ("drop", "j", "a8")]
