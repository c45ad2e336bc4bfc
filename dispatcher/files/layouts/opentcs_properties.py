"""The properties of a plant model's elements, as openTCS's VDA 5050 driver reads them."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import Element

from dispatcher.errors import quoted
from dispatcher.files.documents import Fields
from dispatcher.files.layouts.layout_file import heading, heading_tolerance, orientation
from dispatcher.files.layouts.left_out import LeftOut
from dispatcher.layout.properties import (
    ALWAYS,
    BLOCKING_TYPES,
    PLAIN_NODE,
    Action,
    Blocking,
    EdgeProperties,
    Moment,
    NodeProperties,
)

_ACTION = re.compile(r"vda5050:action\.[^.]+")
_MOMENTS: dict[Moment, str] = {"start": "ORDER_START", "passing": "PASSING", "end": "ORDER_END"}


def named(model: Element, tag: str) -> Iterator[tuple[Element, Fields]]:
    """Each element of a kind, with its attributes."""
    for element in model.findall(tag):
        yield element, Fields(element.attrib, f"{tag} {quoted(element.get('name', ''))}")


def properties_of(*elements: Element) -> Fields:
    """Those of a later element beat those of an earlier one."""
    found = {
        each.get("name", "").strip(): each.get("value", "")
        for element in elements
        for each in element.findall("property")
    }
    return Fields(found, f"{elements[-1].tag} {quoted(elements[-1].get('name', ''))}")


class DriverProperties:
    def __init__(self, model: Element, left_out: LeftOut) -> None:
        self.left_out, self._read = left_out, left_out.unless_unreadable
        users = (properties_of(each).data for each in (*model.findall("vehicle"), *model.findall("path")))
        lists = {frozenset(_split(each.get("vda5050:actionTags", "*"))) for each in users}
        self._whitelists = [tags for tags in lists if "*" not in tags]

    def deviations(self, properties: Fields) -> tuple[float | None, float | None]:
        return (
            self._read(lambda: properties.optional_number("vda5050:deviationXY", least=0)),
            self._read(lambda: heading_tolerance(properties, "vda5050:deviationTheta", degrees=True)),
        )

    def of_point(self, record: Fields, properties: Fields) -> tuple[NodeProperties, ...]:
        key, theta_rad = "vehicleOrientationAngle", None
        if record.data.get(key, "").strip().lower() != "nan":
            theta_rad = self._read(lambda: heading(record, key, degrees=True))
        found = NodeProperties(None, theta_rad, *self.deviations(properties), self.actions(properties))
        return () if found == PLAIN_NODE else (found,)

    def of_path(self, properties: Fields, way: str) -> EdgeProperties:
        """`way` is `forward` or `reverse`."""
        keys = f"vda5050:orientation.{way}", f"vda5050:orientationType.{way}"
        return EdgeProperties(
            *(self._read(lambda: orientation(properties, *keys, degrees=True)) or (None, None)),
            self._read(lambda: properties.optional_flag(f"vda5050:rotationAllowed.{way}")),
            actions=self.actions(properties),
        )

    def actions(self, properties: Fields) -> tuple[Action, ...]:
        keys = sorted(filter(_ACTION.fullmatch, properties.data))
        return tuple(action for key in keys if (action := self._action(properties, key)))

    def _action(self, properties: Fields, key: str) -> Action | None:
        """One that a whitelist keeps from some vehicles is sent only to those whose settings ask for it."""
        if (action_type := self._read(lambda: properties.name(key))) is None:
            return None
        tags = _split(properties.data.get(f"{key}.tags", "default"))
        moments = _split(properties.data.get(f"{key}.when", "").upper())
        return Action(
            action_type,
            self.blocking(properties, key) or "NONE",
            parameters(properties, key),
            all(allowed & tags for allowed in self._whitelists),
            tuple(moment for moment, name in _MOMENTS.items() if name in moments) or ALWAYS,
        )

    def blocking(self, properties: Fields, key: str) -> Blocking | None:
        return self._read(lambda: properties.choice(f"{key}.blockingType", BLOCKING_TYPES))


def parameters(properties: Fields, key: str) -> dict[str, Any]:
    prefix = f"{key}.parameter."
    return {
        name.removeprefix(prefix): _typed(value)
        for name, value in properties.data.items()
        if name.startswith(prefix)
    }


def _split(text: str) -> set[str]:
    return {part.strip() for part in text.split("|")} - {""}


def _typed(value: str) -> Any:
    """The driver's notation, as in `float:0.5`."""
    kind, colon, rest = value.partition(":")
    with suppress(ValueError):
        if kind == "integer":
            return int(rest)
        if kind == "float" and math.isfinite(float(rest)):
            return float(rest)
    if kind == "boolean" and colon:
        return rest.lower() == "true"
    return rest if kind == "string" and colon else value
