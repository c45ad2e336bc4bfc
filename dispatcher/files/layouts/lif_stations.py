"""A LIF file's stations. What a station is for follows from the actions that its nodes offer."""

import re
from collections.abc import Iterable, Mapping
from typing import TypeAlias

from dispatcher.errors import quoted
from dispatcher.files.documents import Fields
from dispatcher.files.layouts.layout_file import add_charger
from dispatcher.files.layouts.left_out import LeftOut
from dispatcher.layout.model import Station
from dispatcher.layout.properties import OPERATION_ACTIONS, NodeProperties, Operation, OperationKind

ByType: TypeAlias = Mapping[str, Mapping[str, NodeProperties]]
"""For each node, its properties for each vehicle type that may use it."""

_PARKING = re.compile(
    r"(?<![a-z])park(ing|en|s)?(place|platz|plaats|pos|position|point|spot|station|area|lot|bay)?(?![a-z])"
)


def lif_station(record: Fields, nodes: ByType, left_out: LeftOut) -> Station:
    station_id, node_ids = record.name("stationId"), record.names("interactionNodeIds")
    for node_id in node_ids:
        if node_id not in nodes:
            raise record.error("interactionNodeIds", f"there is no node {quoted(node_id)}")
    operations: tuple[Operation, ...] = ()
    if _offering("pick", node_ids, nodes) or _offering("drop", node_ids, nodes):
        operations = (*_operations("pick", node_ids, nodes), *_operations("drop", node_ids, nodes))
    elif _offering("charge", node_ids, nodes):
        return _charger(station_id, node_ids, nodes)
    elif _is_named_for_parking(f"{station_id} {record.data.get('stationName')}"):
        left_out.add(
            "LIF has no mark for parking places; these stations are taken for them by name:", station_id
        )
        return Station(station_id, node_ids, "parking")
    height_m = record.optional_number("stationHeight")
    return Station(station_id, node_ids, "work", {} if height_m is None else {"height": height_m}, operations)


def add_charging_nodes(stations: dict[str, Station], nodes: ByType) -> None:
    """A node that offers charging is a charger, even if no station says so."""
    taken = {node_id for each in stations.values() if each.kind == "charger" for node_id in each.nodes}
    for node_id in nodes:
        if node_id not in taken and _offering("charge", [node_id], nodes):
            add_charger(stations, _charger(node_id, (node_id,), nodes))


def _is_named_for_parking(name: str) -> bool:
    return _PARKING.search(re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower()) is not None


def _offering(kind: OperationKind, node_ids: Iterable[str], nodes: ByType) -> dict[str, list[str]]:
    """For each vehicle type that can do this, the nodes at which it can."""
    found: dict[str, list[str]] = {}
    for node_id in node_ids:
        for name, properties in nodes[node_id].items():
            if any(action.type == OPERATION_ACTIONS[kind] for action in properties.actions):
                found.setdefault(name, []).append(node_id)
    return found


def _operations(kind: OperationKind, node_ids: tuple[str, ...], nodes: ByType) -> list[Operation]:
    """None are needed where each node offers it to every type that may come there."""
    offering = _offering(kind, node_ids, nodes)
    if all(nodes[node] and all(node in offering.get(name, ()) for name in nodes[node]) for node in node_ids):
        return []
    groups: dict[tuple[str, ...], list[str]] = {}
    for name, found in offering.items():
        groups.setdefault(tuple(found), []).append(name)
    return [Operation(kind, found, tuple(names)) for found, names in groups.items()] or [Operation(kind, ())]


def _charger(station_id: str, node_ids: tuple[str, ...], nodes: ByType) -> Station:
    charging = tuple(node_id for node_id in node_ids if _offering("charge", [node_id], nodes))
    return Station(station_id, charging, "charger", operations=tuple(_operations("charge", charging, nodes)))
