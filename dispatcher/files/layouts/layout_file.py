"""What the readers of the layout formats share."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from dispatcher.errors import did_you_mean, quoted
from dispatcher.files.documents import Fields
from dispatcher.files.notices import notice
from dispatcher.files.words import listed
from dispatcher.layout.model import Layout, Node, Station

_Named = TypeVar("_Named", Node, Station)


@dataclass(frozen=True, slots=True)
class LayoutFile:
    layout: Layout
    format: str
    listed_stations: int
    """The layout may have more: a node that the file marks for parking or charging becomes one too."""


def add_once(known: dict[str, _Named], item: _Named, record: Fields, key: str) -> None:
    if known.setdefault(item.id, item) is not item:
        raise record.error(key, f"{quoted(item.id)} is used twice")


def end_node(edge: Fields, key: str, nodes: dict[str, Node]) -> Node:
    node_id = edge.name(key)
    if node_id not in nodes:
        raise edge.error(key, f"there is no node {quoted(node_id)}{did_you_mean(node_id, nodes)}")
    return nodes[node_id]


def in_half_turn(angle_rad: float) -> float:
    """The same direction from -π to π, as orders need it. 3.1416 is π rounded up, and stays positive."""
    if abs(angle_rad) < math.pi + 0.01:
        return max(-math.pi, min(angle_rad, math.pi))
    return math.remainder(angle_rad, math.tau)


def leaving_out(source: str, what: str, names: Iterable[str | None]) -> None:
    if distinct := list(dict.fromkeys(name or "" for name in names)):
        notice(f"{source}: {what} {listed(distinct)}")


def agreed_parameters(pairs: Iterable[tuple[str, Any]], station_id: str, source: str) -> dict[str, Any]:
    """A station has one set of parameters, so one on which its actions differ cannot be kept."""
    parameters: dict[str, Any] = {}
    differing = [key for key, value in pairs if parameters.setdefault(key, value) != value]
    leaving_out(source, f"the actions of {quoted(station_id)} differ in, and so are sent without,", differing)
    return {key: value for key, value in parameters.items() if key not in differing}
