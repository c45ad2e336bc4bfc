"""Line charts as SVG."""

import math
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

_WIDTH, _HEIGHT = 960, 320
_LEFT, _RIGHT, _TOP, _BOTTOM = 64, 24, 14, 46


class Series(NamedTuple):
    label: str
    colour: str
    xs: Sequence[float]
    ys: Sequence[float]
    errors: Sequence[float] | None = None
    """With these, each point gets a dot and a bar of so much to either side."""


class Axis(NamedTuple):
    label: str
    low: float
    high: float
    ticks: Sequence[float]
    is_log: bool = False

    def share(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.is_log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


def axis_from_zero(label: str, most: float, least_step: float = 1e-3) -> Axis:
    rough = max(most / 7, least_step)
    decade = 10.0 ** math.floor(math.log10(rough))
    step = min(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= rough)
    steps = max(1, math.ceil(most / step))
    return Axis(label, 0, step * steps, [step * count for count in range(steps + 1)])


def text(value: object) -> str:
    """Users' text, safe in an element or an attribute."""
    return escape("".join(c if c.isprintable() else " " for c in str(value)))


def line_chart(title: str, x_axis: Axis, y_axis: Axis, series: Sequence[Series]) -> str:
    floor = _HEIGHT - _BOTTOM

    def x_px(value: float) -> str:
        return f"{_LEFT + x_axis.share(value) * (_WIDTH - _LEFT - _RIGHT):.1f}"

    def y_px(value: float) -> str:
        return f"{floor - y_axis.share(value) * (floor - _TOP):.1f}"

    parts = [f'<svg class="chart" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{text(title)}">']
    for tick in x_axis.ticks:
        parts.append(f'<path class="grid" d="M{x_px(tick)} {_TOP}V{floor}"/>')
        parts.append(f'<text x="{x_px(tick)}" y="{floor + 17}">{tick:,.10g}</text>')
    for tick in y_axis.ticks:
        parts.append(f'<path class="grid" d="M{_LEFT} {y_px(tick)}H{_WIDTH - _RIGHT}"/>')
        parts.append(f'<text class="end" x="{_LEFT - 7}" y="{y_px(tick)}" dy="4">{tick:,.10g}</text>')
    parts.append(f'<text x="{(_WIDTH + _LEFT) / 2}" y="{_HEIGHT - 6}">{text(x_axis.label)}</text>')
    parts.append(f'<text transform="translate(13 {floor / 2}) rotate(-90)">{text(y_axis.label)}</text>')
    for line in series:
        points = " ".join(f"{x_px(x)},{y_px(y)}" for x, y in zip(line.xs, line.ys, strict=True))
        parts.append(f'<g class="series" stroke="{line.colour}" fill="{line.colour}">')
        parts.append(f'<title>{text(line.label)}</title><polyline points="{points}"/>')
        for x, y, error in zip(line.xs, line.ys, line.errors or (), strict=False):
            parts.append(f'<path d="M{x_px(x)} {y_px(y - error)}V{y_px(y + error)}"/>')
            parts.append(f'<circle cx="{x_px(x)}" cy="{y_px(y)}" r="3.5"/>')
        parts.append("</g>")
    keys = "".join(f'<li><i style="background:{line.colour}"></i>{text(line.label)}</li>' for line in series)
    return f'<ul class="legend">{keys}</ul>' + "".join(parts) + "</svg>"
