"""Draws a layout as SVG, for a file of its own or for a page."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from dispatcher.layout.canvas import Canvas, Point
from dispatcher.layout.model import Layout
from dispatcher.layout.side_by_side import side_by_side

PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#8c564b")
_ROAD, _ARROW, _WEIGHT, _MARKED = "#b4bcc6", "#4b5563", "#e8590c", "#d00000"
_STATIONS = {
    "work": ("station", "#1d4ed8"),
    "charger": ("charger", "#15803d"),
    "parking": ("parking", "#a16207"),
}
_MOST_DOTS = 3000
_MOST_NAMED_NODES = 60
_MOST_NAMED_SPOTS = 5


@dataclass(frozen=True, slots=True)
class Polyline:
    """A way in metres. One without a colour takes the next of the palette; a label goes in the legend."""

    points: Sequence[Point]
    label: str = ""
    colour: str | None = None


@dataclass(frozen=True, slots=True)
class Marker:
    x: float
    y: float
    label: str = ""
    colour: str = "#111827"


def draw_layout(
    layout: Layout | None,
    *,
    title: str = "",
    weights: Mapping[tuple[str, str], float] | None = None,
    weight_label: str = "load",
    show_weights: bool = False,
    spots: Mapping[str, float] | None = None,
    spot_label: str = "amount",
    polylines: Sequence[Polyline] = (),
    markers: Sequence[Marker] = (),
    marked: Iterable[str] = (),
    marked_label: str = "marked",
    width_px: int = 1000,
) -> str:
    """Return an `<svg>` element. Without a layout it holds only the polylines and markers.

    `weights` thickens the road between two node ids, both directions added up; `show_weights` also writes
    the numbers. `spots` puts a disc of that area on a node, and `marked` rings nodes in red. A label that
    would cover another is left to its tooltip.
    """
    at, maps = _positions(layout, spread=not (polylines or markers)) if layout else ({}, [])
    points = [*at.values(), *(p for line in polylines for p in line.points), *((m.x, m.y) for m in markers)]
    canvas = Canvas([*points, *(corner for _, corner in maps)], width_px, title)
    canvas.is_to_scale = layout is None or layout.has_coordinates
    pixel = {node_id: canvas.pixel(point) for node_id, point in at.items()}
    for name, corner in maps:
        canvas.label(canvas.pixel(corner), f"map {name}", _ARROW)
    if layout:
        roads = _roads(layout)
        canvas.lines([(pixel[a], pixel[b]) for a, b in roads], _ROAD, 1.5 if len(at) < _MOST_DOTS else 0.5)
        _draw_weights(canvas, pixel, weights or {}, weight_label, show_weights)
        one_way = [(pixel[a], pixel[b]) for (a, b), both_ways in roads.items() if not both_ways]
        canvas.arrows(one_way, _ARROW)
        if len(at) <= _MOST_DOTS:
            canvas.dots(pixel.values(), "#8b95a1", 4 if len(at) < 500 else 2.5)
    if layout and spots:
        _draw_spots(canvas, pixel, layout, spots, spot_label)
    lanes = side_by_side([canvas.pixel(point) for point in line.points] for line in polylines)
    for index, (line, lane) in enumerate(zip(polylines, lanes, strict=True)):
        colour = line.colour or PALETTE[index % len(PALETTE)]
        canvas.polyline(lane, colour, line.label)
        canvas.legend(line.label, colour)
    for node_id in marked:
        canvas.ring(pixel[node_id], _MARKED, node_id)
        canvas.legend(marked_label, _MARKED)
    for marker in markers:
        canvas.marker(canvas.pixel((marker.x, marker.y)), marker.colour, marker.label)
    if layout:
        _draw_places(canvas, pixel, layout, {canvas.pixel((each.x, each.y)) for each in markers})
    return canvas.svg()


def _positions(layout: Layout, *, spread: bool) -> tuple[dict[str, Point], list[tuple[str, Point]]]:
    """`spread` sets the floors side by side, each with a corner for its name."""
    at = {node.id: (node.x, node.y) for node in layout.nodes}
    maps = defaultdict(list)
    for node in layout.nodes:
        maps[node.map_id].append(node)
    if len(maps) == 1 or not spread:
        return at, []
    xs, ys = zip(*at.values(), strict=True)
    gap_m = 0.15 * max(max(xs) - min(xs), max(ys) - min(ys), 1.0)
    corners, edge_m = [], min(xs)
    for name, nodes in maps.items():
        shift_m = edge_m - min(node.x for node in nodes)
        at.update({node.id: (node.x + shift_m, node.y) for node in nodes})
        corners.append((name or "without a name", (edge_m, max(ys) + gap_m / 2)))
        edge_m = max(node.x for node in nodes) + shift_m + gap_m
    return at, corners


def _roads(layout: Layout) -> dict[tuple[str, str], bool]:
    """Each pair of joined nodes once, and whether it is driven both ways: two opposed edges are one road."""
    roads: dict[tuple[str, str], bool] = {}
    for edge in layout.edges:
        if (edge.end, edge.start) in roads:
            roads[edge.end, edge.start] = True
        else:
            roads[edge.start, edge.end] = roads.get((edge.start, edge.end), False) or not edge.one_way
    return roads


def _draw_weights(
    canvas: Canvas, pixel: dict[str, Point], weights: Mapping[tuple[str, str], float], label: str, show: bool
) -> None:
    totals: dict[tuple[str, str], float] = defaultdict(float)
    for (a, b), weight in weights.items():
        if 0 < weight < math.inf:
            totals[min(a, b), max(a, b)] += weight
    if not totals:
        return
    most = max(totals.values())
    canvas.legend(f"{label}: the widest is {_figure(most)}", _WEIGHT)
    for (a, b), total in sorted(totals.items(), key=lambda item: -item[1]):
        start, end = pixel[a], pixel[b]
        tip = f"{a} – {b}: {_figure(total)}" if len(totals) <= _MOST_DOTS else ""
        canvas.lines([(start, end)], _WEIGHT, 1 + 8 * total / most, 0.3 + 0.5 * total / most, tip)
        if show:
            canvas.label(((start[0] + end[0]) / 2, (start[1] + end[1]) / 2), _figure(total), "#9a3412")


def _draw_spots(
    canvas: Canvas, pixel: dict[str, Point], layout: Layout, spots: Mapping[str, float], label: str
) -> None:
    named = {node for station in layout.stations.values() for node in station.nodes}
    largest_first = sorted(((amount, node) for node, amount in spots.items() if amount > 0), reverse=True)
    for rank, (amount, node_id) in enumerate(largest_first[:_MOST_DOTS]):
        most = largest_first[0][0]
        canvas.legend(f"{label}: the largest is {_figure(most)}", _MARKED)
        canvas.disc(pixel[node_id], 24 * math.sqrt(amount / most), _MARKED, f"{node_id}: {_figure(amount)}")
        if rank < _MOST_NAMED_SPOTS and node_id not in named:
            canvas.label(pixel[node_id], node_id, "#7f1d1d")


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _draw_places(canvas: Canvas, pixel: dict[str, Point], layout: Layout, marked: set[Point]) -> None:
    """A marker takes the place of the station or the node's name under it."""
    pixel = {node_id: point for node_id, point in pixel.items() if point not in marked}
    stations_at = defaultdict(list)
    for station in layout.stations.values():
        for node_id in station.nodes:
            if node_id in pixel:
                stations_at[node_id].append(station)
    for node_id, stations in stations_at.items():
        kind, colour = _STATIONS[stations[0].kind]
        canvas.marker(pixel[node_id], colour, ", ".join(station.id for station in stations))
        canvas.legend(kind, colour)
    if len(pixel) <= _MOST_NAMED_NODES and not layout.stations_of("work"):
        for node_id, point in pixel.items():
            if node_id not in stations_at:
                canvas.label(point, node_id, _ARROW)
