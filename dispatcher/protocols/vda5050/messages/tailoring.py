"""Fits an order message to what the vehicle supports, by its factsheet and by the settings."""

from collections.abc import Iterable, Iterator

from dispatcher.errors import quoted
from dispatcher.protocols.vda5050.memory import Capabilities, SupportedAction
from dispatcher.protocols.vda5050.messages import short_ids
from dispatcher.protocols.vda5050.messages.outgoing import Json
from dispatcher.settings.vda5050 import VehicleOptions

_REQUIRED_FIELDS = frozenset(
    {"nodeId", "edgeId", "sequenceId", "released", "actions", "startNodeId", "endNodeId", "x", "y", "mapId"}
)
_NAMES_BEFORE_V3 = {
    "maximumspeed": "maxspeed",
    "maximummobilerobotheight": "maxheight",
    "minimumloadhandlingdeviceheight": "minheight",
    "maximumrotationspeed": "maxrotationspeed",
}
# These say what is handled and where, but not how, so an action can do without them.
_DESCRIPTIVE_PARAMETERS = frozenset({"stationName", "stationType", "loadId", "loadType"})
_PARAMETERS_REQUIRED_BEFORE_V3 = frozenset({"stationType", "loadType"})


def has_restrictions(capabilities: Capabilities, options: VehicleOptions) -> bool:
    lists = (capabilities.optional_fields, capabilities.actions, options.optional_fields)
    return (
        any(each is not None for each in (*lists, options.supported_actions, capabilities.id_length))
        or capabilities.has_numerical_ids
        or bool(options.omit_fields)
        or not options.repeat_stitch_actions
    )


def supports_action(
    action_type: str, scope: str, capabilities: Capabilities, options: VehicleOptions
) -> bool:
    """`scope` is NODE or EDGE."""
    if options.supported_actions is not None:
        return action_type in options.supported_actions
    if capabilities.actions is None:
        return True
    listed = capabilities.actions.get(action_type)
    return listed is not None and scope in (listed.scopes or (scope,))


def supports_instant(action_type: str, capabilities: Capabilities) -> bool:
    """A factsheet that lists no instant action at all says nothing about them."""
    instants = [name for name, each in (capabilities.actions or {}).items() if "INSTANT" in each.scopes]
    return not instants or action_type in instants


def _actions(order: Json) -> Iterator[tuple[str, Json]]:
    for scope, parts in (("NODE", order["nodes"]), ("EDGE", order["edges"])):
        yield from ((scope, action) for part in parts for action in part["actions"])


def _unlisted_parameters(action: Json, capabilities: Capabilities, options: VehicleOptions) -> set[str]:
    listed = (capabilities.actions or {}).get(action["actionType"], SupportedAction()).parameters
    if not listed or options.supported_actions is not None:
        return set()
    return {each["key"] for each in action.get("actionParameters", ())}.difference(listed)


def what_it_lacks(
    order: Json, own_prefix: str, capabilities: Capabilities, options: VehicleOptions
) -> str | None:
    """Why the vehicle cannot be sent this order. Ids that begin with `own_prefix` can be shortened."""
    for scope, action in _actions(order):
        name = quoted(action["actionType"])
        if not supports_action(action["actionType"], scope, capabilities, options):
            return f"it does not support the {scope.lower()} action {name}"
        if unlisted := _unlisted_parameters(action, capabilities, options) - _DESCRIPTIVE_PARAMETERS:
            return f"its factsheet lists no parameter {quoted(min(unlisted))} for the action {name}"
    for name in (node["nodeId"] for node in order["nodes"]):
        if not (name.startswith(own_prefix) or short_ids.fits(name, capabilities)):
            return f"the node id {quoted(name)} does not fit its factsheet's limits on ids"
    return None


def _plain(name: str) -> str:
    return _NAMES_BEFORE_V3.get(name.lower(), name.lower())


def _supported_fields(names: Iterable[str]) -> set[str]:
    """`order.edges.trajectory.degree` implies the trajectory. Few factsheets think of the node's position."""
    return {_plain(level) for name in (*names, "nodePosition") for level in name.split(".")}


def remove_unsupported(order: Json, capabilities: Capabilities, options: VehicleOptions) -> set[str]:
    """Changes the order in place, and returns the fields that were removed for the factsheet's sake."""
    if order["orderUpdateId"] and not options.repeat_stitch_actions:
        order["nodes"][0]["actions"] = []
    is_v3 = order["version"].lstrip("vV").startswith("3")
    for _, action in _actions(order):
        unlisted = _unlisted_parameters(action, capabilities, options)
        if unlisted := unlisted if is_v3 else unlisted - _PARAMETERS_REQUIRED_BEFORE_V3:
            action["actionParameters"] = [p for p in action["actionParameters"] if p["key"] not in unlisted]

    names = capabilities.optional_fields if options.optional_fields is None else options.optional_fields
    supported = None if names is None else _supported_fields(names)
    omitted, removed = {_plain(name.rpartition(".")[2]) for name in options.omit_fields}, set()
    positions = [node["nodePosition"] for node in order["nodes"] if "nodePosition" in node]
    for part in (*order["nodes"], *positions, *order["edges"]):
        for key in part.keys() - _REQUIRED_FIELDS:
            if _plain(key) in omitted:
                del part[key]
            elif supported is not None and _plain(key) not in supported:
                del part[key]
                removed.add(key)
    return removed if options.optional_fields is None else set()
