"""Names what a plant model says that has no effect here. How it is drawn goes unmentioned."""

import re
from xml.etree.ElementTree import Element

from dispatcher.files.layouts.left_out import LeftOut
from dispatcher.files.layouts.opentcs_properties import properties_of

_ACTIONS = r"vda5050:action\.[^.]+(\.(blockingType|when|tags|parameter\..+))?"
_DEVIATIONS = r"vda5050:(mapId|deviationXY|deviationTheta)"
_LOCATION = rf"{_ACTIONS}|vda5050:destinationAction\.[^.]+\.(blockingType|parameter\..+)|tcs:default\w+Symbol"
_READ = {
    "point": rf"{_ACTIONS}|{_DEVIATIONS}",
    "path": rf"{_ACTIONS}|vda5050:(actionTags|(orientation(Type)?|rotationAllowed)\.(forward|reverse))",
    "location": rf"{_LOCATION}|tcs:loopbackPeripheral",
    "locationType": _LOCATION,
    # A vehicle tells its own manufacturer, version and interface.
    "vehicle": rf"{_DEVIATIONS}|tcs:(routingGroup|preferredAdapterClass)"
    r"|vda5050:(serialNumber|manufacturer|version|interfaceName|rechargeOperation|actionTags)",
}
_SIZES = ("length", "width", "height")


def note_unread(model: Element, left_out: LeftOut) -> None:
    for tag, read in _READ.items():
        for element in model.findall(tag):
            name = element.get("name", "")
            for key, value in properties_of(element).data.items():
                is_barring = key.startswith("tcs:routingCost") and value.strip() == "Infinity"
                if key.startswith(("tcs:", "vda5050:")) and not is_barring and not re.fullmatch(read, key):
                    left_out.add(f"the property {key[:60]!r} is not applied, of the {tag}s", name)
            if element.find("vehicleEnvelope") is not None:
                left_out.add(f"vehicle envelopes are not applied, on the {tag}s", name)
    vehicles = model.findall("vehicle")
    left_out.add(
        "speeds and energy levels come from the fleet file and the settings, not from the model's vehicles",
        *(
            each.get("name", "")
            for each in vehicles
            if {"maxVelocity", "energyLevelCritical"} & set(each.attrib)
        ),
    )
    boxes = [_box(each.find("boundingBox"), 0) for each in vehicles]
    largest = [max(sizes) for sizes in zip(*boxes, strict=True)]
    for point in model.findall("point"):
        if point.get("type") == "REPORT_POSITION":
            left_out.add(
                "a base may end, and so a vehicle may halt, at the report points", point.get("name", "")
            )
        room = _box(point.find("maxVehicleBoundingBox"), float("inf"))
        if any(size > most for size, most in zip(largest, room, strict=False)):
            left_out.add("vehicles that are too large are not kept off the points", point.get("name", ""))


def _box(element: Element | None, default: float) -> list[float]:
    given = ("" if element is None else element.get(key, "") for key in _SIZES)
    return [float(text) if text.isdecimal() else default for text in given]
