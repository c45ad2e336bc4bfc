"""Reads openTCS plant models, versions 0.0.2 to 7.0.0. They are in millimetres."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from dispatcher.errors import InputError, quoted
from dispatcher.files.documents import Fields
from dispatcher.files.layouts.layout_file import (
    LayoutFile,
    add_once,
    agreed_parameters,
    end_node,
    leaving_out,
)
from dispatcher.files.notices import notice
from dispatcher.layout.model import Edge, Layout, Node, Station

_MOST_MM = 1e12
_ROUTING_COST = "tcs:routingCost"
_CHARGE = re.compile(r"(start|re)?.?charg(e|ing)(.?battery)?", re.IGNORECASE)
_HANDLE = re.compile(r"(un)?load|pick|drop", re.IGNORECASE)
_PARAMETER = re.compile(r"vda5050:destinationAction\.([^.]+)\.parameter\.(.+)")


def opentcs_layout(text: str, source: str) -> LayoutFile:
    model = _parse(text)
    version = model.get("version", "")
    if not re.fullmatch(r"0\.0\.[2-9]|[1-7]\.\d+\.\d+", version):
        notice(f"{source}: version {quoted(version)} is not one of 0.0.2 to 7.0.0; it is read as if it were")
    nodes: dict[str, Node] = {}
    for point, record in _named(model, "point"):
        x, y = (_position_mm(record, axis) / 1000 for axis in "xy")
        map_id = Fields(_properties(point), record.where).optional_name("vda5050:mapId")
        add_once(nodes, Node(record.name("name"), x, y, map_id), record, "name")
    if not nodes:
        raise InputError("the plant model has no points")
    groups = _routing_groups(model)
    edges = [edge for path, record in _named(model, "path") for edge in _edges(path, record, nodes, groups)]
    types = {record.name("name"): element for element, record in _named(model, "locationType")}
    stations: dict[str, Station] = {}
    for location, record in _named(model, "location"):
        add_once(stations, _station(location, record, types, nodes, source), record, "name")
    listed = len(stations)
    for point, record in _named(model, "point"):
        if point.get("type") == "PARK_POSITION":
            stations.setdefault(name := record.name("name"), Station(name, (name,), "parking"))
    for tag in ("path", "location"):
        locked = (record.name("name") for _, record in _named(model, tag) if record.flag("locked"))
        leaving_out(source, f"locked, and so not used: the {tag}s", locked)
    return LayoutFile(Layout(nodes.values(), edges, stations.values()), f"openTCS {version[:20]}", listed)


def _parse(text: str) -> Element:
    try:
        model: Element = fromstring(text.lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(
            "has a DOCTYPE, which a plant model needs none of and which is not safe to read"
        ) from None
    except (ParseError, ValueError) as error:
        raise InputError(f"not valid XML: {error}") from None
    if model.tag.rpartition("}")[2] != "model":
        raise InputError(f"is not an openTCS plant model: its root is {quoted(model.tag)}, not 'model'")
    if "}" in model.tag:
        for element in model.iter():
            element.tag = element.tag.rpartition("}")[2]
    return model


def _named(model: Element, tag: str) -> Iterator[tuple[Element, Fields]]:
    for element in model.findall(tag):
        yield element, Fields(element.attrib, f"{tag} {quoted(element.get('name', ''))}")


def _properties(element: Element) -> dict[str, str]:
    return {each.get("name", "").strip(): each.get("value", "") for each in element.findall("property")}


def _position_mm(point: Fields, axis: str) -> float:
    old_key = f"{axis}Position"
    return point.number(old_key if point.has(old_key) else f"position{axis.upper()}", -_MOST_MM, _MOST_MM)


def _routing_groups(model: Element) -> list[str]:
    """These are the vehicle types. Vehicles without a group are of the type `default`."""
    groups = {_properties(vehicle).get("tcs:routingGroup", "") for vehicle in model.findall("vehicle")}
    for name in {name for path in model.findall("path") for name in _properties(path)}:
        if found := re.fullmatch(f"{_ROUTING_COST}(?:Forward|Reverse)(.*)", name):
            groups.add(found[1])
    return sorted(groups | {""})


def _edges(path: Element, record: Fields, nodes: dict[str, Node], groups: list[str]) -> list[Edge]:
    start, end = end_node(record, "sourcePoint", nodes), end_node(record, "destinationPoint", nodes)
    if record.flag("locked"):
        return []
    length_mm = record.optional_number("length", 0, _MOST_MM)
    length_m = math.hypot(end.x - start.x, end.y - start.y) if length_mm is None else length_mm / 1000
    properties = _properties(path)
    edges = []
    for a, b, way, speed_mmps in (
        (start, end, "Forward", record.optional_number("maxVelocity", 0, _MOST_MM)),
        (end, start, "Reverse", record.optional_number("maxReverseVelocity", 0, _MOST_MM) or 0),
    ):
        admitted = [g for g in groups if properties.get(f"{_ROUTING_COST}{way}{g}", "").strip() != "Infinity"]
        if speed_mmps != 0 and admitted:
            types = None if admitted == groups else tuple(group or "default" for group in admitted)
            speed_mps = speed_mmps / 1000 if speed_mmps else None
            edges.append(Edge(a.id, b.id, length_m, True, record.name("name"), speed_mps, types))
    if len(edges) == 2 and replace(edges[1], start=start.id, end=end.id) == edges[0]:
        return [replace(edges[0], one_way=False)]
    return edges


def _station(
    location: Element, record: Fields, types: dict[str, Element], nodes: dict[str, Node], source: str
) -> Station:
    name = record.name("name")
    links = [
        end_node(Fields(link.attrib, f"{record.where}.link"), "point", nodes)
        for link in location.findall("link")
    ]
    node_ids = () if record.flag("locked") else tuple(dict.fromkeys(node.id for node in links))
    kind = types.get(location.get("type", ""), Element("locationType"))
    # Operations on a link narrow those of the location's type.
    allowed = location.findall("link/allowedOperation") or kind.findall("allowedOperation")
    operations = [operation.get("name", "") for operation in allowed]
    if not any(map(_HANDLE.match, operations)):
        if any(map(_CHARGE.fullmatch, operations)):
            return Station(name, node_ids, "charger")
        if "PARK" in map(str.upper, operations):
            return Station(name, node_ids, "parking")
    pairs = [
        (found[2], _typed(value))
        for key, value in (_properties(kind) | _properties(location)).items()
        if (found := _PARAMETER.fullmatch(key)) and _HANDLE.match(found[1])
    ]
    return Station(name, node_ids, "work", agreed_parameters(pairs, name, source))


def _typed(value: str) -> Any:
    """The VDA 5050 driver's notation, as in `float:0.5`."""
    kind, colon, rest = value.partition(":")
    with suppress(ValueError):
        if kind == "integer":
            return int(rest)
        if kind == "float" and math.isfinite(float(rest)):
            return float(rest)
    if kind == "boolean" and colon:
        return rest.lower() == "true"
    return rest if kind == "string" and colon else value
