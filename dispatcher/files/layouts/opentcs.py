"""Reads openTCS plant models, versions 0.0.2 to 7.0.0. They are in millimetres."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from dispatcher.errors import InputError, quoted
from dispatcher.files.documents import Fields
from dispatcher.files.layouts.layout_file import LayoutFile, add_once, device_id, end_node
from dispatcher.files.layouts.left_out import LeftOut
from dispatcher.files.layouts.opentcs_locations import Locations
from dispatcher.files.layouts.opentcs_properties import DriverProperties, named, properties_of
from dispatcher.files.layouts.opentcs_unread import note_unread
from dispatcher.files.notices import notice
from dispatcher.layout.model import Block, Edge, Layout, Node, Station
from dispatcher.layout.properties import PlantVehicle

_MOST_MM = 1e12
_ROUTING_COST = "tcs:routingCost"
_UNNAMED_GROUP = "default"


def opentcs_layout(text: str, source: str) -> LayoutFile:
    model, left_out = _parse(text), LeftOut(source)
    version = model.get("version", "")
    if not re.fullmatch(r"0\.0\.[2-9]|[1-7]\.\d+\.\d+", version):
        notice(f"{source}: version {quoted(version)} is not one of 0.0.2 to 7.0.0; it is read as if it were")
    driver = DriverProperties(model, left_out)
    nodes: dict[str, Node] = {}
    for point, record in named(model, "point"):
        x, y = (_position_mm(record, axis) / 1000 for axis in "xy")
        properties = properties_of(point)
        map_id = properties.optional_name("vda5050:mapId")
        add_once(
            nodes,
            Node(record.name("name"), x, y, map_id, driver.of_point(record, properties)),
            record,
            "name",
        )
    if not nodes:
        raise InputError("the plant model has no points")
    groups = _routing_groups(model)
    edges = [
        edge for path, record in named(model, "path") for edge in _edges(path, record, nodes, groups, driver)
    ]
    locations = Locations(model, nodes, driver)
    stations = locations.stations
    blocks = {block.id: block for block in _blocks(model, nodes, edges, stations, left_out)}
    for point, record in named(model, "point"):
        if point.get("type") == "PARK_POSITION":
            stations.setdefault(name := record.name("name"), Station(name, (name,), "parking"))
    vehicles = {vehicle.id: vehicle for vehicle in _vehicles(model, groups, driver)}
    for tag in ("path", "location"):
        locked = (record.name("name") for _, record in named(model, tag) if record.flag("locked"))
        left_out.add(f"locked, and so not used: the {tag}s", *locked)
    note_unread(model, left_out)
    left_out.tell()
    layout = Layout(nodes.values(), edges, stations.values(), blocks.values(), vehicles.values())
    return LayoutFile(layout, f"openTCS {version[:20]}", locations.listed)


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


def _position_mm(point: Fields, axis: str) -> float:
    old_key = f"{axis}Position"
    return point.number(old_key if point.has(old_key) else f"position{axis.upper()}", -_MOST_MM, _MOST_MM)


def _group_of(vehicle: Element) -> str:
    return str(properties_of(vehicle).data.get("tcs:routingGroup", ""))


def _routing_groups(model: Element) -> list[str]:
    """These are the vehicle types. Vehicles without a group are of the type `default`."""
    groups = set(map(_group_of, model.findall("vehicle")))
    for name in {name for path in model.findall("path") for name in properties_of(path).data}:
        if found := re.fullmatch(f"{_ROUTING_COST}(?:Forward|Reverse)(.*)", name):
            groups.add(found[1])
    return sorted(groups | {""})


def _edges(
    path: Element, record: Fields, nodes: dict[str, Node], groups: list[str], driver: DriverProperties
) -> list[Edge]:
    start, end = end_node(record, "sourcePoint", nodes), end_node(record, "destinationPoint", nodes)
    if record.flag("locked"):
        return []
    length_mm = record.optional_number("length", 0, _MOST_MM)
    length_m = math.hypot(end.x - start.x, end.y - start.y) if length_mm is None else length_mm / 1000
    name, properties, device = (
        record.name("name"),
        properties_of(path),
        _device(path, record, driver.left_out),
    )
    edges = []
    for a, b, way, speed_mmps in (
        (start, end, "Forward", record.optional_number("maxVelocity", 0, _MOST_MM)),
        (end, start, "Reverse", record.optional_number("maxReverseVelocity", 0, _MOST_MM) or 0),
    ):
        costs = {group: properties.data.get(f"{_ROUTING_COST}{way}{group}", "").strip() for group in groups}
        admitted = [group for group, cost in costs.items() if cost != "Infinity"]
        if speed_mmps != 0 and admitted:
            types = None if admitted == groups else tuple(group or _UNNAMED_GROUP for group in admitted)
            speed_mps, own = (
                speed_mmps / 1000 if speed_mmps else None,
                driver.of_path(properties, way.lower()),
            )
            edges.append(Edge(a.id, b.id, length_m, True, name, speed_mps, types, "any", own, device))
    if len(edges) == 2 and edges[1].leaving(start.id) == edges[0]:
        return [replace(edges[0], one_way=False)]
    return edges


def _device(path: Element, record: Fields, left_out: LeftOut) -> str | None:
    """The location of the first peripheral operation that must be complete before the path is driven."""
    device = None
    for element in path.findall("peripheralOperation"):
        operation = Fields(element.attrib, f"{record.where}.peripheralOperation")
        is_awaited = element.get("completionRequired", "").strip().lower() in ("true", "1")
        if device is None and is_awaited and element.get("executionTrigger") != "AFTER_MOVEMENT":
            device = left_out.unless_unreadable(partial(device_id, operation, "locationName"))
        else:
            what = f"{quoted(element.get('name'), 40)} at {quoted(element.get('locationName'), 40)}"
            left_out.add(
                f"the peripheral operation {what} is not asked for, on the paths", record.name("name")
            )
    return device


def _blocks(
    model: Element, nodes: dict[str, Node], edges: list[Edge], stations: dict[str, Station], left_out: LeftOut
) -> Iterator[Block]:
    """A location in a block stands for its points. A path that is locked is left out."""
    paths = {edge.id: (edge.start, edge.end) for edge in reversed(edges)}
    for block in model.findall("block"):
        name, members = block.get("name", ""), [each.get("name", "") for each in block.findall("member")]
        if block.get("type") == "SAME_DIRECTION_ONLY":
            left_out.add("one vehicle at a time, even in the same direction, is let into the blocks", name)
        points = [member for member in members if member in nodes]
        points += [node for member in members if member in stations for node in stations[member].nodes]
        if name.strip():
            yield Block(
                name, tuple(dict.fromkeys(points)), tuple(paths[each] for each in members if each in paths)
            )


def _vehicles(model: Element, groups: list[str], driver: DriverProperties) -> Iterator[PlantVehicle]:
    read = driver.left_out.unless_unreadable
    for vehicle, record in named(model, "vehicle"):
        properties, box = properties_of(vehicle), vehicle.find("boundingBox")
        outline = record if box is None else Fields(box.attrib, f"{record.where}.boundingBox")
        sizes_mm = (read(partial(outline.optional_number, key, 0, _MOST_MM)) for key in ("length", "width"))
        length_m, width_m = (size_mm / 1000 if size_mm else None for size_mm in sizes_mm)
        if name := read(partial(record.name, "name")):
            yield PlantVehicle(
                name,
                read(partial(properties.optional_name, "vda5050:serialNumber")),
                (_group_of(vehicle) or _UNNAMED_GROUP) if len(groups) > 1 else None,
                length_m,
                width_m,
                read(partial(properties.optional_name, "vda5050:mapId")),
                *driver.deviations(properties),
            )
