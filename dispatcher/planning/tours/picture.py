"""Draws tours. A stop has its tour's colour, and (2.3) after its name makes it the third of tour 2."""

from collections.abc import Sequence
from itertools import pairwise

from dispatcher.layout.canvas import Point
from dispatcher.layout.drawing import PALETTE, Marker, Polyline, draw_layout
from dispatcher.layout.roads import Roads, Router
from dispatcher.planning.methods import Metric
from dispatcher.planning.tours.plan import Task
from dispatcher.planning.tours.problem import DEPOT, Tour


def draw_tours(task: Task, tours: Sequence[Tour], title: str) -> str:
    problem, layout = task.problem, task.sites.layout
    roads = Router(layout).roads(loaded=True) if layout and task.metric == Metric.LAYOUT else None
    lines = [
        Polyline(
            _points(task, [DEPOT, *tour, DEPOT], roads),
            f"tour {number}: length {problem.length(tour):.6g}, load {problem.load(tour):.6g}",
        )
        for number, tour in enumerate(tours, 1)
    ]
    markers = [Marker(*_point(task, DEPOT), "depot", "#d00000")]
    for index, tour in enumerate(tours):
        colour = PALETTE[index % len(PALETTE)]
        markers += [
            Marker(*_point(task, stop), f"{problem.ids[stop]} ({index + 1}.{number})", colour)
            for number, stop in enumerate(tour, 1)
        ]
    return draw_layout(layout, title=title, polylines=lines, markers=markers)


def _point(task: Task, stop: int) -> Point:
    return float(task.sites.xy[stop, 0]), float(task.sites.xy[stop, 1])


def _points(task: Task, stops: list[int], roads: Roads | None) -> list[Point]:
    layout, nodes = task.sites.layout, task.sites.nodes
    points = [_point(task, DEPOT)]
    for a, b in pairwise(stops):
        if layout and roads and (route := roads.route(nodes[a], (nodes[b],))):
            points += [(layout.nodes[node].x, layout.nodes[node].y) for node in route.nodes[1:]]
        else:
            points.append(_point(task, b))
    return points
