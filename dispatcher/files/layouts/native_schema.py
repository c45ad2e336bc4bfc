"""The JSON Schema of the native format, from the keys that its reader knows and the model that it fills."""

from typing import Any

from pydantic import BaseModel, ConfigDict
from pydantic.json_schema import GenerateJsonSchema

from dispatcher.files.layouts.native_keys import VERSION, keys_of
from dispatcher.layout.model import Block, Edge, Node, Station
from dispatcher.layout.properties import PlantVehicle

_Json = dict[str, Any]
_NAME = {"type": ["string", "number"], "minLength": 1}
_NAME_KEYS = ("id", "start", "end", "map_id", "serial")


class NativeLayout(BaseModel):
    """A site's road graph and stations, in metres and radians."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    version: int = 1
    """Keys that version 2 added have no effect without it."""
    has_coordinates: bool = True
    """With false, x and y are optional and serve only for drawing, and each edge needs its length_m."""
    nodes: list[Node]
    edges: list[Edge]
    stations: list[Station] = []
    blocks: list[Block] = []
    vehicles: list[PlantVehicle] = []


def native_schema(generator: type[GenerateJsonSchema]) -> _Json:
    schema = NativeLayout.model_json_schema(schema_generator=generator)
    parts = schema["$defs"]
    for part in parts.values():
        part["additionalProperties"] = False
        part["patternProperties"] = {"^(name|label|description|comment|notes?)$": {}}
        _let_numbers_be_names(part["properties"])
    node, edge, station = (parts[name]["properties"] for name in ("Node", "Edge", "Station"))
    # The file is flatter than the model, and has its own words for a few things.
    node |= parts["NodeProperties"]["properties"] | {"by_type": node["properties"]}
    edge |= parts.pop("EdgeProperties")["properties"] | {"from": edge["start"], "to": edge["end"]}
    station["node"] = _NAME
    for name, required in (("Node", ["id"]), ("Edge", ["from", "to"]), ("Station", ["id"])):
        known = keys_of(f"{name.lower()}s")
        parts[name]["properties"] = {
            key: each for key, each in parts[name]["properties"].items() if key in known
        }
        parts[name]["required"] = required
    parts["Station"]["oneOf"] = [{"required": ["node"]}, {"required": ["nodes"]}]
    parts["NodeProperties"]["required"] = ["vehicle_types"]
    parts["Operation"]["required"] = ["kind"]
    parts["Trajectory"]["required"] = ["control_points"]
    parts["Trajectory"]["properties"]["control_points"]["items"]["minItems"] = 2
    edge["length_m"]["minimum"] = edge["max_speed_mps"]["exclusiveMinimum"] = 0
    schema["properties"]["version"] |= {"minimum": 1, "maximum": VERSION}
    return schema | {
        "if": {"required": ["has_coordinates"], "properties": {"has_coordinates": {"const": False}}},
        "then": {"properties": {"edges": {"items": {"required": ["length_m"]}}}},
        "else": {"properties": {"nodes": {"items": {"required": ["x", "y"]}}}},
    }


def _let_numbers_be_names(keys: _Json) -> None:
    for key, each in keys.items():
        if key in _NAME_KEYS:
            is_optional = each.pop("anyOf", None)
            each |= _NAME | ({"type": ["string", "number", "null"]} if is_optional else {})
        elif key == "nodes":
            each["items"] = _NAME
        elif key == "edges":
            each["items"]["prefixItems"] = [_NAME, _NAME]
