"""An SVG picture of points in metres, with labels that keep clear of each other, a legend and a scale."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from itertools import pairwise, product
from typing import TypeAlias
from unicodedata import east_asian_width

Point: TypeAlias = tuple[float, float]

NOT_TO_SCALE = "This layout has no coordinates, so the map is only a sketch."

_MARGIN_PX = 50
_CELL_PX = 4
_SHORTEST_ARROW_PX = 12
_LONGEST_LABEL = 32
_MOST_LEGEND_ENTRIES = 40


def _safe(text: str) -> str:
    """XML cannot hold control characters, even escaped."""
    return escape("".join(c if c.isprintable() else " " for c in text))


def _width_px(text: str) -> float:
    return sum(11.5 if east_asian_width(c) in "WF" else 7.6 if c.isupper() else 6.3 for c in text)


def _xy(point: Point) -> str:
    return f"{point[0]:.1f} {point[1]:.1f}"


def _shape(tag: str, attributes: str, tip: str) -> str:
    return f"<{tag} {attributes}><title>{_safe(tip)}</title></{tag}>" if tip else f"<{tag} {attributes}/>"


def _cells(left: float, top: float, right: float, bottom: float) -> Iterable[tuple[int, int]]:
    columns = range(int(left // _CELL_PX), int(right // _CELL_PX) + 1)
    return product(columns, range(int(top // _CELL_PX), int(bottom // _CELL_PX) + 1))


class Canvas:
    """`pixel` turns metres (y up) into pixels (y down); every other method takes pixels."""

    def __init__(self, points: Sequence[Point], width_px: int, title: str) -> None:
        xs, ys = zip(*(points or [(0.0, 0.0)]), strict=True)
        width_m, height_m = max(xs) - min(xs), max(ys) - min(ys)
        room_px = width_px - 2 * _MARGIN_PX
        self._scale = room_px / max(width_m, height_m * 1.25, 1e-3)
        top_px = _MARGIN_PX if title else 30
        self._origin = ((width_px - width_m * self._scale) / 2, top_px)
        self._corner_m = (min(xs), max(ys))
        self._width_px, self._bottom_px = width_px, top_px + height_m * self._scale
        self._title = title
        self.is_to_scale = True
        self._shapes: list[str] = []
        self._labels: list[tuple[Point, str, str]] = []
        self._legend: dict[str, str] = {}
        self._taken: set[tuple[int, int]] = set()
        self._under_arrows: set[tuple[int, int]] = set()

    def pixel(self, point: Point) -> Point:
        return (
            self._origin[0] + (point[0] - self._corner_m[0]) * self._scale,
            self._origin[1] + (self._corner_m[1] - point[1]) * self._scale,
        )

    def _stroke(self, path: str, colour: str, width_px: float, opacity: float = 1, tip: str = "") -> None:
        style = f'fill="none" stroke="{_safe(colour)}" stroke-width="{width_px:.1f}" opacity="{opacity:.2f}"'
        if path:
            self._shapes.append(_shape("path", f'd="{path}" {style}', tip))

    def lines(
        self,
        ends: Iterable[tuple[Point, Point]],
        colour: str,
        width_px: float,
        opacity: float = 1,
        tip: str = "",
    ) -> None:
        self._stroke("".join(f"M{_xy(a)}L{_xy(b)}" for a, b in ends), colour, width_px, opacity, tip)

    def dots(self, points: Iterable[Point], colour: str, width_px: float) -> None:
        self._stroke("".join(f"M{_xy(point)}h0" for point in points), colour, width_px)

    def arrows(self, ends: Iterable[tuple[Point, Point]], colour: str) -> None:
        """A head halfway along each line. Of short lines that lie close and alike, only one gets a head."""
        heads = {}
        for (ax, ay), (bx, by) in ends:
            if length := math.hypot(bx - ax, by - ay):
                size = 5 if length > 20 else 3
                x, y, u, v = (ax + bx) / 2, (ay + by) / 2, (bx - ax) / length, (by - ay) / length
                corners = ((u, v), (-u - 0.8 * v, -v + 0.8 * u), (-u + 0.8 * v, -v - 0.8 * u))
                head = "L".join(_xy((x + size * dx, y + size * dy)) for dx, dy in corners)
                heads[x // 14, y // 14, round(u), round(v)] = f"M{head}z"
                self._under_arrows.update(_cells(x - 3, y - 3, x + 3, y + 3))
        if heads:
            path = "".join(heads.values())
            self._shapes.append(f'<path class="arrows" d="{path}" fill="{_safe(colour)}"/>')

    def polyline(self, points: Sequence[Point], colour: str, tip: str) -> None:
        if len(points) > 1:
            self._stroke("M" + "L".join(map(_xy, points)), colour, 2.5, 0.85, tip)
            self.arrows((ends for ends in pairwise(points) if math.dist(*ends) > _SHORTEST_ARROW_PX), colour)

    def _circle(self, point: Point, radius_px: float, style: str, tip: str) -> None:
        place = f'cx="{point[0]:.1f}" cy="{point[1]:.1f}" r="{radius_px}"'
        self._shapes.append(_shape("circle", f"{place} {style}", tip))

    def ring(self, point: Point, colour: str, tip: str) -> None:
        self._circle(point, 7.5, f'fill="none" stroke="{_safe(colour)}" stroke-width="2"', tip)

    def disc(self, point: Point, radius_px: float, colour: str, tip: str) -> None:
        self._circle(point, round(radius_px, 1), f'fill="{_safe(colour)}" opacity="0.35"', tip)

    def marker(self, point: Point, colour: str, label: str) -> None:
        self._circle(point, 4.5, f'fill="{_safe(colour)}" stroke="#fff"', label)
        self._taken.update(_cells(point[0] - 3, point[1] - 3, point[0] + 3, point[1] + 3))
        self.label(point, label, colour)

    def label(self, point: Point, text: str, colour: str) -> None:
        if text:
            short = text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
            self._labels.append((point, short, colour))

    def legend(self, text: str, colour: str) -> None:
        if text and len(self._legend) < _MOST_LEGEND_ENTRIES:
            self._legend.setdefault(text[:80], colour)

    def _placed_labels(self) -> Iterable[str]:
        taken = set(self._taken)
        for (x, y), text, colour in self._labels:
            width = _width_px(text)
            middle, before = -width / 2, -width - 8
            beside = ((middle, -10), (middle, 19), (8, -7), (8, 15), (before, -7), (before, 15))
            boxes = ((x + dx, y + dy - 9, x + dx + width, y + dy + 1) for dx, dy in beside)
            free = [b for b in boxes if b[0] >= 0 and b[2] <= self._width_px and taken.isdisjoint(_cells(*b))]
            if free:
                box = max(free, key=lambda box: self._under_arrows.isdisjoint(_cells(*box)))
                taken.update(_cells(*box))
                left, base = box[0], box[3] - 1
                yield f'<text x="{left:.0f}" y="{base:.0f}" fill="{_safe(colour)}">{_safe(text)}</text>'

    def _footer(self) -> tuple[list[str], float]:
        """The scale and the legend, and the height of the picture with them."""
        about_m = 120 / self._scale
        decade_m = 10.0 ** math.floor(math.log10(about_m))
        bar_m = max(step * decade_m for step in (1, 2, 5) if step == 1 or step * decade_m <= about_m)
        bar_px, y = bar_m * self._scale, self._bottom_px + 48
        parts = [
            f'<path d="M16 {y - 8:.0f}v5h{bar_px:.1f}v-5" fill="none" stroke="#111827"/>',
            f'<text x="{bar_px + 22:.0f}" y="{y:.0f}">{bar_m:g} m</text>',
        ]
        x = bar_px + 90
        if not self.is_to_scale:
            parts, x = [f'<text x="16" y="{y:.0f}">{NOT_TO_SCALE}</text>'], _width_px(NOT_TO_SCALE) + 30
        for text, colour in self._legend.items():
            width = _width_px(text) + 34
            if x + width > self._width_px:
                x, y = 16, y + 18
            parts.append(f'<circle cx="{x + 5:.0f}" cy="{y - 4:.0f}" r="5" fill="{_safe(colour)}"/>')
            parts.append(f'<text x="{x + 15:.0f}" y="{y:.0f}">{_safe(text)}</text>')
            x += width
        return parts, y + 14

    def svg(self) -> str:
        footer, height_px = self._footer()
        width, height, title = self._width_px, f"{height_px:.0f}", _safe(self._title)
        return "\n".join(
            [
                f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" '
                f'height="{height}" style="max-width:100%;height:auto" role="img" '
                f'aria-label="{title or "Layout"}" font-family="sans-serif" font-size="11" fill="#111827" '
                'stroke-linecap="round" stroke-linejoin="round">',
                '<rect width="100%" height="100%" fill="#fff"/>',
                *([f'<text x="16" y="22" font-size="14" font-weight="bold">{title}</text>'] if title else []),
                *self._shapes,
                '<g stroke="#fff" stroke-width="3" paint-order="stroke">',
                *self._placed_labels(),
                "</g>",
                *footer,
                "</svg>\n",
            ]
        )
