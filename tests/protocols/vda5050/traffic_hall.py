"""The hall under traffic control. After each step it checks the bases as the vehicles have them."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from dispatcher.files.layouts.formats import read_layout
from dispatcher.layout.model import Edge, Layout, Node, Station
from tests.protocols.vda5050.hall import Hall
from tests.support.shared import ROOT

TWO_WAY_FILE = ROOT / "tests" / "traffic" / "data" / "hall-two-way" / "layout.json"
TWO_WAY = read_layout(TWO_WAY_FILE)
STATIONS = {station.id: station.nodes[0] for station in TWO_WAY.stations_of("work")}


def lane(bypass=False, **nodes_with):
    """A two-way lane from a0 to a8, with a bay at a1, a4 and a7. A bypass runs from a2 to a6."""
    nodes = [Node(f"a{n}", 4 * n, 0) for n in range(9)] + [Node(f"p{n}", 4 * n, -4) for n in (1, 4, 7)]
    edges = [Edge(f"a{n}", f"a{n + 1}", 4) for n in range(8)] + [Edge(f"a{n}", f"p{n}", 4) for n in (1, 4, 7)]
    if bypass:
        nodes += [Node("b2", 8, 8), Node("b6", 24, 8)]
        edges += [Edge("a2", "b2", 8), Edge("b2", "b6", 16), Edge("b6", "a6", 8)]
    nodes = [replace(node, **nodes_with.get(node.id, {})) for node in nodes]
    return Layout(nodes, edges, [Station("C", ("p7",), "charger")])


def base_of(vehicle):
    """Points along all that it may drive without another message."""
    released = [node["nodePosition"] for node in vehicle.nodes if node["released"]]
    corners = [(vehicle.x, vehicle.y), *((each["x"], each["y"]) for each in released)]
    points = corners[:1]
    for (x, y), (to_x, to_y) in pairwise(corners):
        parts = 1 + int(math.hypot(to_x - x, to_y - y))
        points += [(x + (to_x - x) * k / parts, y + (to_y - y) * k / parts) for k in range(1, parts + 1)]
    return points


class TrafficHall(Hall):
    def __init__(self, version="2.1.0", layout=TWO_WAY, listed=(), **settings):
        self.checks_bases = True
        super().__init__(version, layout, listed, **{"traffic": {}, "vehicles": {"speed_mps": 2}} | settings)
        self.checks_schemas = False

    def step(self):
        super().step()
        if self.checks_bases and len(self.vehicles) > 1:
            bases = [(serial, point) for serial, each in self.vehicles.items() for point in base_of(each)]
            owners, points = (
                np.array([serial for serial, _ in bases]),
                np.array([complex(*p) for _, p in bases]),
            )
            is_near = abs(points[:, None] - points) < self.settings.traffic.vehicle_diameter_m
            clashes = np.argwhere(is_near & (owners[:, None] != owners))
            assert not len(clashes), [bases[index] for index in clashes[0]]

    def holds(self, serial):
        course = self.engine.fleet.courses[serial]
        return [self.engine.fleet.layout.node_ids[step.node] for step in course.steps[: course.base + 1]]

    def until_done(self, *jobs, within_s=600):
        self.until(lambda: all(self.states[job].state == "done" for job in jobs), within_s)
