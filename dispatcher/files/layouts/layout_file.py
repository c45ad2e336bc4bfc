"""What the readers of the layout formats share."""

import math
from dataclasses import dataclass, replace
from typing import TypeVar

from dispatcher.errors import did_you_mean, quoted
from dispatcher.files.documents import Fields
from dispatcher.layout.model import Layout, Node, Station
from dispatcher.layout.properties import ORIENTATION_TYPES, OrientationType
from dispatcher.names import topic_level

_Named = TypeVar("_Named", Node, Station)
_ROUNDING_RAD = 0.01


@dataclass(frozen=True, slots=True)
class LayoutFile:
    layout: Layout
    format: str
    listed_stations: int
    """The layout may have more: a node that the file marks for parking or charging becomes one too."""
    listed_edges: int | None = None
    """Where the file lists one-way edges, to which the reader adds: for vehicle types, or for lifts."""


def add_once(known: dict[str, _Named], item: _Named, record: Fields, key: str) -> None:
    if known.setdefault(item.id, item) is not item:
        raise record.error(key, f"{quoted(item.id)} is used twice")


def add_charger(stations: dict[str, Station], charger: Station) -> None:
    """A place at which vehicles both work and charge is two stations, so the charger needs another id."""
    name = charger.id
    while name in stations:
        name += " (charger)"
    stations[name] = replace(charger, id=name)


def end_node(edge: Fields, key: str, nodes: dict[str, Node]) -> Node:
    node_id = edge.name(key)
    if node_id not in nodes:
        raise edge.error(key, f"there is no node {quoted(node_id)}{did_you_mean(node_id, nodes)}")
    return nodes[node_id]


def device_id(record: Fields, key: str) -> str | None:
    name = record.optional_name(key)
    try:
        return name and topic_level(name)
    except ValueError as error:
        raise record.error(key, f"{quoted(name)} {error}") from None


def heading(record: Fields, key: str, *, degrees: bool = False) -> float | None:
    """In radians from -π to π, as orders need it. 3.1416 is π rounded up, and so stays positive."""
    angle = record.optional_number(key)
    if angle is None:
        return None
    if degrees:
        angle = math.radians(angle)
    elif abs(angle) > math.tau + _ROUNDING_RAD:
        raise record.error(key, f"must be in radians, but {angle:g} is more than a full turn")
    if abs(angle) < math.pi + _ROUNDING_RAD:
        return max(-math.pi, min(angle, math.pi))
    return math.remainder(angle, math.tau)


def orientation(
    record: Fields, angle_key: str, type_key: str, *, degrees: bool = False
) -> tuple[float | None, OrientationType | None]:
    """The two are read together, since the angle means something else without its type."""
    return heading(record, angle_key, degrees=degrees), record.choice(type_key, ORIENTATION_TYPES)


def heading_tolerance(record: Fields, key: str, *, degrees: bool = False) -> float | None:
    """In radians from 0 to π."""
    angle = record.optional_number(key, least=0)
    if angle is None:
        return None
    heading(record, key, degrees=degrees)
    return min(math.radians(angle) if degrees else angle, math.pi)
