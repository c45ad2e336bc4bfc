"""A plant model's locations as stations. What a location is for follows from its operations."""

import re
from dataclasses import replace
from xml.etree.ElementTree import Element

from dispatcher.files.documents import Fields
from dispatcher.files.layouts.layout_file import add_charger, add_once, end_node
from dispatcher.files.layouts.opentcs_properties import DriverProperties, named, parameters, properties_of
from dispatcher.layout.model import Node, Station
from dispatcher.layout.properties import OPERATION_ACTIONS, Operation, OperationKind

_PURPOSES = {
    "charge": re.compile(r"(start|re)?.?charg(e|ing)(.?battery)?", re.IGNORECASE),
    "pick": re.compile(r"(load|pick).*", re.IGNORECASE),
    "drop": re.compile(r"(unload|drop).*", re.IGNORECASE),
    "park": re.compile("park", re.IGNORECASE),
    "nothing": re.compile("nop|move", re.IGNORECASE),
}
_DESTINATION_ACTION = re.compile(r"vda5050:destinationAction\.([^.]+)\..+")


class Locations:
    def __init__(self, model: Element, nodes: dict[str, Node], driver: DriverProperties) -> None:
        self._nodes, self._driver = nodes, driver
        self._types = {record.name("name"): element for element, record in named(model, "locationType")}
        vehicles = map(properties_of, model.findall("vehicle"))
        self._recharging = {each.data.get("vda5050:rechargeOperation", "").strip() for each in vehicles} - {
            ""
        }
        self.stations: dict[str, Station] = {}
        chargers = [self._add(location, record) for location, record in named(model, "location")]
        self.listed = len(self.stations)
        for charger in filter(None, chargers):
            add_charger(self.stations, charger)

    def _purpose(self, operation: str) -> str:
        if operation in self._recharging:
            return "charge"
        return next((name for name, words in _PURPOSES.items() if words.fullmatch(operation)), "other")

    def _add(self, location: Element, record: Fields) -> Station | None:
        """Returns the charger of a location at which vehicles both work and charge."""
        kind = self._types.get(location.get("type", ""), Element("locationType"))
        purposes: dict[str, set[str]] = {}
        for link in location.findall("link"):
            node = end_node(Fields(link.attrib, f"{record.where}.link"), "point", self._nodes)
            # A link's operations narrow those of the location's type, for that link alone.
            purposes.setdefault(node.id, set()).update(self._purposes_of(link) or self._purposes_of(kind))
        offered = set().union(*purposes.values()) if purposes else self._purposes_of(kind)
        if record.flag("locked"):
            purposes = {}

        def nodes_for(*wanted: str) -> tuple[str, ...]:
            return tuple(node for node, found in purposes.items() if not found.isdisjoint(wanted))

        name, properties = record.name("name"), properties_of(kind, location)
        charger = Station(name, nodes_for("charge"), "charger")
        charger = self._with_operations(charger, properties, {"charge": charger.nodes})
        if offered & {"pick", "drop"}:
            # An operation whose name says nothing to us may be a pick or a drop.
            station = Station(name, nodes_for("pick", "drop", "other"))
            picks, drops = nodes_for("pick", "other"), nodes_for("drop", "other")
            station = self._with_operations(station, properties, {"pick": picks, "drop": drops})
        elif "charge" in offered:
            station = charger
        elif "park" in offered:
            station = Station(name, nodes_for("park"), "parking")
        else:
            everywhere = tuple(purposes)
            station = Station(name, everywhere)
            station = self._with_operations(station, properties, {"pick": everywhere, "drop": everywhere})
        add_once(self.stations, station, record, "name")
        return charger if charger.nodes and station is not charger else None

    def _purposes_of(self, element: Element) -> set[str]:
        return {self._purpose(each.get("name", "")) for each in element.findall("allowedOperation")}

    def _with_operations(
        self, station: Station, properties: Fields, nodes: dict[OperationKind, tuple[str, ...]]
    ) -> Station:
        """Lists only those that say more than that they can be done at every node."""
        operations = (self._operation(station, kind, found, properties) for kind, found in nodes.items())
        telling = tuple(each for each in operations if each != Operation(each.kind, station.nodes))
        return replace(station, operations=telling)

    def _operation(
        self, station: Station, kind: OperationKind, nodes: tuple[str, ...], properties: Fields
    ) -> Operation:
        names = dict.fromkeys(
            found[1] for found in map(_DESTINATION_ACTION.fullmatch, properties.data) if found
        )
        fitting = [name for name in names if self._purpose(name) == kind]
        chosen = min(
            fitting, key=lambda name: name != OPERATION_ACTIONS[kind], default=OPERATION_ACTIONS[kind]
        )
        for name in names:
            if name != chosen and self._purpose(name) in (kind, "other"):
                what = f"the parameters of the operation {name[:40]!r} are not sent, at"
                self._driver.left_out.add(what, station.id)
        key = f"vda5050:destinationAction.{chosen}"
        blocking, actions = self._driver.blocking(properties, key), self._driver.actions(properties)
        return Operation(kind, nodes, None, parameters(properties, key), blocking, actions)
