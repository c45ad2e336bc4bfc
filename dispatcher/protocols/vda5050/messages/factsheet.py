"""Reads a factsheet of any version into the capabilities that orders must keep to."""

import math
from typing import Annotated, Any

from pydantic import AliasPath, Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from dispatcher.protocols.vda5050.memory import Capabilities, SupportedAction
from dispatcher.protocols.vda5050.messages.incoming import Count, Items, Message, Number, Part, Text, either

_FEWEST_NODES = 4  # the old base's end, a pick, the node after it, and a horizon
_LONGEST_ORDER_INTERVAL_S = 10
_LARGEST_DIAMETER_M = 100


def _none_if_invalid(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    try:
        return validate(value)
    except ValidationError:
        return None


# A mistake in one of these must not cost us the load limit.
_LENIENT = WrapValidator(_none_if_invalid)
_Limit = Annotated[Count | None, _LENIENT]


def _at(*path: str | tuple[str, ...]) -> Any:
    """A tuple holds one level's names in the different versions."""
    paths: list[list[str]] = [[]]
    for level in path:
        paths = [
            [*start, name] for start in paths for name in ((level,) if isinstance(level, str) else level)
        ]
    return either(*(AliasPath(*each) for each in paths))


_ARRAYS = ("protocolLimits", ("maximumArrayLengths", "maxArrayLens"))
_STRINGS = ("protocolLimits", ("maximumStringLengths", "maxStringLens"))


class LoadSet(Part):
    load_type: Text = ""
    most_kg: Number = either("maximumWeight", "maxWeight")


class OptionalField(Part):
    parameter: str


class ActionParameter(Part):
    key: str


class ListedAction(Part):
    action_type: str
    action_scopes: Items[str] = Field(default_factory=list)
    action_parameters: Items[ActionParameter] = Field(default_factory=list)


class Factsheet(Message):
    series: str | None = _at("typeSpecification", "seriesName")
    most_kg: Number = _at("typeSpecification", ("maximumLoadMass", "maxLoadMass"))
    load_sets: list[LoadSet] | None = _at("loadSpecification", "loadSets")
    most_order_nodes: Count = _at(*_ARRAYS, "order.nodes")
    most_order_edges: Count = _at(*_ARRAYS, "order.edges")
    most_node_states: _Limit = _at(*_ARRAYS, "state.nodeStates")
    most_edge_states: _Limit = _at(*_ARRAYS, "state.edgeStates")
    id_length: _Limit = _at(*_STRINGS, ("maximumIdLength", "idLen"))
    has_numerical_ids: Annotated[bool | None, _LENIENT] = _at(*_STRINGS, "idNumericalOnly")
    order_interval_s: Number = _at("protocolLimits", "timing", ("minimumOrderInterval", "minOrderInterval"))
    optional_fields: Annotated[list[OptionalField] | None, _LENIENT] = _at(
        "protocolFeatures", "optionalParameters"
    )
    actions: Annotated[list[ListedAction] | None, _LENIENT] = _at(
        "protocolFeatures", ("mobileRobotActions", "agvActions")
    )
    width_m: Annotated[Number, _LENIENT] = _at("physicalParameters", "width")
    length_m: Annotated[Number, _LENIENT] = _at("physicalParameters", "length")


def _lowest(*limits: float | None) -> Any:
    """The standard reads a limit of zero as none."""
    return min((limit for limit in limits if limit and limit > 0), default=None)


def capabilities_of(factsheet: Factsheet, load_type: object) -> Capabilities:
    by_type = [each.most_kg or 0 for each in factsheet.load_sets or () if each.load_type == load_type]
    edges = factsheet.most_order_edges
    most_nodes = _lowest(factsheet.most_order_nodes, edges and edges + 1)
    # With both lists empty, nobody has filled them in.
    lists_fields = factsheet.optional_fields is not None and (factsheet.optional_fields or factsheet.actions)
    return Capabilities(
        capacity_kg=_lowest(factsheet.most_kg, max(by_type, default=0)),
        series=factsheet.series and factsheet.series[:256],
        most_nodes=most_nodes and max(_FEWEST_NODES, most_nodes),
        order_interval_s=min(max(factsheet.order_interval_s or 0, 0), _LONGEST_ORDER_INTERVAL_S),
        most_nodes_ahead=_lowest(factsheet.most_node_states, factsheet.most_edge_states),
        id_length=_lowest(factsheet.id_length),
        has_numerical_ids=bool(factsheet.has_numerical_ids),
        optional_fields=tuple(f.parameter for f in factsheet.optional_fields or ()) if lists_fields else None,
        actions=_actions(factsheet.actions or []) or None,
        diameter_m=_diameter_m(factsheet.width_m or 0, factsheet.length_m or 0),
    )


def _actions(listed: list[ListedAction]) -> dict[str, SupportedAction]:
    """A type may be listed once for each of its scopes."""
    actions: dict[str, SupportedAction] = {}
    for each in listed:
        scopes, keys = actions.get(each.action_type, SupportedAction())
        actions[each.action_type] = SupportedAction(
            (*scopes, *each.action_scopes), (*keys, *(p.key for p in each.action_parameters))
        )
    return actions


def _diameter_m(width_m: float, length_m: float) -> float | None:
    """Of the circle round its outline."""
    diameter_m = round(math.hypot(width_m, length_m), 3)
    return (
        diameter_m if min(width_m, length_m, diameter_m) > 0 and diameter_m <= _LARGEST_DIAMETER_M else None
    )
