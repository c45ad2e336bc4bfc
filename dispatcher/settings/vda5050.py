"""VDA 5050 vehicles."""

import json
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, JsonValue

from dispatcher.names import topic_level
from dispatcher.settings.section import Seconds, SecondsOrZero, Section


def _topic_prefixes(given: str | tuple[str, ...]) -> str | tuple[str, ...]:
    for level in (given if isinstance(given, str) else "/".join(given)).split("/"):
        topic_level(level)
    return given


def _finite(parameters: dict[str, JsonValue]) -> dict[str, JsonValue]:
    try:
        json.dumps(parameters, allow_nan=False)
    except ValueError:
        raise ValueError("numbers must be finite") from None
    return parameters


Name = Annotated[str, Field(min_length=1, max_length=256)]
Parameters = Annotated[dict[str, JsonValue], AfterValidator(_finite)]


class VehicleOptions(Section):
    action_parameters: Parameters = Field(default_factory=dict)
    """For every pick and drop. A station's beat these, and a job's beat a station's."""
    pick_action: Name = "pick"
    """The `actionType` at a job's first stop."""
    drop_action: Name = "drop"
    """The `actionType` at its last stop."""
    charge_action: Name = "startCharging"
    """The `actionType` at a charger."""
    stop_charging_action: Name = "stopCharging"
    """The instant action that ends charging."""
    extra_actions: tuple[Name, ...] = ()
    """The types of the layout's optional and conditional actions that are sent too."""
    supported_actions: tuple[Name, ...] | None = None
    """The action types that it can run in an order. This beats the factsheet."""
    repeat_stitch_actions: bool = True
    """Whether an update repeats the actions of its first node, as the standard asks."""
    base_nodes: int = Field(3, ge=1, le=1000)
    """Nodes released ahead of the vehicle. With fewer, a redirect acts sooner and a pick binds later."""
    horizon_nodes: int = Field(50, ge=0, le=1000)
    """The most nodes sent beyond the base. With 0, no horizon is sent."""
    at_node_m: Annotated[float, Field(ge=0, le=100)] = 0.25
    """A vehicle farther than this from a node counts as being between nodes."""
    off_road_m: Annotated[float, Field(ge=0, le=1000)] = 1.0
    """A vehicle farther than this from every road that it may use waits for a person."""
    start: Literal["temporary_node", "wide_deviation"] = "temporary_node"
    """How an order begins between nodes: at a node of its own, or at a layout node with a wide deviation."""
    optional_fields: tuple[Name, ...] | None = None
    """The optional fields that it supports, such as `order.edges.maxSpeed`. This beats the factsheet."""
    omit_fields: tuple[Name, ...] = ()
    """Optional fields that are never sent, such as `order.nodes.nodePosition`."""
    send_speed_limits: bool = True
    """Whether an edge carries the layout's speed limit."""
    instant_actions_key: Literal["standard", "auto", "both"] = "auto"
    """`both` repeats `actions` as `instantActions` for 2.x; `auto` only where a vehicle insists on it."""
    resend_s: Seconds = 2
    """An order or a cancel that has no answer is sent again after this long."""
    cancel_s: Seconds = 30
    """How long to wait for the answer to a cancel."""
    blocked_s: SecondsOrZero = 30
    """A vehicle on an order may be paused, or blocked by an obstacle, for this long and stay in service."""
    busy_s: Seconds = 180
    """The longest wait for a `cancelOrder` or `stopCharging` that the vehicle shows as still running."""
    blocked_way_errors: tuple[Name, ...] = ("NODE_UNREACHABLE", "noRouteError")
    """The error types by which a vehicle on an order says that its way is blocked, in any spelling."""


class Vda5050Settings(VehicleOptions):
    interface: Annotated[str | tuple[str, ...], AfterValidator(_topic_prefixes)] = ("uagv", "vda5050")
    """What stands before `/v2/<manufacturer>/<serial>` in the vehicles' topics; one or several."""
    map_id: Name | None = None
    """The map of the nodes for which the layout names none; by default the one that the vehicle reports."""
    device_s: Seconds = 30
    """A door or gate that is not ready this long after it was asked raises a warning."""
    types: dict[Name, VehicleOptions] = Field(default_factory=dict)
    """For one type: the fleet file's `vehicle_type`, or the factsheet's series. Only the keys given apply."""
    vehicles: dict[Name, VehicleOptions] = Field(default_factory=dict)
    """For one serial number. The keys given here beat those of its type."""

    def for_vehicle(self, serial: str, vehicle_type: str | None) -> VehicleOptions:
        options: VehicleOptions = self
        for own in (self.types.get(vehicle_type or ""), self.vehicles.get(serial)):
            if own is not None:
                given = {key: getattr(own, key) for key in own.model_fields_set}
                given["action_parameters"] = options.action_parameters | own.action_parameters
                options = options.model_copy(update=given)
        return options

    @property
    def interfaces(self) -> tuple[str, ...]:
        return (self.interface,) if isinstance(self.interface, str) else tuple(dict.fromkeys(self.interface))
